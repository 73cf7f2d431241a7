"""Numbers that can be read, but are unlikely to mean what was read."""

import numpy as np

from fitkit.checks import Array
from fitkit.data.assembling.setting import Paths
from fitkit.data.cells.raw_table import Field, quoted
from fitkit.data.dataset import Dataset
from fitkit.data.options import traits
from fitkit.data.tables.rows import Rows
from fitkit.physics.closed_form import continuous_flux

# Media, spectra and fluctuations move the flux by less than this, down to the depth below.
_FAR_DECADES = 1.5
_DEEPEST_KMWE = 12.0
_ENERGIES_GEV = (1e-3, 1e9)
# The rough flux leaves out muon decay, which takes most of the slow and of the horizontal muons at the surface.
_SLOWEST_AT_SURFACE_GEV, _NO_DECAY_GEV = 10.0, 300.0
_STRAY_DECADES, _IMPOSSIBLE_DECADES = 2.0, 10.0
_ENERGY_STEP = 0.1
_TYPICAL_SOLID_ANGLE_SR = 1.0
_LARGE_ERROR, _SMALL_ERROR, _STRAY_ERROR = 2.0, 1e-5, 300.0
_MOST_SIGMAS_BELOW_ZERO = 5.0
_TINY = 1e-300


def check_fluxes(rows: Rows, value: Field, kind: str, flux: Array, error: Array, paths: Paths, energy: Array) -> None:
    """Compare the fluxes with a rough calculation: all together for a wrong unit, and each for a slip."""
    if not (flux > 0).any():
        if not traits(kind).counts:
            rows.warn("no flux is above zero: give the flux itself, not its logarithm")
        return
    expected = np.log10(_rough_flux(kind, paths, energy))
    decades = np.log10(np.maximum(abs(flux), _TINY)) - expected
    at_surface = paths.slant_kmwe == 0
    known = (paths.slant_kmwe <= _DEEPEST_KMWE) & (energy > _ENERGIES_GEV[0]) & (energy < _ENERGIES_GEV[1])
    known &= ~at_surface | (energy >= _SLOWEST_AT_SURFACE_GEV)
    judges = known & (flux > 0)
    if not judges.any():
        return
    # With the median nearer to the calculation, one slip among two rows is still the one that is named.
    typical = min((float(np.quantile(decades[judges], 0.5, method=side)) for side in ("lower", "higher")), key=abs)
    excess = np.where(energy < _ENERGIES_GEV[1], decades - max(typical, 0), 0)
    impossible = excess > _IMPOSSIBLE_DECADES
    if impossible.any():
        size = f"1e{excess[impossible][0]:.0f}"
        rows.refuse(
            impossible, value, f"is {size} times what the other rows imply: check its exponent, or remove the row"
        )
    if abs(typical) > _FAR_DECADES:
        option = "the exposure's unit" if traits(kind).counts else "`flux_unit`"
        rows.warn(
            f"the flux is about 1e{typical:+.0f} times a plausible one, so a unit is likely wrong: "
            f"check {option} (1 m2 is 1e4 cm2), the depth and the threshold"
        )
    elif not traits(kind).counts and _rises_with_depth(paths.slant_kmwe[judges], flux[judges], energy):
        rows.warn("the flux rises with the slant depth: check that the angle is measured from the zenith")
    deficit = expected + min(typical, 0) - np.log10(np.maximum(abs(flux) + error, _TINY))
    too_low = known & (deficit > _STRAY_DECADES) & (~at_surface | (energy >= _NO_DECAY_GEV)) & (not traits(kind).counts)
    if (stray := too_low | (known & (excess > _STRAY_DECADES))).any():
        rows.warn(f"the value in {rows.lines(stray)} is over 100 times off what the other rows imply: check it")


def check_errors(rows: Rows, dataset: Dataset) -> None:
    """Warn of errors that are unlikely to be in the unit in which they were read, and of repeated rows."""
    measured = dataset.value > 0
    if dataset.error_high is not None and measured.any():
        ratios = dataset.error_high / np.where(measured, dataset.value, np.nan)
        typical = float(np.nanmedian(ratios))
        number = next((field.number for field in rows.having("error")), "COLUMN")
        if typical > _LARGE_ERROR and dataset.covariance is not None:
            rows.warn(f"the errors are about {typical:.2g} times the fluxes: give the covariance in their unit squared")
        elif typical > _LARGE_ERROR:
            rows.warn(
                f"the errors are about {typical:.2g} times the fluxes: if they are fractions, give "
                f'`columns="relative_error={number}"`; if percentages, `columns="error[%]={number}"`'
            )
        elif typical < _SMALL_ERROR:
            rows.warn(
                f"the errors are only {typical:.1g} of the fluxes: check their unit, and that they are not squared"
            )
        elif (stray := (ratios > _STRAY_ERROR * max(typical, 1)) | (ratios < typical / _STRAY_ERROR**2)).any():
            rows.warn(f"the error in {rows.lines(stray)} is out of all proportion to the flux: check its exponent")
        if (empty := dataset.value == 0).any():
            rows.warn(f"the flux is 0 in {rows.lines(empty)}, and is fitted: if its error is a limit, remove the row")
        if (negative := dataset.value < -_MOST_SIGMAS_BELOW_ZERO * dataset.error_high).any():
            rows.warn(f"the flux in {rows.lines(negative)} is far below zero: check its sign, or remove the row")
    for label, fractions in dataset.correlated_errors.items():
        if (size := np.median(abs(fractions))) > 1:
            rows.warn(
                f"the error {quoted(label)} is about {size:.2g} times the flux: if it is in percent, put [%] in its "
                "title; if it is a fraction, put rel in it"
            )
        elif (stray := abs(fractions) > _STRAY_ERROR).any():
            rows.warn(f"the error {quoted(label)} in {rows.lines(stray)} is far above the flux: check its exponent")
    if dataset.effective_area is None:
        _check_repeats(rows, dataset)


def _rough_flux(kind: str, paths: Paths, energy_gev: Array) -> Array:
    """Beyond its range this is the flux at the edge of the range, and so an upper bound."""
    slant, energy = np.minimum(paths.slant_kmwe, _DEEPEST_KMWE), np.clip(energy_gev, *_ENERGIES_GEV)
    flux = continuous_flux(slant, paths.cos_theta, energy)
    if traits(kind).differential:
        flux = (flux - continuous_flux(slant, paths.cos_theta, (1 + _ENERGY_STEP) * energy)) / (_ENERGY_STEP * energy)
    return np.maximum(flux * _TYPICAL_SOLID_ANGLE_SR if traits(kind).all_angles else flux, _TINY)


def _rises_with_depth(slant_kmwe: Array, flux: Array, energy_gev: Array) -> bool:
    if len(flux) < 4 or np.ptp(energy_gev) > 0 or slant_kmwe.max() <= 1.5 * slant_kmwe.min():
        return False
    deep = slant_kmwe > (slant_kmwe.min() + slant_kmwe.max()) / 2
    return bool(np.median(flux[deep]) > np.median(flux[~deep]))


def _check_repeats(rows: Rows, dataset: Dataset) -> None:
    places = [dataset.cos_theta, dataset.slant_depth_kmwe, dataset.energy_gev, dataset.azimuth_deg, dataset.cos_low]
    table = np.column_stack([dataset.value, *(column for column in places if column is not None)])
    order = np.lexsort(table.T)
    same = table[order[1:]] == table[order[:-1]]
    copies, twins = np.zeros((2, len(rows)), dtype=bool)
    copies[order[1:]], twins[order[1:]] = same.all(axis=1), same[:, 1:].all(axis=1)
    if copies.any():
        rows.warn(f"{copies.sum()} of the rows repeat another exactly, and count twice: remove {rows.lines(copies)}")
    elif twins.any() and not dataset.traits.all_angles:
        rows.warn(
            f"{twins.sum()} of the rows have the angle, depth and energy of another: if they are another set, "
            "split the file"
        )
