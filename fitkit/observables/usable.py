"""Which data a model can predict, with a warning for those that it cannot."""

from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from fitkit.caveats import Caveat
from fitkit.checks import Array, Mask
from fitkit.data.kinds.quadrature import Quadrature
from fitkit.data.layout import Layout
from fitkit.errors import RangeError
from fitkit.models.protocol import FluxModel
from fitkit.models.validity import USE_TRANSPORT, outside, span, transport_reaches
from fitkit.observables.reach import NEGLIGIBLE_SHARE, Reach, cell_limits_gev, log_depth_room
from fitkit.physics.nodes import Nodes

_MAX_LEAK = 0.005  # of a bin's counts, that a response matrix may bring from beyond the model's range
_MOST_LISTED = 12


class RowsLeftOut(Caveat):
    """The warning that some rows are not used. `rows_and_reason` serves whoever cannot do without them."""

    rows_and_reason: str

    def __new__(cls, rows_and_reason: str) -> Self:
        caveat = super().__new__(cls, "model range", f"left out {rows_and_reason}")
        caveat.rows_and_reason = rows_and_reason
        return caveat

    def __getnewargs__(self) -> tuple[str]:
        return (self.rows_and_reason,)


class Usable(NamedTuple):
    """The rows that are kept, and how far the logarithm of the depth scale may move down and up for them."""

    rows: Mask
    log_depth_room: tuple[float, float]
    warnings: list[Caveat]


def whole_rows(layout: Layout, edges: tuple[Nodes, Nodes], model: FluxModel, fitting: bool) -> Usable:
    """Keep the points, and the bins, that lie wholly within the model's range."""
    shallow, deep = edges
    low, high = model.depth_limits(deep, fitting)
    dropped = outside(shallow.slant_depth_kmwe, low, high)
    if deep is not shallow:
        dropped |= outside(deep.slant_depth_kmwe, low, high)
    if not dropped.any():
        return Usable(~dropped, log_depth_room(model, shallow, deep), [])
    depths = layout.slant_depth_kmwe
    allowed, remedy = _range(model, low, high), _remedy(model, depths[dropped], deep.energy_gev[dropped])
    if dropped.all():
        raise RangeError(f"no point is left, since its slant depths of {span(depths)} km w.e. leave {allowed}{remedy}")
    listed = _listed(dropped, depths, "{:.4g} km w.e.")
    what = "points" if layout.cos_low is None else "bins, wholly or in part"
    warning = RowsLeftOut(f"{dropped.sum()} of {len(dropped)} {what} outside {allowed}: {listed}{remedy}")
    return Usable(~dropped, log_depth_room(model, shallow[~dropped], deep[~dropped]), [warning])


def without_leaks(whole: Usable, weights: sparse.csr_array, reach: Reach) -> Usable:
    """Leave out, too, the bins into which smearing may bring many muons from beyond the model's range."""
    leaky = whole.rows & (weights @ reach.missing >= _MAX_LEAK * (weights @ reach.flux))
    if not leaky.any():
        return whole
    if (leaky == whole.rows).all():
        raise RangeError(f"every bin is fed by angles that the model does not reach: {USE_TRANSPORT}")
    listed = ", ".join(str(row + 1) for row in np.flatnonzero(leaky)[:_MOST_LISTED])
    warning = RowsLeftOut(f"bins {listed} too: smearing may bring them over {_MAX_LEAK:.1%} from the bins out of range")
    return Usable(whole.rows & ~leaky, whole.log_depth_room, [*whole.warnings, warning])


def nearly_whole_sums(
    quadrature: Quadrature, weights: sparse.csr_array, reach: Reach, model: FluxModel, max_missing: float
) -> Usable:
    """Keep the sums over directions and energies of which at most a share `max_missing` lies beyond the model."""
    known, missing = weights @ reach.flux, reach.missing_from(weights)
    share = np.divide(missing, known + missing, out=np.ones(len(known)), where=known > 0)
    dropped, blind = share > max_missing, (known <= 0) & (missing == 0)
    worst_kmwe, worst_gev = reach.most_missing(weights[[int(np.argmax(share * ~blind))]])
    allowed, remedy = _range(model, reach.low_kmwe, reach.high_kmwe), _remedy(model, worst_kmwe, worst_gev)
    if quadrature.energy_cells:
        low_gev, high_gev = cell_limits_gev(model, reach.nodes.medium)
        allowed += f" and its energies of {low_gev:g} to {high_gev:g} GeV"
        if not remedy and worst_gev[0] < low_gev:
            remedy = f"; if the detector sees no slower muons, start the area's lowest cells at {low_gev:g} GeV"
    if blind.all():
        raise RangeError("no point is left, since the map holds none of its directions: check the cut and the map")
    if dropped.all():
        least = f"{_percent(share.min())} of the flux" + (" or more" if len(share) > 1 else "")
        raise RangeError(f"no point is left, since {least} may lie outside {allowed}{remedy}")
    warnings: list[Caveat] = []
    if blind.any():
        listed = ", ".join(str(row + 1) for row in np.flatnonzero(blind)[:_MOST_LISTED])
        warnings.append(RowsLeftOut(f"rows {listed}: the map holds none of their directions"))
    beyond = dropped & ~blind
    if beyond.any():
        listed = _listed(beyond, share, "up to {:.2%}")
        warnings.append(
            RowsLeftOut(
                f"{beyond.sum()} of {len(beyond)} rows, of which over {_percent(max_missing)} may lie outside "
                f"{allowed}: {listed}{remedy}"
            )
        )
    worst = share[~dropped].max()
    if worst > NEGLIGIBLE_SHARE:
        warnings.append(
            Caveat(
                "model range",
                f"up to {_percent(worst)} of the integral lies outside {allowed}, and is left out{remedy}",
            )
        )
    weighty = reach.nodes[reach.weighty(weights[np.flatnonzero(~dropped)] if dropped.any() else weights)]
    return Usable(~dropped, log_depth_room(model, weighty, weighty), warnings)


def _range(model: FluxModel, low_kmwe: Array, high_kmwe: Array) -> str:
    return f"the range {low_kmwe.max():.4g}-{high_kmwe.min():.4g} km w.e. of the {model.name} model"


def _remedy(model: FluxModel, slant_kmwe: Array, energy_gev: Array) -> str:
    """Advise the transport model if it is another one, and reaches any of these places."""
    if model.name == "transport" or not transport_reaches(slant_kmwe, energy_gev).any():
        return ""
    return f"; to go further, {USE_TRANSPORT}"


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%" if share > 0.1 else f"{100 * share:.2g}%"


def _listed(chosen: Mask, values: Array, form: str) -> str:
    listed = [f"{row + 1} ({form.format(values[row])})" for row in np.flatnonzero(chosen)[:_MOST_LISTED]]
    return ", ".join([*listed, "..."] if chosen.sum() > _MOST_LISTED else listed)
