"""Fluxes summed over all directions, as underground laboratories publish them."""

import numpy as np

from fitkit import checks
from fitkit.checks import Array
from fitkit.data.kinds.kind import Axis, Kind, first_varying, threshold_axis
from fitkit.data.kinds.quadrature import Quadrature, above_energies, distinct_bands
from fitkit.data.kinds.sight_lines import over_bands
from fitkit.data.layout import Layout
from fitkit.data.overburden import Overburden
from fitkit.errors import InputError
from fitkit.physics.media import Medium


def total_layout(
    depth_kmwe: Array | float | None,
    energy_gev: Array | float,
    *,
    medium: Medium,
    surface: str = "flat",
    aperture: str = "sphere",
    cos_low: Array | float | None = None,
    overburden: Overburden | None = None,
    altitude_m: float = 0.0,
    name: str = "the total flux",
) -> Layout:
    """Return a row for each vertical depth, threshold and cut, which broadcast. A map takes the place of the depth."""
    if overburden is not None and depth_kmwe is None:
        depth_kmwe, surface = float(overburden.slant_depth_kmwe.min()), "given"
    elif overburden is not None or depth_kmwe is None:
        raise InputError("give either a vertical `depth` or an `overburden`")
    depth, energy, cut = (
        values.ravel()
        for values in checks.paired(
            depth=checks.positive("depth", depth_kmwe),
            threshold=checks.positive("threshold", energy_gev),
            cos_low=checks.cosine(0.0 if cos_low is None else cos_low),
        )
    )
    vertical = np.ones(len(depth))
    return Layout(
        name=name,
        kind=TOTAL.name,
        cos_theta=vertical,
        cos_low=None if cos_low is None else cut,
        cos_high=None if cos_low is None else vertical,
        slant_depth_kmwe=depth,
        energy_gev=energy,
        surface=surface,
        overburden=overburden,
        altitude_m=altitude_m,
        medium=medium,
        aperture=aperture,
    )


def _quadrature(layout: Layout) -> Quadrature:
    """Int F d Omega, which is the rate through a sphere of unit cross section, or Int F cos(theta) d Omega."""
    rows = np.arange(len(layout))
    low = np.zeros(len(rows)) if layout.cos_low is None else layout.cos_low
    high = np.ones(len(rows)) if layout.cos_high is None else layout.cos_high
    first, band = distinct_bands(layout, rows, low, high)
    lines = over_bands(layout, first, low[first], high[first])
    if layout.aperture == "horizontal":
        lines = lines._replace(weight=lines.weight * lines.cos_theta)
    return Quadrature(*above_energies(layout, lines, band, layout.energy_gev))


def _axis(layout: Layout) -> Axis:
    numbers = np.arange(1.0, len(layout) + 1)
    axes = [threshold_axis(layout), Axis("bin", "Measurement", numbers)]
    if layout.cos_low is not None:
        axes.insert(1, Axis("cos_low", r"Least $\cos\theta$", layout.cos_low))
    if layout.overburden is not None:
        return first_varying(axes[-1], *axes) if len(layout) == 1 else first_varying(*axes)
    return first_varying(Axis("depth_kmwe", "Vertical depth (km w.e.)", layout.slant_depth_kmwe), *axes)


def _check(layout: Layout) -> None:
    has_one_azimuth = layout.azimuth_deg is not None and layout.overburden is None
    if (layout.cos_theta != 1).any() or has_one_azimuth:
        raise InputError("a total flux has no direction of its own: leave out the angle, or give a cut as cos_low")


TOTAL = Kind(
    name="total",
    quantity="total flux",
    unit="cm-2 s-1",
    label="Total flux (cm$^{-2}$ s$^{-1}$)",
    quadrature=_quadrature,
    axis=_axis,
    uses=("overburden", "aperture"),
    check=_check,
    all_angles=True,
)
