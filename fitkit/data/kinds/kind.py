"""What every kind of data declares: what it measures, how it is predicted, and along which axis it is drawn."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fitkit.checks import Array
from fitkit.data.kinds.quadrature import Quadrature
from fitkit.data.layout import Layout
from fitkit.errors import InputError

# The attributes that only some kinds use: the value that means "not set", and the refusal for the other kinds.
_SPECIAL = {
    "energy_low_gev": (None, "energy bins need differential data: give a threshold instead"),
    "exposure_cm2_s_sr": (None, "an exposure or a response matrix needs event counts, not fluxes"),
    "response": (None, "an exposure or a response matrix needs event counts, not fluxes"),
    "effective_area": (None, "an `effective_area` needs event counts or rates, not fluxes: leave it out"),
    "livetime_s": (None, "a `livetime` needs event counts, not fluxes: leave it out"),
    "overburden": (None, "an `overburden` does not apply to vertical intensities: give each row its slant depth"),
    "aperture": ("sphere", 'an `aperture` applies to `kind="total"` only: leave it out'),
}


class Axis(NamedTuple):
    """The place of each point along a plot, and the edges of its bin if it has one."""

    name: str
    label: str
    values: Array
    low: Array | None = None
    high: Array | None = None
    log: bool = False


def cosine_axis(layout: Layout) -> Axis:
    return Axis("cos_theta", r"$\cos\theta$", layout.cos_theta, layout.cos_low, layout.cos_high)


def depth_axis(layout: Layout) -> Axis:
    low, high = layout.slant_low_kmwe, layout.slant_high_kmwe
    return Axis("slant_depth_kmwe", "Slant depth (km w.e.)", layout.slant_depth_kmwe, low, high)


def threshold_axis(layout: Layout) -> Axis:
    return Axis("threshold_gev", "Threshold (GeV)", layout.energy_gev, log=True)


def first_varying(*axes: Axis) -> Axis:
    """Return the first axis along which the points differ."""
    return next((axis for axis in axes if np.ptp(axis.values) > 0), axes[0])


def varying_axis(layout: Layout) -> Axis:
    """Return the zenith cosine, or else the slant depth, or else the threshold."""
    return first_varying(cosine_axis(layout), depth_axis(layout), threshold_axis(layout))


def _no_check(layout: Layout) -> None:
    return


@dataclass(frozen=True, kw_only=True)
class Kind:
    """One kind of data.

    Attributes
    ----------
    quantity, unit, label
        What the values are, in words; their unit as plain text; and both as the label of a plot's axis.
    quadrature
        Gives the nodes at which a model is needed, and the weights that sum them into the data.
    axis
        Gives the axis along which the data are drawn.
    uses, check
        The special attributes of a layout that this kind reads, and its own further refusals.
    counts, differential, all_angles, times_cosine
        Whether the values are events, are per GeV, are summed over angles, or were published times cos(theta).
    """

    name: str
    quantity: str
    unit: str
    label: str
    quadrature: Callable[[Layout], Quadrature]
    axis: Callable[[Layout], Axis] = varying_axis
    uses: tuple[str, ...] = ()
    check: Callable[[Layout], None] = _no_check
    counts: bool = False
    differential: bool = False
    all_angles: bool = False
    times_cosine: bool = False

    def require_suitable(self, layout: Layout) -> None:
        """Refuse a layout with an attribute that this kind would ignore, or without one that it needs."""
        for name, (unset, refusal) in _SPECIAL.items():
            value = getattr(layout, name)
            is_set = value is not None if unset is None else value != unset
            if is_set and name not in self.uses:
                raise InputError(refusal)
        if not layout.slant_depth_kmwe.all() and not (self.differential and layout.at_sea_level):
            raise InputError("a slant depth is zero: only a differential spectrum may lie at sea level")
        self.check(layout)
