"""The `transport` model: the transport equation solved, with no statistical noise."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import expit

from fitkit import checks
from fitkit.checks import Array
from fitkit.errors import InputError, RangeError
from fitkit.models.folding import DEPTH_MARGIN, FoldedPredictor, WeightGrid, reference_spectrum, threshold_window
from fitkit.models.protocol import AnySpectrum, Predictor
from fitkit.models.transport.loss_response import LossResponse
from fitkit.models.validity import outside, require_depths, span
from fitkit.physics.losses.cross_sections import PROCESSES
from fitkit.physics.losses.integrals import loss_scales
from fitkit.physics.media import Medium, get_medium
from fitkit.physics.nodes import Nodes
from fitkit.physics.spectrum.atmosphere import COSINES
from fitkit.physics.spectrum.five_parameter import Spectrum
from fitkit.propagation.transport import DEPTHS_KMWE, energy_grid, solve

_DEPTH_LIMITS_KMWE = (0.5, 30.0)
_THRESHOLD_LIMITS_GEV = (1.0, 1e5)
_TOP_OF_GRID_GEV = 3e8
_SCALE_LIMITS = (0.5, 2.0)
_MAX_LOSS_ERROR = 0.3


@dataclass(frozen=True)
class Transport:
    """Fluxes from the transport equation, with the cross sections of the Monte Carlo, in any medium.

    Parameters
    ----------
    loss_scales
        Factors on `"ionisation"`, `"bremsstrahlung"`, `"pair"` or `"photonuclear"`.
    loss_errors
        Fractional errors of those factors. A fit floats each one that has an error, with a log-normal prior.
    cosine
        `"modified"` for cos(theta**), or `"geometric"` for cos(theta*).
    fluctuations
        If false, every loss is continuous, which gives I_cl.
    step_dex
        The step of the energy grid.
    """

    loss_scales: Mapping[str, float] = field(default_factory=dict)
    loss_errors: Mapping[str, float] = field(default_factory=dict)
    cosine: str = "modified"
    fluctuations: bool = True
    step_dex: float = 0.05
    name: ClassVar[str] = "transport"
    depth_margin: ClassVar[float] = DEPTH_MARGIN

    def __post_init__(self) -> None:
        checks.one_of("cosine", self.cosine, COSINES)
        object.__setattr__(self, "loss_scales", loss_scales(self.loss_scales))
        object.__setattr__(self, "loss_errors", dict(self.loss_errors))
        if outside(np.array(list(self.loss_scales.values())), *_SCALE_LIMITS).any():
            raise RangeError("the transport solver takes loss scales from 0.5 to 2: 1.02 means 2% more loss")
        for process, error in self.loss_errors.items():
            checks.one_of("process", process, PROCESSES)
            if checks.positive(f"the error of {process}", error) > _MAX_LOSS_ERROR:
                raise InputError(f"the error of {process} is a fraction of at most 0.3: for 5% give 0.05")
        if not 0.01 <= self.step_dex <= 0.05:
            raise InputError("step_dex must be from 0.01 to 0.05")

    @property
    def default_medium(self) -> Medium:
        return get_medium("water")

    @property
    def nuisance_errors(self) -> Mapping[str, float]:
        return self.loss_errors

    def exact(self) -> None:
        return None

    def depth_limits(self, points: Nodes, fitting: bool) -> tuple[Array, Array]:
        refused = outside(points.energy_gev, *_THRESHOLD_LIMITS_GEV)
        if refused.any():
            raise RangeError(
                f"the threshold {span(points.energy_gev[refused])} GeV is outside the range 1-100000 GeV of the "
                "transport model: keep to that range"
            )
        return np.full(len(points), _DEPTH_LIMITS_KMWE[0]), np.full(len(points), _DEPTH_LIMITS_KMWE[1])

    def prepare(self, points: Nodes) -> Predictor:
        require_depths(self, points, "keep to that range")

        def scaled_by(log_factors: Array) -> TransportPredictor:
            scales = dict(self.loss_scales)
            for process, log_factor in zip(self.loss_errors, log_factors, strict=True):
                scales[process] *= math.exp(log_factor)
            return TransportPredictor(points, self, scales)

        if not self.loss_errors:
            return scaled_by(np.empty(0))
        return LossResponse(scaled_by, np.array(list(self.loss_errors.values())))

    def to_dict(self, thresholds_gev: Array) -> dict[str, Any]:
        return {"name": self.name, **asdict(self)}

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Transport":
        return cls(**{key: value for key, value in document.items() if key != "name"})


class TransportPredictor(FoldedPredictor):
    """Integral or differential fluxes, and the mean energy at depth."""

    def __init__(self, points: Nodes, model: Transport, scales: Mapping[str, float]) -> None:
        self._model, self._scales = model, scales
        super().__init__(points, self._solve(points, moment=0), model.cosine)

    def warnings(self, spectrum: AnySpectrum) -> list[str]:
        points, flux = self.points, self.flux(spectrum)
        if (flux <= 0).any():
            raise RangeError("this spectrum gives no flux that the solver can resolve: extend it to higher energies")
        # The cut is rounded over one step of the grid, since the weights suit smooth functions only.
        unresolved = (
            self.contributions(spectrum) @ expit(np.log(self.grid.energy_gev / _TOP_OF_GRID_GEV) / 0.1) > 0.01 * flux
        )
        if unresolved.any():
            raise RangeError(
                f"over 1% of the flux at {span(points.slant_depth_kmwe[unresolved])} km w.e. would start above 3e8 "
                "GeV, at the top of the energy grid: reduce the depth or the threshold"
            )
        all_muons = replace(points, energy_gev=np.ones(len(points)), differential=False)
        messages = self.shared_warnings(spectrum, self._fold(all_muons, spectrum, moment=0))
        if not isinstance(spectrum, Spectrum) and (roughness := self._roughness(spectrum, flux)) > 0.005:
            messages.append(
                f"this spectrum has kinks, steps or noise, and the solver needs a smooth one: the flux may be off "
                f"by {roughness:.1%}; smooth it, or use --model table"
            )
        return messages

    def extras(self, spectrum: AnySpectrum) -> dict[str, Array]:
        if self.points.differential:
            return {}
        return {"mean_energy_gev": self._fold(self.points, spectrum, moment=1) / self.flux(spectrum)}

    def _fold(self, points: Nodes, spectrum: AnySpectrum, moment: int) -> Array:
        return np.vecdot(self._solve(points, moment).at(points, 0.0, False)[0], self.sea_level(spectrum))

    def _solve(self, points: Nodes, moment: int) -> WeightGrid:
        energy = energy_grid(self._model.step_dex)
        window = threshold_window(energy, points.energy_gev)
        weights = solve(points.medium, self._scales, window, self._model.step_dex, self._model.fluctuations, moment)
        return WeightGrid.interpolating(energy, DEPTHS_KMWE, energy[window], weights)

    def _roughness(self, spectrum: AnySpectrum, flux: Array) -> float:
        """How much of the flux hangs on structure that values between the grid's points do not predict."""
        energy = self.grid.energy_gev
        between = np.sqrt(energy[1:] * energy[:-1])
        flattened = self.sea_level(spectrum, between) / reference_spectrum(between)
        smooth = make_interp_spline(np.log(between), flattened, axis=1)(np.log(energy)) * reference_spectrum(energy)
        return float((np.abs(self.nominal_weights * (smooth - self.sea_level(spectrum))).sum(axis=1) / flux).max())
