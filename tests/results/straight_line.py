"""Surface points whose fit can be done on paper."""

import numpy as np

import fitkit


def power_law(energy, cos, size=1e-10, index=3.5):
    return size * (energy / 1e3) ** -index + 0 * cos


def surface_points(name="points", size=1.2e-10, index=3.6, error=0.01):
    """Its fit by a power law is a straight line through ln(flux) against ln(E / 1 TeV) = 0, 1 and 2."""
    energies = 1e3 * np.exp([0, 1, 2])
    flux = power_law(energies, 1.0, size, index)
    return fitkit.Dataset(
        name=name,
        kind="differential",
        value=flux,
        error_low=error * flux,
        error_high=error * flux,
        cos_theta=1.0,
        slant_depth_kmwe=0.0,
        energy_gev=energies,
    )


def fixed_power_law(energy, cos):
    """Having no arguments of its own, it is fitted in `scale` and `tilt`."""
    return power_law(energy, cos)
