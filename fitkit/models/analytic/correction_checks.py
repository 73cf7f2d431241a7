"""Whether a correction that was read from a file can be one that fitkit wrote."""

import numpy as np
from numpy.polynomial.polynomial import polyval

from fitkit import checks
from fitkit.errors import InputError
from fitkit.models.analytic.correction_facts import CorrectionFacts
from fitkit.models.validity import TRANSPORT_DEPTHS_KMWE, TRANSPORT_THRESHOLDS_GEV, outside
from fitkit.physics.losses.linear import TWO_SLOPES

_FACTOR_LIMITS = (1e-4, 3.0)  # C_f falls from 1 to about 0.1 with depth
_LOSS_RATIO_LIMITS = (0.03, 100.0)  # to the losses in water; hydrogen and lead lie well inside
_RESIDUAL_SLACK = 1e-3  # the computed values are stored rounded
_LARGEST_RESIDUAL = 1e3
_SPREADS = ("polynomial_residual", "loss_residual", "flux_residual")


def require_sound(correction: CorrectionFacts) -> None:
    """Raise InputError, KeyError or TypeError for a damaged correction."""
    thresholds, depths = np.array(correction.depth_limits).reshape(-1, 2).T
    if not thresholds.size or (np.diff(thresholds) <= 0).any():
        raise InputError("depth_limits must rise in threshold")
    if depths.max() > TRANSPORT_DEPTHS_KMWE[1] or thresholds[-1] > TRANSPORT_THRESHOLDS_GEV[1]:
        raise InputError("depth_limits reach further than any C_f does")
    if correction.min_depth_kmwe >= depths.min() or correction.min_threshold_gev > thresholds[0]:
        raise InputError("its range is empty")
    energy = np.geomspace(30, 3e6, 6)
    with np.errstate(all="ignore"):
        loss_ratio = correction.losses(energy) / TWO_SLOPES(energy)
        slant = np.linspace(correction.min_depth_kmwe, depths, 20)
        factors = polyval(slant, correction.depth_coefficients(thresholds), tensor=False)
    if not np.isfinite(loss_ratio).all() or outside(loss_ratio, *_LOSS_RATIO_LIMITS).any():
        raise InputError("its loss slopes are not those of any medium")
    if not np.isfinite(factors).all() or outside(factors, *_FACTOR_LIMITS).any():
        raise InputError("its polynomial is far from any C_f")
    if correction.report:
        _require_sound_report(correction)


def _require_sound_report(correction: CorrectionFacts) -> None:
    """The report holds the values that the polynomial was fitted to, so it shows a changed coefficient too."""
    report = correction.report
    warnings = report.get("warnings", [])  # the first files had none
    if not isinstance(warnings, list) or not all(isinstance(text, str) for text in warnings):
        raise InputError("its warnings must be a list of texts")
    spreads = [report["max_mc_error"], *(report[key][measure] for key in _SPREADS for measure in ("max", "rms"))]
    if not all(type(value) in (float, int) and 0 <= value < _LARGEST_RESIDUAL for value in spreads):
        raise InputError("its residuals must be fractions")
    depths, thresholds = (checks.positive(key, report[key]) for key in ("slant_depth_kmwe", "threshold_gev"))
    computed = np.array(report["computed"], dtype=float)
    if depths.ndim != 1 or thresholds.ndim != 1 or computed.shape != (len(depths), len(thresholds)):
        raise InputError("its computed values do not match their depths and thresholds")
    known = ~np.isnan(computed)
    with np.errstate(all="ignore"):
        misses = np.abs(polyval(depths, correction.depth_coefficients(thresholds)).T / computed - 1)[known]
    if not known.any() or not (misses <= report["polynomial_residual"]["max"] + _RESIDUAL_SLACK).all():
        raise InputError("its polynomial does not give the values that it was fitted to")
