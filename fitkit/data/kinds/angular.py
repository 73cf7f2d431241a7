"""Fluxes above a threshold, in one direction or in a bin of directions."""

from dataclasses import replace

from fitkit.data.kinds.kind import Kind
from fitkit.data.kinds.quadrature import Quadrature, over_rows
from fitkit.data.layout import Layout
from fitkit.errors import InputError


def _vertical_equivalent(layout: Layout) -> Quadrature:
    """A bin's published value is its mean of I cos(theta), and the dataset holds that over the row's cosine."""
    if layout.cos_low is None:
        return over_rows(layout)
    return over_rows(layout, factor=1 / layout.cos_theta, cosine_weighted=True)


def _check_vertical(layout: Layout) -> None:
    if (layout.cos_theta != 1).any():
        raise InputError('a vertical intensity has no other angle: make `cos_theta` 1, or give `kind="angular"`')


ANGULAR = Kind(
    name="angular",
    quantity="flux",
    unit="cm-2 s-1 sr-1",
    label="Flux (cm$^{-2}$ s$^{-1}$ sr$^{-1}$)",
    quadrature=over_rows,
)
VERTICAL = replace(ANGULAR, name="vertical", check=_check_vertical)
VERTICAL_EQUIVALENT = replace(ANGULAR, name="vertical-equivalent", quadrature=_vertical_equivalent, times_cosine=True)
