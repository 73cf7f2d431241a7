"""The correction factor C_f as a polynomial (Eq. 5.2), with the loss slopes that go with it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from importlib.resources import as_file, files
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from fitkit import checks
from fitkit.caveats import Caveat
from fitkit.checks import Array
from fitkit.errors import InputError, RangeError, warn
from fitkit.files import PathLike, check_format, plain, read_document, to_json, write_text
from fitkit.models.validity import (
    TRANSPORT_DEPTHS_KMWE,
    TRANSPORT_THRESHOLDS_GEV,
    USE_TRANSPORT,
    outside,
    span,
    transport_remedy,
)
from fitkit.physics.losses.energy_loss import EnergyLoss
from fitkit.physics.losses.linear import TWO_SLOPES, LinearLosses
from fitkit.physics.losses.sets import DEFAULT_CROSS_SECTIONS
from fitkit.physics.media import MEDIA, Medium, get_medium
from fitkit.physics.nodes import DEFAULT_THRESHOLD_GEV
from fitkit.physics.spectrum.five_parameter import SPECTRA, Spectrum
from fitkit.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = "fitkit correction factor"
FORMAT_VERSION = 1
FLOOR_THRESHOLD_GEV = 10.0  # Eq. 5.2 takes any lower threshold as this one

# (highest threshold in GeV, greatest slant depth in km w.e.) at which the paper's polynomial means anything.
PAPER_DEPTH_LIMITS = ((100.0, 23.23), (1e3, 20.0), (1e4, 16.0))
_PAPER_ACCURATE_DEPTHS = ((100.0, 22.0), (1e3, 17.0), (1e4, 15.0))
_POWERS = np.arange(5.0)
_TABLE_III = (
    (6.3045e-1, 6.6658e-1, -4.5138e-1, 1.2441e-1, -1.1904e-2),
    (2.0152e-1, -4.2990e-1, 3.2532e-1, -1.0265e-1, 1.0751e-2),
    (-3.3419e-2, 5.1833e-2, -3.9229e-2, 1.2360e-2, -1.2911e-3),
    (1.6365e-3, -2.3645e-3, 1.7775e-3, -5.5495e-4, 5.7557e-5),
    (-2.6630e-5, 3.7770e-5, -2.8207e-5, 8.7275e-6, -8.9919e-7),
)

_FACTOR_LIMITS = (1e-4, 3.0)  # C_f falls from 1 to about 0.1 with depth
_LOSS_RATIO_LIMITS = (0.03, 100.0)  # to the losses in water; hydrogen and lead lie well inside
_RESIDUAL_SLACK = 1e-3  # the computed values are stored rounded
_LARGEST_RESIDUAL = 1e3
_SPREADS = ("polynomial_residual", "loss_residual", "flux_residual")


@dataclass(frozen=True)
class Correction:
    """The correction factor C_f = sum of coefficients[i][j] R^i log10(E_f)^j, with R in km w.e. and E_f in GeV.

    Get one from `paper`, `bundled`, `load` or `fitkit.fit_correction`, and pass it to `Analytic`. Calling it with
    slant depths and thresholds gives C_f.

    Attributes
    ----------
    coefficients, losses
        The polynomial, and the loss slopes that go with it.
    medium, spectrum
        What it was fitted for.
    depth_limits
        Pairs of a highest threshold in GeV and its greatest slant depth in km w.e.
    min_depth_kmwe, min_threshold_gev
        Where it begins to hold.
    report
        The residuals of a generated fit. It is empty for the paper's.

    Examples
    --------
    >>> print(f"{fitkit.Correction.paper()(5, 100):.2f}")
    0.78
    """

    coefficients: tuple[tuple[float, ...], ...]
    losses: LinearLosses
    medium: Medium
    spectrum: Spectrum
    depth_limits: tuple[tuple[float, float], ...]
    min_depth_kmwe: float = 0.0
    min_threshold_gev: float = 0.0
    report: Mapping[str, Any] = field(default_factory=dict, hash=False)

    def __repr__(self) -> str:
        origin = "generated" if self.report else "as given"
        if self == self.paper():
            origin = "the paper's"
        depths = f"{self.min_depth_kmwe:g} to {max(depth for _, depth in self.depth_limits):.3g} km w.e."
        thresholds = f"thresholds up to {self.depth_limits[-1][0]:g} GeV"
        return f"<Correction for {self.medium.name} ({origin}): {depths}, {thresholds}>"

    def __call__(self, slant_depth_kmwe: ArrayLike, threshold_gev: ArrayLike = DEFAULT_THRESHOLD_GEV) -> Array:
        """Return C_f, with a warning outside the range of its accuracy and an error where it has no meaning."""
        depth, threshold = checks.paired(
            slant_depth=checks.positive("slant depth", slant_depth_kmwe),
            threshold=checks.positive("threshold", threshold_gev, "GeV"),
        )
        deepest = self.max_depth_kmwe(threshold, depth)
        refused = outside(depth, self.min_depth_kmwe, deepest)
        if refused.any():
            raise RangeError(
                f"C_f has no meaning at {span(depth[refused])} km w.e.: at that threshold it holds from "
                f"{self.min_depth_kmwe:g} to {deepest[refused].min():.4g} km w.e.; {transport_remedy(depth, threshold)}"
            )
        accurate = deepest if self.report else _step(_steps(_PAPER_ACCURATE_DEPTHS), threshold)
        rough = outside(depth, 1, accurate) | (threshold < 1)
        if rough.any():
            stated = f"from 1 to {accurate[rough].min():.4g} km w.e., for thresholds from 1 GeV"
            warn(
                [
                    Caveat(
                        "model range",
                        f"C_f at {span(depth[rough])} km w.e., {span(threshold[rough])} GeV is accurate only {stated}",
                    )
                ]
            )
        warn(stored_warnings(self))
        return polyval(depth, self.depth_coefficients(threshold), tensor=False)

    def max_depth_kmwe(self, threshold_gev: Array, wanted_kmwe: Array | None = None) -> Array:
        """Return the greatest slant depth for each threshold, or refuse it with advice for `wanted_kmwe`."""
        highest = self.depth_limits[-1][0]
        refused = outside(threshold_gev, self.min_threshold_gev, highest)
        if refused.any():
            raise RangeError(
                f"C_f has no meaning at {span(threshold_gev[refused])} GeV: it holds for thresholds from "
                f"{max(self.min_threshold_gev, 1):g} to {highest:g} GeV; {transport_remedy(wanted_kmwe, threshold_gev)}"
            )
        return _step(self._depth_steps, threshold_gev)

    def max_threshold_gev(self, slant_depth_kmwe: Array) -> Array:
        """Return the highest threshold for each slant depth."""
        reached = [
            np.where(outside(slant_depth_kmwe, 0, deepest), 0, highest) for highest, deepest in self.depth_limits
        ]
        return np.max(reached, axis=0)

    def depth_coefficients(self, threshold_gev: Array, derivative: bool = False) -> Array:
        """Return the coefficients of R^0 to R^4 at each threshold, of C_f or of its `derivative` in E_f."""
        log_threshold = np.log10(np.maximum(threshold_gev, FLOOR_THRESHOLD_GEV))
        powers = np.power.outer(log_threshold, _POWERS)
        if derivative:
            chain = (threshold_gev >= FLOOR_THRESHOLD_GEV) / (threshold_gev * np.log(10) * log_threshold)
            powers = powers * _POWERS * chain[..., None]
        return np.inner(self._polynomial, powers)

    @cached_property
    def _energy_loss(self) -> EnergyLoss:
        return _energy_loss_of(self.report)

    @cached_property
    def _polynomial(self) -> Array:
        return np.array(self.coefficients)

    @cached_property
    def _depth_steps(self) -> tuple[Array, Array]:
        return _steps(self.depth_limits)

    def to_dict(self) -> dict[str, Any]:
        """Return the versioned document that `save` writes, in JSON types.

        >>> fitkit.Correction.paper().to_dict()["format"]
        'fitkit correction factor'
        """
        header = {"format": FORMAT, "format_version": FORMAT_VERSION, "fitkit_version": __version__}
        return plain({**header, **asdict(self), "medium": self.medium.to_dict()})

    def save(self, path: PathLike) -> None:
        """Write the correction as JSON to the file `path`.

        >>> fitkit.Correction.bundled("ice").save("ice.json")
        """
        write_text(path, to_json(self.to_dict()))

    def plot(self) -> Figure:
        """Return a figure of a generated correction against its Monte Carlo points and against the paper's.

        >>> figure = fitkit.Correction.bundled("water").plot()
        """
        from fitkit.models.analytic.correction_plot import correction_figure

        return correction_figure(self, self.paper())

    @classmethod
    def from_dict(cls, document: Mapping[str, Any], source: str = "the correction") -> Correction:
        """Return the correction whose `to_dict` is `document`. Errors call the document `source`.

        >>> paper = fitkit.Correction.paper()
        >>> fitkit.Correction.from_dict(paper.to_dict()) == paper
        True
        """
        check_format(document, FORMAT, FORMAT_VERSION, source)
        try:
            coefficients = checks.finite("a coefficient", document["coefficients"]).reshape(5, 5)
            limits = checks.positive("a depth limit", document["depth_limits"]).reshape(-1, 2)
            correction = cls(
                tuple(map(tuple, coefficients.tolist())),
                LinearLosses(**document["losses"]),
                Medium.from_dict(document["medium"]),
                Spectrum(**document["spectrum"]),
                tuple((threshold, depth) for threshold, depth in limits.tolist()),
                checks.single("min_depth_kmwe", checks.non_negative("min_depth_kmwe", document["min_depth_kmwe"])),
                checks.single(
                    "min_threshold_gev", checks.non_negative("min_threshold_gev", document["min_threshold_gev"])
                ),
                dict(document["report"]),
            )
            _require_sound(correction)
        except (KeyError, OverflowError, TypeError, ValueError) as error:
            cause = f"it has no {error}" if isinstance(error, KeyError) else error
            raise InputError(f"{source} is damaged ({cause}): make it again with `fitkit correction`") from error
        return correction

    @classmethod
    def load(cls, path: PathLike) -> Correction:
        """Return the correction in the file `path`, which `save` or `fitkit correction` wrote.

        >>> fitkit.Correction.bundled("ice").save("ice.json")
        >>> fitkit.Correction.load("ice.json").medium.name
        'ice'
        """
        return cls.from_dict(read_document(path, FORMAT, FORMAT_VERSION), str(path))

    @classmethod
    def paper(cls) -> Correction:
        """Return the paper's Table III and its two slopes, for pure water.

        >>> fitkit.Correction.paper().depth_limits[0]
        (100.0, 23.23)
        """
        return cls(_TABLE_III, TWO_SLOPES, get_medium("water"), SPECTRA["kbs"], PAPER_DEPTH_LIMITS)

    @classmethod
    def bundled(cls, medium: str | Medium) -> Correction:
        """Return the correction that fitkit's own Monte Carlo gives for `medium`, one of the four named media.

        >>> fitkit.Correction.bundled("standard-rock").medium.name
        'standard-rock'
        """
        medium = get_medium(medium)
        if medium.name not in MEDIA or medium != get_medium(medium.name):
            raise not_bundled(medium, USE_TRANSPORT)
        with as_file(files("fitkit.models") / "bundled" / f"{medium.name}-correction.json") as path:
            return cls.load(path)


def stored_warnings(correction: Correction) -> list[Caveat]:
    """Return the warnings that were given when the correction was fitted."""
    return [Caveat("model range", text) for text in correction.report.get("warnings", ())]


def not_bundled(medium: Medium, other_remedy: str) -> RangeError:
    """Return the refusal of a medium for which no correction comes with fitkit."""
    return RangeError(
        f"no C_f is bundled for the medium {medium.name!r}: {other_remedy}; or make one with `fitkit survival` and "
        "`fitkit correction`, and give it as --correction FILE, or in Python as "
        "model=fitkit.Analytic(fitkit.Correction.load(FILE))"
    )


def _energy_loss_of(report: Mapping[str, Any]) -> EnergyLoss:
    """The losses of the table that a polynomial was fitted to. The paper's has no report, and the default losses."""
    table = dict(report.get("table", {}))
    return EnergyLoss(table.get("cross_sections", DEFAULT_CROSS_SECTIONS), table.get("loss_scales", {}))


def _steps(pairs: tuple[tuple[float, float], ...]) -> tuple[Array, Array]:
    """The thresholds past which the greatest depth changes, and those depths."""
    thresholds, depths = np.array(pairs).T
    return thresholds[:-1] * (1 + 1e-9), depths


def _step(steps: tuple[Array, Array], threshold_gev: Array) -> Array:
    return steps[1][steps[0].searchsorted(threshold_gev)]


def _require_sound(correction: Correction) -> None:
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


def _require_sound_report(correction: Correction) -> None:
    """The report holds the values that the polynomial was fitted to, so it shows a changed coefficient too."""
    report = correction.report
    _energy_loss_of(report)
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
