"""The ranges for which the paper states the accuracy of its formula (Sections V B and VI)."""

import numpy as np

from fitkit.checks import Array
from fitkit.models.validity import USE_TRANSPORT, outside, span
from fitkit.physics.nodes import Nodes
from fitkit.physics.spectrum.five_parameter import Spectrum, density_gradient

# C_f is within 5% for gamma from 2.65 to 2.78, around the 2.72 at which it was fitted.
_GAMMA_BELOW, _GAMMA_ABOVE = 0.07, 0.06
_LOCAL_INDEX_TOLERANCE = 0.15


def stated_depth_kmwe(threshold_gev: Array) -> Array:
    """Return the greatest slant depth with a stated accuracy."""
    return np.where(threshold_gev <= 1e3 * (1 + 1e-9), 16.0, 13.0)


def point_warnings(points: Nodes) -> list[str]:
    """Return a warning for each kind of range that the points leave."""
    depth, energy, vertical = points.slant_depth_kmwe, points.energy_gev, points.vertical_depth_kmwe
    if points.differential:
        shallow = depth <= 3
        ranges = [
            ("slant depth", depth, outside(depth, 1, 12), "km w.e.", "1-12 km w.e. for differential spectra"),
            (
                "energy",
                energy,
                outside(energy, np.where(shallow, 20, 30), np.where(shallow, 8e3, 5e3)),
                "GeV",
                "30-5000 GeV (20-8000 GeV down to 3 km w.e.) for differential spectra",
            ),
        ]
    else:
        too_deep = outside(depth, 1, stated_depth_kmwe(energy))
        ranges = [
            ("slant depth", depth, too_deep, "km w.e.", "1-16 km w.e. (1-13 km w.e. above 1 TeV)"),
            ("threshold", energy, outside(energy, 1, 1e4), "GeV", "1-10000 GeV"),
        ]
    ranges.append(("implied vertical depth", vertical, outside(vertical, 1, 3), "km w.e.", "1-3 km w.e."))
    return [
        f"the {what} {span(values[beyond])} {unit} is outside the range {stated} in which the paper states the "
        "accuracy of its formula" + f"; {USE_TRANSPORT}" * (values is not vertical)
        for what, values, beyond, unit, stated in ranges
        if beyond.any()
    ]


def spectrum_warnings(spectrum: Spectrum, made_for: Spectrum, start_gev: Array, effective_cos: Array) -> list[str]:
    """Warn where the spectrum is so unlike the one behind C_f that the formula is biased."""
    low, high = made_for.gamma - _GAMMA_BELOW, made_for.gamma + _GAMMA_ABOVE
    if not low - 1e-9 <= spectrum.gamma <= high + 1e-9:
        return [
            f"gamma = {spectrum.gamma:.3f} is outside the range {low:.2f}-{high:.2f} in which C_f holds (it is "
            f"frozen at gamma = {made_for.gamma:.2f}), so the formula is biased: {USE_TRANSPORT}"
        ]
    typical = 2 * start_gev
    change = np.abs(_local_index(spectrum, typical, effective_cos) - _local_index(made_for, typical, effective_cos))
    if change.max() > _LOCAL_INDEX_TOLERANCE:
        return [
            f"the slope of this spectrum differs by up to {change.max():.2f} from that of the spectrum behind C_f, "
            f"so the formula is biased: {USE_TRANSPORT}"
        ]
    return []


def _local_index(spectrum: Spectrum, energy_gev: Array, effective_cos: Array) -> Array:
    """-d ln D / d ln E."""
    total, _, pion, kaon, _ = density_gradient(spectrum, energy_gev, effective_cos, False)
    return spectrum.gamma + (pion + kaon) / total
