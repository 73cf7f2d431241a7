"""Where the formulae for the mean multiplicity hold, for data that count a bundle once."""

import numpy as np
from scipy import sparse

from fitkit.caveats import Caveat
from fitkit.checks import Array
from fitkit.data.layout import Layout
from fitkit.models.validity import outside, span
from fitkit.physics.bundles import DEPTH_RANGE_KMWE, LOWEST_COS, mean_multiplicity
from fitkit.physics.nodes import Nodes

_NOTABLE_SHARE = 0.01  # of a datum
_HIGHEST_THRESHOLD_GEV = 50.0  # most muons of a bundle are above it
_WATERS = ("water", "sea-water", "ice")


def range_warnings(bundles: str, nodes: Nodes, weights: sparse.csr_array, flux: Array) -> list[Caveat]:
    """Warn where a notable part of a datum comes from where the formula for the multiplicity was not fitted."""

    def notable(chosen: np.ndarray) -> bool:
        return bool((np.abs(weights @ (flux * chosen)) > _NOTABLE_SHARE * (weights @ flux)).any())

    formula, remedy = f"the {bundles} multiplicity", "give your own in a column named multiplicity"
    messages = []
    depth = nodes.vertical_depth_kmwe
    if notable(beyond := outside(depth, *DEPTH_RANGE_KMWE) & (flux > 0)):
        low, high = DEPTH_RANGE_KMWE
        messages.append(
            f"{formula} holds from {low:g} to {high:g} km w.e., so its value at the nearer end is used at vertical "
            f"depths of {span(depth[beyond])} km w.e.: {remedy}"
        )
    if notable(nodes.cos_theta < LOWEST_COS):
        messages.append(f"{formula} holds up to a zenith angle of 85 degrees, and is extrapolated past that: {remedy}")
    if nodes.medium.name not in _WATERS:
        messages.append(f"{formula} was made for sea water, and is used here in {nodes.medium.name}: {remedy}")
    return [Caveat("model range", text) for text in messages]


def selection_warnings(layout: Layout, nodes: Nodes, weights: sparse.csr_array, flux: Array) -> list[Caveat]:
    """Warn of a high threshold, since the formula has the mean multiplicity of all events."""
    if layout.bundles is None or layout.energy_gev.max() <= _HIGHEST_THRESHOLD_GEV:
        return []
    if nodes.differential or (layout.effective_area is not None and layout.effective_area.has_energies):
        return []  # the energy is no threshold
    events = flux / mean_multiplicity(layout.bundles, nodes.vertical_depth_kmwe, nodes.cos_theta)
    largest = ((weights @ flux) / (weights @ events)).max()
    short = (
        f"the {layout.bundles} multiplicity holds only near the trigger, and not above a threshold of "
        f"{layout.energy_gev.max():g} GeV"
    )
    text = (
        f"{short}. It divides the flux by up to {largest:.2f}, though fewer muons of an event are that energetic: "
        "give your own in a column named multiplicity"
    )
    return [Caveat("model range", text, short)]
