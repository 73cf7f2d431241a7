"""What share of the flux a map may hide: the data are predicted again with its missing directions filled in."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fitkit.caveats import Caveat
from fitkit.checks import Array, Mask
from fitkit.data.kinds.quadrature import Quadrature
from fitkit.data.layout import Layout
from fitkit.data.overburden import Overburden
from fitkit.models.protocol import FluxModel
from fitkit.observables.reach import NEGLIGIBLE_SHARE, Reach

_RIM_SHARE = 0.01  # that may lie beyond the rim of a map without holes, at worst, before it draws a warning
_UNSEEN_SHARE = 1e-12


def hole_warnings(
    layout: Layout, used: Mask, quadrature_of: Callable[[Layout], Quadrature], model: FluxModel
) -> list[Caveat]:
    """Return a warning if the used rows look through holes of the layout's map, or far beyond its rim."""
    mountain = layout.overburden
    if mountain is None:
        return []
    covers = f"the map covers {mountain.covered_sr:.3g} sr of the hemisphere's 6.28 sr"
    if mountain.azimuth_low_deg is None:
        is_whole = mountain.covered_sr > 2 * np.pi * (1 - NEGLIGIBLE_SHARE)
        return [] if is_whole else [Caveat("model range", f"{covers}, and only those directions are counted")]
    completed = mountain.completed()
    if completed is None:
        return []

    def signal(overburden: Overburden) -> Array:
        quadrature = quadrature_of(replace(layout, overburden=overburden))
        flux = Reach(quadrature.nodes, model, False, quadrature.energy_cells).flux
        for matrix in (quadrature.weights, quadrature.mixing):
            if matrix is not None:
                flux = matrix @ flux
        return flux[used]

    known = signal(mountain)
    level, falling = (float(np.abs(1 - known / signal(whole)).max()) for whole in completed)
    if falling < (_UNSEEN_SHARE if mountain.has_holes else _RIM_SHARE):
        return []
    rest = "its holes and the directions beyond it" if mountain.has_holes else "the directions beyond it"
    flux = "the flux" if len(known) == 1 else "a row's flux"
    if falling < NEGLIGIBLE_SHARE:
        share = f"{_percent(falling)} of {flux}"
    elif falling < 1.2 * level:
        share = f"about {_percent(level)} of {flux}"
    else:
        share = f"{_percent(level)} of {flux} if the ground there is level, and {_percent(falling)} if it falls away"
    return [Caveat("model range", f"{covers}, and only those directions are counted: {rest} may hide {share}")]


def _percent(share: float) -> str:
    if share < NEGLIGIBLE_SHARE:
        return f"under {NEGLIGIBLE_SHARE:.1%}"
    return f"{share:.0%}" if share > 0.095 else f"{share:.1%}"
