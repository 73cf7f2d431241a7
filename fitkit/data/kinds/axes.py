"""The axis along which a plot draws a layout's points."""

from typing import NamedTuple

import numpy as np

from fitkit.checks import Array
from fitkit.data.layout import Layout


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
    return Axis("slant_depth_kmwe", "Slant depth (km w.e.)", layout.slant_depth_kmwe)


def threshold_axis(layout: Layout) -> Axis:
    return Axis("threshold_gev", "Threshold (GeV)", layout.energy_gev, log=True)


def first_varying(*axes: Axis) -> Axis:
    """Return the first axis along which the points differ."""
    return next((axis for axis in axes if np.ptp(axis.values) > 0), axes[0])


def varying_axis(layout: Layout) -> Axis:
    """Return the zenith cosine, or else the slant depth, or else the threshold."""
    return first_varying(cosine_axis(layout), depth_axis(layout), threshold_axis(layout))
