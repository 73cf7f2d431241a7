"""The warnings and refusals that concern the sea-level spectrum, whichever model carries it."""

import numpy as np

from fitkit.caveats import Caveat
from fitkit.checks import Array
from fitkit.errors import RangeError
from fitkit.models.protocol import FluxModel, Predictor
from fitkit.models.validity import outside
from fitkit.physics.spectrum.atmosphere import angle_warnings
from fitkit.physics.spectrum.family import SeaLevelSpectrum
from fitkit.physics.spectrum.low_energies import missing_air_warnings, with_air_warnings

LOW_SHARE, HIGH_SHARE = 0.1, 0.9  # an answer "rests on" the energies between these quantiles
_CONTINUED_SHARE = 0.01  # of a flux, that may come from beyond either end of a user's table


def spectrum_warnings(
    predictor: Predictor, model: FluxModel, spectrum: SeaLevelSpectrum, cos_theta: Array, at_surface: bool = False
) -> list[Caveat]:
    """Return the warnings on the energies and angles that a prediction rests on, or raise RangeError."""
    counted = predictor.flux(spectrum) != 0
    if not counted.any():
        return []
    if spectrum.energy_range_gev != (0, np.inf):
        shares = (_CONTINUED_SHARE, 1 - _CONTINUED_SHARE)
        require_tabulated(spectrum, *(predictor.energy_quantile(spectrum, share)[counted] for share in shares))
    low, high = (predictor.energy_quantile(spectrum, share)[counted] for share in (LOW_SHARE, HIGH_SHARE))
    if model.air:
        return [*with_air_warnings(spectrum, low), *spectrum.warnings(high)]
    return [
        *(angle_warnings(cos_theta) if spectrum.leaves_out_air else []),
        *missing_air_warnings(low, predictor.air_excess(spectrum)[counted], at_surface=at_surface),
        *spectrum.warnings(high),
    ]


def require_tabulated(spectrum: SeaLevelSpectrum, low_gev: Array, high_gev: Array) -> None:
    """Refuse an answer that needs energies which a user's table does not have."""
    first, last = getattr(spectrum, "energy_range_gev", (0, np.inf))
    if outside(np.append(low_gev, high_gev), first, last).any():
        raise RangeError(
            f"these fluxes need the sea-level spectrum from {low_gev.min():.3g} to {high_gev.max():.3g} GeV, and "
            f"the table covers {first:.3g} to {last:.3g} GeV: extend it"
        )
