"""How the flux follows the temperature of the upper air."""

from fitkit.checks import Array
from fitkit.models.protocol import NOMINAL, Predictor, Shifts
from fitkit.physics.spectrum.family import SeaLevelSpectrum


def seasonal_coefficient(predictor: Predictor, spectrum: SeaLevelSpectrum, shifts: Shifts = NOMINAL) -> Array | None:
    """Return alpha_T = d ln F / d ln T, or None for a spectrum that does not say how it depends on T.

    The critical energies are proportional to T, so alpha_T = d ln F / d ln E_pi + d ln F / d ln E_K.
    """
    if not spectrum.temperature_parameters:
        return None
    flux = predictor.linearise(spectrum, shifts, spectrum.temperature_parameters, False)
    return flux.spectrum.sum(axis=0) / flux.value
