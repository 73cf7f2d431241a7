"""Warnings about data that can be read, but are unlikely to mean what was read."""

import numpy as np

from fitkit.checks import Array
from fitkit.data.dataset import Dataset
from fitkit.data.readers.raw_table import quoted
from fitkit.physics.spectrum.atmosphere import effective_cosine
from fitkit.physics.closed_form import continuous_flux
from fitkit.physics.spectrum.five_parameter import SPECTRA
from fitkit.physics.spectrum.five_parameter import density

# Media, spectra and fluctuations move the flux by less than this, down to the depth below.
_FAR = 30.0
_DEEPEST_KMWE = 12.0
_SAMPLE = 200


def doubts(dataset: Dataset) -> list[str]:
    """Return a warning for each sign of a wrong unit or convention."""
    return [*_flux_doubts(dataset), *_error_doubts(dataset), *_correlated_doubts(dataset), *_repeats(dataset)]


def _flux_doubts(dataset: Dataset) -> list[str]:
    exposure = dataset.exposure_cm2_s_sr
    flux = dataset.value if exposure is None else dataset.value / exposure
    if exposure is None and not (flux > 0).any():
        return ["no flux is above zero: give the flux itself, not its logarithm"]
    usable = (flux > 0) & (dataset.slant_depth_kmwe <= _DEEPEST_KMWE) & (dataset.energy_gev < 1e9)
    rows = np.flatnonzero(usable & (dataset.energy_gev > 1e-3))
    if dataset.at_sea_level:
        rows = rows[dataset.energy_gev[rows] >= 10]  # the formula leaves out muon decay
    if not rows.size:
        return []
    rows = rows[:: -(-rows.size // _SAMPLE)]
    decades = np.log10(flux[rows]) - np.log10(np.maximum(_expected(dataset, rows), 1e-300))
    typical = float(np.median(decades))
    if abs(typical) > np.log10(_FAR):
        flag = "the exposure's unit" if exposure is not None else "--flux-unit"
        return [
            f"the flux is about 1e{typical:+.0f} times a plausible one, so a unit is likely wrong: "
            f"check {flag} (1 m2 is 1e4 cm2), the depth and the threshold"
        ]
    if exposure is None and _rises_with_depth(dataset, rows):
        return ["the flux rises with the slant depth: check that the angle is measured from the zenith"]
    return []


def _rises_with_depth(dataset: Dataset, rows: np.ndarray) -> bool:
    slant, flux = dataset.slant_depth_kmwe[rows], dataset.value[rows]
    if rows.size < 4 or np.ptp(dataset.energy_gev) > 0 or slant.max() <= 1.5 * slant.min():
        return False
    deep = slant > (slant.min() + slant.max()) / 2
    return bool(np.median(flux[deep]) > np.median(flux[~deep]))


def _expected(dataset: Dataset, rows: np.ndarray) -> Array:
    slant, cos_theta, energy = (
        dataset.slant_depth_kmwe[rows],
        dataset.cos_theta[rows],
        dataset.energy_gev[rows],
    )
    if dataset.at_sea_level:
        return density(SPECTRA["kbs"], energy, effective_cosine(cos_theta, "modified"))
    above = continuous_flux(slant, cos_theta, energy)
    if dataset.kind != "differential":
        return above
    return (above - continuous_flux(slant, cos_theta, 1.1 * energy)) / (0.1 * energy)


def _error_doubts(dataset: Dataset) -> list[str]:
    measured = dataset.value > 0
    if dataset.error_high is None or not measured.any():
        return []
    ratio = float(np.median(dataset.error_high[measured] / dataset.value[measured]))
    if ratio > 2:
        return [
            f"the errors are about {ratio:.2g} times the fluxes: if they are fractions, give --columns "
            "relative_error=COLUMN; if percentages, --columns 'error[%]=COLUMN'; or check the columns' order"
        ]
    if ratio < 1e-5:
        return [f"the errors are only about {ratio:.1g} of the fluxes: check their unit, and that they are not squared"]
    return []


def _correlated_doubts(dataset: Dataset) -> list[str]:
    return [
        f"the error {quoted(label)} is about {size:.2g} times the flux: if it is in percent, put [%] in its "
        "title; if it is a fraction, put rel in it"
        for label, fractions in dataset.correlated_errors.items()
        if (size := np.median(abs(fractions))) > 1
    ]


def _repeats(dataset: Dataset) -> list[str]:
    rows = np.column_stack([dataset.value, dataset.cos_theta, dataset.slant_depth_kmwe, dataset.energy_gev])
    rows = rows[np.lexsort(rows.T)]
    same = rows[1:] == rows[:-1]
    if copies := same.all(axis=1).sum():
        return [f"{copies} of the rows repeat another exactly, and count twice: remove copies"]
    if twins := same[:, 1:].all(axis=1).sum():
        return [
            f"{twins} of the rows have the angle, depth and energy of another: if they are another set, split the file"
        ]
    return []
