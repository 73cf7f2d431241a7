"""Where the formulae for the mean multiplicity hold, for data that count a bundle once."""

import numpy as np
from scipy import sparse

from fitkit.caveats import Caveat
from fitkit.checks import Array
from fitkit.models.validity import outside, span
from fitkit.physics.bundles import DEPTH_RANGE_KMWE, LOWEST_COS
from fitkit.physics.nodes import Nodes

_NOTABLE_SHARE = 0.01  # of a datum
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
