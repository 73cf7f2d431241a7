"""The diagnostics of a `FitResult`. Each is computed when it is first read, and a saved result holds them all."""

from __future__ import annotations

from copy import deepcopy
from typing import TYPE_CHECKING

from fitkit.fitting.results.findings import (
    Combination,
    DatasetFit,
    ErrorLeftOut,
    FluxAtEnergy,
    Nuisance,
    OtherMinimum,
    ParameterEstimate,
    Pull,
    SeaLevelBand,
    Tension,
)
from fitkit.fitting.results.record import FitRecord

if TYPE_CHECKING:
    import pandas as pd


class ResultDiagnostics:
    """The attributes that `FitResult` has besides the parameters. Each is a copy, so changing it changes no report."""

    record: FitRecord

    @property
    def scale_factor(self) -> float | None:
        """The Particle Data Group's factor on the errors, sqrt(chi2 / ndof), or None if that is below 1.

        fitkit does not apply it.
        """
        return self.record.scale_factor

    @property
    def confidence_level(self) -> float:
        """The level of each `upper_limit` in `parameters`."""
        return self.record.confidence_level

    @property
    def notes(self) -> list[str]:
        """The conditions under which the numbers hold, as sentences."""
        return list(self.record.notes)

    @property
    def correlation(self) -> pd.DataFrame:
        """The correlations of the free parameters and the nuisances. A0, B0 and the energies enter as logarithms."""
        import pandas as pd

        found = self.record.coordinate_correlation
        return pd.DataFrame(found.matrix.copy(), index=found.names, columns=found.names)

    @property
    def pulls(self) -> dict[str, Pull]:
        """The `pull` and the `error` of each parameter and nuisance that has a prior, in widths of that prior."""
        return dict(self.record.pulls)

    @property
    def nuisances(self) -> dict[str, Nuisance]:
        """Each nuisance's `value` and `error` in its `unit`, and its `impacts` on the normalisation and the slope."""
        return deepcopy(self.record.nuisances)

    @property
    def tension(self) -> Tension | None:
        """How much the datasets disagree: `sigma`, `p_value`, `delta_chi2` and `ndof`. None for one dataset."""
        return deepcopy(self.record.tension)

    @property
    def own_parameters(self) -> dict[str, dict[str, ParameterEstimate]]:
        """The normalisation and the slope of each dataset, fitted alone. It is empty for one dataset."""
        return deepcopy(self.record.own_parameters)

    @property
    def dataset_fits(self) -> list[DatasetFit]:
        """Each dataset's `chi2`, and the `model` and the `pulls` at its points."""
        return list(self.record.dataset_fits)

    @property
    def combinations(self) -> list[Combination]:
        """The combinations of parameters that the data fix without the priors, the best known first."""
        return deepcopy(list(self.record.combinations))

    @property
    def other_minima(self) -> list[OtherMinimum]:
        """The other places where a minimiser may stop, each with its `chi2` and `values`."""
        return deepcopy(list(self.record.other_minima))

    @property
    def energy_range_gev(self) -> tuple[float, float]:
        """The sea-level energies between which every point has at least 90% of its flux."""
        return self.record.energy_range_gev

    @property
    def sea_level_spectrum(self) -> SeaLevelBand:
        """The vertical `flux` in cm-2 s-1 sr-1 GeV-1 against `energy_gev`, with its 68.3% band, `low` to `high`."""
        return deepcopy(self.record.sea_level_spectrum)

    @property
    def flux_to_quote(self) -> FluxAtEnergy | None:
        """The vertical sea-level flux at the energy where it is best known, or None if it has no error there."""
        return self.record.flux_to_quote

    @property
    def errors_left_out(self) -> list[ErrorLeftOut]:
        """What the intervals leave out: the energy losses, and the bias of the `analytic` formula."""
        return deepcopy(list(self.record.errors_left_out))

    @property
    def shifts_with_transport(self) -> dict[str, float] | None:
        """For an `analytic` fit at depth, each measured parameter with `transport` less its value in this fit."""
        return deepcopy(self.record.shifts_with_transport)
