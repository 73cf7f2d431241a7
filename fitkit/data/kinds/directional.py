"""Fluxes in one direction or in a bin of directions: above a threshold, or per GeV."""

from dataclasses import replace
from functools import partial

from fitkit.data.kinds.kind import Axis, Kind, cosine_axis, depth_axis, first_varying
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


def _energy_axis(layout: Layout) -> Axis:
    low, high = layout.energy_low_gev, layout.energy_high_gev
    energy = Axis("energy_gev", "Muon energy (GeV)", layout.energy_gev, low, high, log=True)
    return first_varying(energy, cosine_axis(layout), depth_axis(layout))


def _check_differential(layout: Layout) -> None:
    if layout.counts_bundles:
        raise InputError("a spectrum is per muon, as a bundle has no one energy: leave out `bundles` or multiplicity")


ANGULAR = Kind(
    name="angular",
    quantity="flux",
    unit="cm-2 s-1 sr-1",
    label="Flux (cm$^{-2}$ s$^{-1}$ sr$^{-1}$)",
    quadrature=over_rows,
    uses=("overburden",),
)
VERTICAL = replace(ANGULAR, name="vertical", uses=(), check=_check_vertical)
VERTICAL_EQUIVALENT = replace(
    ANGULAR, name="vertical-equivalent", quadrature=_vertical_equivalent, uses=(), times_cosine=True
)
DIFFERENTIAL = Kind(
    name="differential",
    quantity="differential flux",
    unit="cm-2 s-1 sr-1 GeV-1",
    label="Flux (cm$^{-2}$ s$^{-1}$ sr$^{-1}$ GeV$^{-1}$)",
    quadrature=partial(over_rows, differential=True),
    axis=_energy_axis,
    uses=("energy_low_gev", "overburden"),
    check=_check_differential,
    differential=True,
)
