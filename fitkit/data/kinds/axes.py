"""What a plot needs to know of a layout: its horizontal axis, and points for a smooth line."""

from typing import NamedTuple

import numpy as np

from fitkit.checks import Array
from fitkit.data.layout import Indices, Layout

_CURVE_POINTS = 100


class Axis(NamedTuple):
    """The place of each point along a plot, and the edges of its bin if it has one."""

    name: str
    label: str
    values: Array
    low: Array | None = None
    high: Array | None = None
    log: bool = False


class Curve(NamedTuple):
    """Points on the line through some `rows` of a dataset. A `place` of 0.5 is halfway between the first two."""

    layout: Layout
    rows: Indices
    places: Array

    def filled(self, per_row: Array) -> Array:
        """Return at each point of the line something that is known at each row of the dataset."""
        return np.interp(self.places, np.arange(len(self.rows)), per_row[self.rows])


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


def no_curve(layout: Layout, rows: Indices) -> None:
    return None


def curve_through(layout: Layout, rows: Indices) -> Curve:
    """Return points along the line through these rows, in this order."""
    places = np.linspace(0, len(rows) - 1, _CURVE_POINTS)

    def filled(values: Array) -> Array:
        return np.interp(places, np.arange(len(rows)), values[rows])

    depth = layout.slant_depth_kmwe
    between = Layout(
        name=layout.name,
        kind=layout.kind,
        cos_theta=filled(layout.cos_theta),
        cos_low=None if layout.cos_low is None else filled(layout.cos_low),
        cos_high=None if layout.cos_high is None else filled(layout.cos_high),
        # 1 / R is linear in the cosine under a flat surface.
        slant_depth_kmwe=filled(depth) if layout.at_sea_level else 1 / filled(1 / depth),
        energy_gev=np.exp(filled(np.log(layout.energy_gev))),
        surface=layout.surface,
        altitude_m=layout.altitude_m,
        medium=layout.medium,
        height_kmwe=layout.height_kmwe,
        aperture=layout.aperture,
        bundles=layout.bundles,
        multiplicity=None if layout.multiplicity is None else filled(layout.multiplicity),
    )
    return Curve(between, rows, places)


def curve_along_depth(layout: Layout, rows: Indices) -> Curve | None:
    """Return a line through these rows, if they are points that go deeper as they near the horizon."""
    if len(rows) < 2 or np.ptp(layout.energy_gev[rows]) > 0:
        return None
    rows = rows[np.argsort(layout.slant_depth_kmwe[rows])]
    if (np.diff(layout.cos_theta[rows]) > 0).any() or (np.diff(layout.slant_depth_kmwe[rows]) == 0).any():
        return None
    return curve_through(layout, rows)
