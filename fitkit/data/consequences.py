"""What else must change when an attribute of a dataset is replaced, so that the change takes effect."""

from typing import Any

import numpy as np

from fitkit.data.layout import Layout
from fitkit.errors import InputError
from fitkit.physics.geometry import slant_depth

_SAME_DEPTH = 1e-6  # relative


def depth_changes(old: Layout, new: Layout, named: set[str]) -> dict[str, Any]:
    """Return the attributes that keep the depths consistent, after those in `named` were replaced."""

    def moved(name: str) -> bool:
        return name in named and not np.array_equal(getattr(old, name), getattr(new, name))

    if moved("energy_gev") and new.effective_area is not None and new.effective_area.has_energies:
        raise InputError("the effective area has its own energies, so a threshold has no effect: change the area")
    if new.overburden is not None:
        if "overburden" not in named and any(map(moved, ("slant_depth_kmwe", "depth_kmwe", "surface"))):
            raise InputError("the map gives the depths: scale them with deeper(factor), or load another map")
        return {}
    new_depth = moved("depth_kmwe") and new.depth_kmwe is not None
    if new.surface == "given":
        if new_depth and "slant_depth_kmwe" not in named:
            raise InputError(
                "the slant depths came with the data, so depth_kmwe alone has no effect: scale them with "
                'deeper(factor), or add surface="flat" to compute them from that depth'
            )
        return {}
    if "slant_depth_kmwe" not in named and (new_depth or moved("surface")) and not new.at_sea_level:
        depth = old.vertical_depth_kmwe if new.depth_kmwe is None else new.depth_kmwe
        return {"slant_depth_kmwe": slant_depth(depth, new.cos_theta, new.surface, new.medium.density_g_cm3)}
    implied = new.vertical_depth_kmwe
    if new.depth_kmwe is None or not named & {"slant_depth_kmwe", "cos_theta", "depth_kmwe"}:
        return {}
    if np.allclose(implied, new.depth_kmwe, _SAME_DEPTH, 0):
        return {}
    if new_depth:
        raise InputError(f"the slant depths contradict depth_kmwe and a {new.surface} surface: replace only one")
    return {"depth_kmwe": float(implied[0]) if np.allclose(implied, implied[0], _SAME_DEPTH, 0) else None}
