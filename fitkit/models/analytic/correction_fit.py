"""Compute C_f = I_cl / I_fl from a survival table (Eq. 5.1), and fit the paper's formulae to it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyvander2d
from scipy.optimize import least_squares

from fitkit import checks
from fitkit.caveats import Caveat
from fitkit.checks import Array, Mask
from fitkit.errors import InputError, RangeError, warn
from fitkit.files import plain
from fitkit.inputs.quantities import depth_kmwe
from fitkit.models.analytic.correction import FLOOR_THRESHOLD_GEV, PAPER_DEPTH_LIMITS, Correction
from fitkit.models.table.folding import MAX_MISSING_SHARE, TableFolding
from fitkit.physics.losses.linear import TWO_SLOPES, LinearLosses
from fitkit.physics.numerical_flux import integral_above, starting_energy
from fitkit.physics.spectrum.atmosphere import angle_warnings, effective_cosine
from fitkit.physics.spectrum.family import SeaLevelSpectrum
from fitkit.physics.spectrum.five_parameter import Spectrum, density
from fitkit.physics.spectrum.registry import get_spectrum
from fitkit.propagation.monte_carlo.survival_table import SurvivalTable

_DEGREE = 4
_MAX_RESIDUAL = 0.03  # the paper's own accuracy; the range shrinks until the polynomial reaches it
_MAX_MC_ERROR = 0.1
_WIDEST_GAP_KMWE, _WIDEST_THRESHOLD_RATIO = 4.001, 10.01
_LEAST_DEPTHS_TO_SHRINK = 10
_LOSS_CHECK_GEV = (30.0, 3e6)


def fit_correction(
    table: SurvivalTable,
    spectrum: str | SeaLevelSpectrum = "kbs",
    cos_theta: float = 1.0,
    depth: float | str | None = None,
) -> Correction:
    """Return the 5 x 5 polynomial and the two loss slopes that fit a survival table.

    Parameters
    ----------
    table
        A SurvivalTable, as from `fitkit.survival`.
    spectrum
        A row of Table I, or a Spectrum without a prompt term or a knee.
    cos_theta
        The zenith cosine at which the spectrum is taken.
    depth
        A vertical depth h in km w.e., or text such as `"1400m"`. Each slant depth R then takes the cosine h / R.

    Returns
    -------
    Correction
        Its `report` has the residuals and the computed C_f.

    Examples
    --------
    >>> table = fitkit.survival(np.geomspace(300, 1e6, 300), [2, 3, 4], [10, 100], muons=200, progress=False)
    >>> print(f"{fitkit.fit_correction(table)(3, 10):.1f}")
    0.9
    """
    if not isinstance(table, SurvivalTable):
        raise InputError("table must be a SurvivalTable, as from SurvivalTable.load(path)")
    cos_theta = checks.single("`cos_theta`", checks.cosine(cos_theta))
    if depth is not None:
        depth = checks.single(
            "`depth`", checks.positive("`depth`", depth_kmwe("`depth`", depth, table.medium.density_g_cm3))
        )
    spectrum = get_spectrum(spectrum)
    if not (isinstance(spectrum, Spectrum) and spectrum.is_conventional):
        raise InputError(
            "C_f serves the five-parameter spectrum only: give a row of Table I, with no prompt term or knee"
        )
    columns = slice(max(np.searchsorted(table.threshold_gev, FLOOR_THRESHOLD_GEV * (1 + 1e-9)) - 1, 0), None)
    slant, threshold = np.meshgrid(table.slant_depth_kmwe, table.threshold_gev[columns], indexing="ij")
    cos = np.full(slant.shape, cos_theta) if depth is None else depth / slant
    effective_cos = effective_cosine(np.minimum(cos, 1), "modified")

    folding = TableFolding(table, columns)
    sea_level = density(spectrum, table.energy_gev, effective_cos[:, :1, None])
    parts = folding.probability * folding.widths_gev * sea_level
    real = parts.sum(axis=-1)
    error = folding.error(folding.probability, sea_level) / np.maximum(real, 1e-300)
    covered = (folding.missing_share(parts, folding.probability, sea_level) <= MAX_MISSING_SHARE) & (
        error < _MAX_MC_ERROR
    )
    covered &= cos <= 1
    limits, first = _staircase(slant, threshold, covered)
    fitted = _within(slant, threshold, limits) & (slant >= first)

    loss = partial(table.energy_loss.total_gev_cm2_g, table.medium)
    start, computed = np.full((2, *slant.shape), np.nan)
    start[fitted] = starting_energy(loss, threshold[fitted], slant[fitted])
    computed[fitted] = integral_above(spectrum, start[fitted], effective_cos[fitted]) / real[fitted]
    warnings = folding.step_warnings(start[fitted], parts[fitted])
    while True:
        coefficients, ratio = _polynomial(slant[fitted], threshold[fitted], computed[fitted])
        good = (np.abs(ratio - 1) - 2 * error[fitted]).max() <= _MAX_RESIDUAL
        if good or fitted[:, 0].sum() <= _LEAST_DEPTHS_TO_SHRINK or min(deepest for _, deepest in limits) < 2 * first:
            break
        limits = tuple((highest, round(0.96 * deepest, 2)) for highest, deepest in limits)
        fitted &= _within(slant, threshold, limits)

    slopes = _slopes(slant[fitted], threshold[fitted], start[fitted])
    linear = integral_above(spectrum, slopes.starting_energy(threshold[fitted], slant[fitted]), effective_cos[fitted])
    if min(fitted[:, 0].sum(), fitted.any(axis=0).sum()) <= _DEGREE + 1:
        warnings.append(
            Caveat("model range", "this C_f rests on under six depths or thresholds, so it is not checked between them")
        )
    if not good:
        warnings.append(
            Caveat("model range", f"this C_f misses the computed values by up to {np.abs(ratio - 1).max():.1%}")
        )
    report = {
        "warnings": [warning.text for warning in warnings],
        "polynomial_residual": _spread(ratio),
        "loss_residual": _spread(_loss_ratio(slopes, loss)),
        "flux_residual": _spread(linear / (ratio * computed[fitted]) / real[fitted]),
        "max_mc_error": error[fitted].max(),
        "cos_theta": cos_theta if depth is None else None,
        "depth_kmwe": depth,
        "table": {
            "muons": table.muons,
            "seeds": table.seeds,
            "v_cut": table.v_cut,
            "loss_scales": table.loss_scales,
            "cross_sections": table.cross_sections,
        },
        "slant_depth_kmwe": slant[:, 0],
        "threshold_gev": threshold[0],
        "computed": np.round(np.where(fitted, computed, np.nan), 6),
    }
    warn(warnings + angle_warnings(cos[fitted]))
    lowest = float(threshold[0, 0]) if threshold[0, 0] > FLOOR_THRESHOLD_GEV * (1 + 1e-9) else 0.0
    # Like the paper's, a polynomial that starts by 1 km may be used above that depth, with a warning.
    shallowest = first if first > 1 else 0.0
    return Correction(coefficients, slopes, table.medium, spectrum, limits, shallowest, lowest, plain(report))


def _staircase(slant: Array, threshold: Array, covered: Mask) -> tuple[tuple[tuple[float, float], ...], float]:
    """The paper's depth limits, cut to where the table is sound without a gap, and the first such depth."""
    depths, thresholds = slant[:, 0], threshold[0]
    first = int(np.argmax(covered[:, 0]))
    # Nothing holds a polynomial in place across a wide gap between nodes, so the range ends there.
    covered = covered.copy()
    covered[first + 1 :] &= (np.diff(depths[first:]) <= _WIDEST_GAP_KMWE)[:, None]
    covered[:, 1:] &= thresholds[1:] <= _WIDEST_THRESHOLD_RATIO * np.maximum(thresholds[:-1], FLOOR_THRESHOLD_GEV)
    limits: list[tuple[float, float]] = []
    for highest, deepest in PAPER_DEPTH_LIMITS:
        columns = np.flatnonzero(thresholds <= highest * (1 + 1e-9))
        if not columns.size or (limits and thresholds[columns[-1]] <= limits[-1][0]):
            continue
        count = int(np.cumprod(covered[first:, columns].all(axis=1)).sum())
        if count < 2 or depths[first + 1] > deepest:
            break
        limits.append((float(thresholds[columns[-1]]), float(min(deepest, depths[first + count - 1]))))
    if not limits:
        raise RangeError(
            "the table does not hold the whole flux at two or more depths within 4 km w.e. of each other: make one "
            "with the default energies, thresholds up to 10 TeV, and more muons"
        )
    return tuple(limits), float(depths[first])


def _within(slant: Array, threshold: Array, limits: tuple[tuple[float, float], ...]) -> Mask:
    """The cells inside the limits, and the next node of depth where a limit falls between two."""
    previous = np.vstack([np.zeros(slant.shape[1]), slant[:-1]])
    return np.any([(threshold <= highest) & (previous < deepest) for highest, deepest in limits], axis=0)


def _polynomial(slant: Array, threshold: Array, computed: Array) -> tuple[tuple[tuple[float, ...], ...], Array]:
    """Eq. 5.2 by relative least squares, and its ratio to what it fits. A sparse grid gets a lower degree."""
    log_threshold = np.log10(np.maximum(threshold, FLOOR_THRESHOLD_GEV))
    degrees = [min(_DEGREE, len(np.unique(values)) - 1) for values in (slant, log_threshold)]
    design = polyvander2d(slant, log_threshold, degrees) / computed[:, None]
    scale = np.linalg.norm(design, axis=0)
    solution = np.linalg.lstsq(design / scale, np.ones(len(computed)))[0] / scale
    coefficients = np.zeros((_DEGREE + 1, _DEGREE + 1))
    coefficients[: degrees[0] + 1, : degrees[1] + 1] = solution.reshape(degrees[0] + 1, -1)
    return tuple(map(tuple, coefficients.tolist())), design @ solution


def _slopes(slant: Array, threshold: Array, start: Array) -> LinearLosses:
    """The two slopes, joined at the paper's E_12, that best give the starting energies."""
    (joint,) = TWO_SLOPES.breaks_gev

    def losses(logs: Array) -> LinearLosses:
        alpha, first, second = np.exp(logs)
        return LinearLosses((alpha, alpha + (first - second) * joint), (first, second), (joint,))

    def residuals(logs: Array) -> Array:
        # The faint last term ties the upper slope to the lower one if no muon starts above the joint.
        tie = 1e-4 * (logs[2] - logs[1])
        return np.append(np.log(losses(logs).starting_energy(threshold, slant) / start), tie)

    return losses(least_squares(residuals, np.log([TWO_SLOPES.alpha[0], *TWO_SLOPES.beta])).x)


def _loss_ratio(slopes: LinearLosses, loss: Callable[[Array], Array]) -> Array:
    energy = np.geomspace(*_LOSS_CHECK_GEV, 101)
    return slopes(energy) / loss(energy)


def _spread(ratio: Array) -> dict[str, Any]:
    return {"max": np.abs(ratio - 1).max(), "rms": np.sqrt(np.mean((ratio - 1) ** 2))}
