"""Fluxes per GeV, at the surface or at depth."""

from functools import partial

from fitkit.data.kinds.axes import Axis, cosine_axis, depth_axis, first_varying
from fitkit.data.kinds.kind import Kind
from fitkit.data.kinds.quadrature import over_rows
from fitkit.data.layout import Layout
from fitkit.errors import InputError


def _axis(layout: Layout) -> Axis:
    low, high = layout.energy_low_gev, layout.energy_high_gev
    energy = Axis("energy_gev", "Muon energy (GeV)", layout.energy_gev, low, high, log=True)
    return first_varying(energy, cosine_axis(layout), depth_axis(layout))


def _check(layout: Layout) -> None:
    if layout.counts_bundles:
        raise InputError("a spectrum is per muon, as a bundle has no one energy: leave out `bundles` or multiplicity")


DIFFERENTIAL = Kind(
    name="differential",
    quantity="differential flux",
    unit="cm-2 s-1 sr-1 GeV-1",
    label="Flux (cm$^{-2}$ s$^{-1}$ sr$^{-1}$ GeV$^{-1}$)",
    quadrature=partial(over_rows, differential=True),
    axis=_axis,
    uses=("energy_low_gev",),
    check=_check,
    differential=True,
)
