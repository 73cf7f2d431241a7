"""Rates of events with error bars, through an effective area: what it would count in one second."""

from fitkit.data.kinds.counts import check_area, observed_axis, through_area
from fitkit.data.kinds.kind import Kind
from fitkit.data.kinds.quadrature import Quadrature
from fitkit.data.layout import Layout
from fitkit.errors import InputError


def _quadrature(layout: Layout) -> Quadrature:
    assert layout.effective_area is not None
    return through_area(layout, layout.effective_area, livetime_s=1.0)


def _check(layout: Layout) -> None:
    if layout.effective_area is None:
        raise InputError("a rate in Hz depends on the detector: give its `effective_area`")
    check_area(layout, layout.effective_area)


RATE = Kind(
    name="rate",
    quantity="rate",
    unit="Hz",
    label="Rate (Hz)",
    quadrature=_quadrature,
    axis=observed_axis,
    uses=("effective_area", "overburden"),
    check=_check,
)
