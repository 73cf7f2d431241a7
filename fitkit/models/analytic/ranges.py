"""The ranges for which the paper states the accuracy of its formula (Sections V B and VI)."""

import numpy as np

from fitkit.caveats import Caveat
from fitkit.checks import Array, Mask
from fitkit.models.validity import USE_TRANSPORT, outside, span, transport_remedy
from fitkit.models.weights import CountPoints
from fitkit.physics.nodes import Nodes
from fitkit.physics.spectrum.family import SpectrumNodes
from fitkit.physics.spectrum.five_parameter import Spectrum

SHALLOWEST_STATED_KMWE = 1.0

# C_f is within 5% for gamma from 2.65 to 2.78, around the 2.72 at which it was fitted.
_GAMMA_BELOW, _GAMMA_ABOVE = 0.07, 0.06
_LOCAL_INDEX_TOLERANCE = 0.15


def stated_depth_kmwe(threshold_gev: Array) -> Array:
    """Return the greatest slant depth with a stated accuracy."""
    return np.where(threshold_gev <= 1e3 * (1 + 1e-9), 16.0, 13.0)


def point_warnings(nodes: Nodes, count: CountPoints) -> list[Caveat]:
    """Return a warning for each kind of range that the nodes leave."""
    depth, energy, vertical = nodes.slant_depth_kmwe, nodes.energy_gev, nodes.vertical_depth_kmwe
    if nodes.differential:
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
    remedy = transport_remedy(depth, energy)
    found = [(f"{_outside_stated(*item)}; {remedy}", item[2]) for item in ranges if item[2].any()]
    beyond = outside(vertical, 1, 3)
    if beyond.any():
        found.append((_outside_stated("implied vertical depth", vertical, beyond, "km w.e.", "1-3 km w.e."), beyond))
    return [Caveat("model range", text, points=count(chosen)) for text, chosen in found]


def _outside_stated(what: str, values: Array, beyond: Mask, unit: str, stated: str) -> str:
    return (
        f"the {what} {span(values[beyond])} {unit} is outside the range {stated} in which the paper states the "
        "accuracy of its formula"
    )


def spectrum_warnings(spectrum: Spectrum, made_for: Spectrum, typical: SpectrumNodes) -> list[Caveat]:
    """Warn where the spectrum is so unlike the one behind C_f that the formula is biased."""
    low, high = made_for.gamma - _GAMMA_BELOW, made_for.gamma + _GAMMA_ABOVE
    if not low - 1e-9 <= spectrum.gamma <= high + 1e-9:
        return [
            Caveat(
                "model range",
                f"gamma = {spectrum.gamma:.3f} is outside the range {low:.2f}-{high:.2f} in which C_f holds (it is "
                f"frozen at gamma = {made_for.gamma:.2f}), so the formula is biased: {USE_TRANSPORT}",
                f"the formula is biased at gamma = {spectrum.gamma:.3f}, outside {low:.2f}-{high:.2f}: {USE_TRANSPORT}",
            )
        ]
    change = np.abs(_local_index(spectrum, typical) - _local_index(made_for, typical))
    if change.max() > _LOCAL_INDEX_TOLERANCE:
        return [
            Caveat(
                "model range",
                f"the slope of this spectrum differs by up to {change.max():.2f} from that of the spectrum behind C_f, "
                f"so the formula is biased: {USE_TRANSPORT}",
            )
        ]
    return []


def _local_index(spectrum: Spectrum, nodes: SpectrumNodes) -> Array:
    """-d ln D / d ln E."""
    total, pion, kaon = spectrum.gradient(nodes, ("E_pi", "E_K"))
    return spectrum.gamma + (pion + kaon) / total
