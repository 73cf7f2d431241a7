"""Range checks and warnings that several models share."""

import numpy as np

from fitkit.checks import Array, Mask
from fitkit.errors import RangeError
from fitkit.models.protocol import FluxModel
from fitkit.physics.losses.integrals import total_mean_loss
from fitkit.physics.media import Medium
from fitkit.physics.nodes import Nodes

# The plateau of Crouch's depth-intensity compilation, 2e-9 m-2 s-1 sr-1, for thresholds of a few GeV.
NEUTRINO_INDUCED_FLUX = 2e-13
USE_TRANSPORT = "use --model transport"


def outside(values: Array, low: Array | float, high: Array | float) -> Mask:
    """Return which values lie outside a range by more than rounding."""
    return (values < low * (1 - 1e-9)) | (values > high * (1 + 1e-9))


def span(values: Array) -> str:
    """Return `2` or `2-3.5`."""
    low, high = f"{values.min():.4g}", f"{values.max():.4g}"
    return low if low == high else f"{low}-{high}"


def require_depths(model: FluxModel, points: Nodes, remedy: str) -> None:
    """Refuse points whose slant depth the model does not reach."""
    low, high = model.depth_limits(points, fitting=False)
    refused = np.flatnonzero(outside(points.slant_depth_kmwe, low, high))
    if refused.size:
        first = refused[0]
        raise RangeError(
            f"a slant depth of {points.slant_depth_kmwe[first]:.5g} km w.e. is outside the range "
            f"{low[first]:.4g}-{high[first]:.4g} km w.e. of the {model.name} model in {points.medium.name} at "
            f"{points.energy_gev[first]:g} GeV: {remedy}"
        )


def medium_warnings(what: str, made_for: Medium, wanted: Medium) -> list[str]:
    """Warn where something made for one medium is used in another, and refuse if they differ much."""
    if made_for == wanted:
        return []
    energy_gev = 3e3  # typical of the muons that reach a telescope
    excess = float(total_mean_loss(wanted, energy_gev) / total_mean_loss(made_for, energy_gev)) - 1
    mismatch = f"{what} was made for {made_for.name}, and energy losses in {wanted.name} differ by {excess:+.1%}"
    remedy = f"make one for {wanted.name}, or {USE_TRANSPORT}"
    if abs(excess) > 0.05:
        raise RangeError(f"{mismatch}: {remedy}")
    return [f"{mismatch}, which at depth changes the flux several times as much: {remedy}"]


def neutrino_warnings(slant_depth_kmwe: Array, flux_of_all_muons: Array) -> list[str]:
    """Warn where muons made by neutrinos would be over a tenth of a measurement."""
    swamped = flux_of_all_muons < 9 * NEUTRINO_INDUCED_FLUX
    if not swamped.any():
        return []
    share = NEUTRINO_INDUCED_FLUX / (NEUTRINO_INDUCED_FLUX + flux_of_all_muons.min())
    return [
        f"at slant depths of {span(slant_depth_kmwe[swamped])} km w.e., neutrino-induced muons, which fitkit "
        f"leaves out, would {'dominate' if share > 0.5 else 'add to'} a measurement (up to about {share:.0%} of it)"
    ]
