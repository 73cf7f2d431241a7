"""Priors: how users state them, and their penalty."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from fitkit import checks
from fitkit.caveats import Caveat
from fitkit.checks import Array, Mask
from fitkit.data.dataset import Dataset
from fitkit.errors import InputError
from fitkit.physics.spectrum.family import SeaLevelSpectrum

if TYPE_CHECKING:
    from fitkit.fitting.problem.options import FitOptions

_WIDEST_LOG_PRIOR = 5.0
_LEAST_EIGENVALUE = 1e-10  # of a correlation matrix that is not singular


class Prior(NamedTuple):
    """A normal prior. For A0, B0, E_pi, E_K and E_knee it is log-normal, and `width` is that of the logarithm."""

    centre: float
    width: float


class CorrelatedPrior(NamedTuple):
    """A normal prior on several parameters. The covariance is that of the logarithm of those that are log-normal."""

    centres: ArrayLike
    covariance: ArrayLike


@dataclass(frozen=True, eq=False)
class EarlierInputs:
    """What the fit behind a prior rests on, so that it can be repeated, and so that its data do not count twice.

    Attributes
    ----------
    datasets, set_names, used, options, coordinates
        Its data, the points of each set that it used, its options and its minimum.
    names, is_whole
        The parameters of the prior, and whether those are all that it shares with other fits.
    shared_errors
        The size of each nuisance among them.
    caveats
        Its warnings that hold for whatever rests on it.
    """

    datasets: tuple[Dataset, ...]
    set_names: tuple[str, ...]
    used: tuple[Mask, ...]
    options: FitOptions
    coordinates: Mapping[str, float]
    names: tuple[str, ...]
    is_whole: bool
    shared_errors: Mapping[str, float | None]
    caveats: tuple[Caveat, ...]

    def all_datasets(self) -> list[Dataset]:
        """Return its data, and those behind its own prior."""
        before = self.options.earlier
        return [*self.datasets, *(before.all_datasets() if before else ())]

    def to_dict(self) -> dict[str, Any]:
        """Return the inputs as JSON types."""
        thresholds_gev = np.concatenate([dataset.energy_gev for dataset in self.datasets])
        return {
            **vars(self),
            "datasets": [dataset.to_dict() for dataset in self.datasets],
            "used": [np.flatnonzero(used).tolist() for used in self.used],
            "options": self.options.to_dict(thresholds_gev),
            "caveats": [[caveat.topic, caveat.text, caveat.short] for caveat in self.caveats],
        }

    @classmethod
    def from_dict(cls, document: Mapping[str, Any], later: FitOptions) -> EarlierInputs:
        """Invert `to_dict`. A saved prior has the physics of the `later` fit, so the two share one model again."""
        datasets = tuple(map(Dataset.from_dict, document["datasets"]))
        used = (np.isin(np.arange(len(data)), rows) for data, rows in zip(datasets, document["used"], strict=True))
        options = type(later).from_dict(document["options"])
        spectrum = later.spectrum.replace(**options.spectrum.values)
        return cls(
            datasets=datasets,
            set_names=tuple(map(str, document["set_names"])),
            used=tuple(used),
            options=replace(options, model=later.model, spectrum=spectrum),
            coordinates={name: float(value) for name, value in document["coordinates"].items()},
            names=tuple(map(str, document["names"])),
            is_whole=bool(document["is_whole"]),
            shared_errors=dict(document["shared_errors"]),
            caveats=tuple(Caveat(*map(str, parts)) for parts in document["caveats"]),  # type: ignore[arg-type]
        )


class ResultPrior(CorrelatedPrior):
    """A prior that is the result of a fit. It remembers that fit's `inputs`, so that no data count twice."""

    inputs: EarlierInputs

    def __repr__(self) -> str:
        centres = ", ".join(f"{centre:.4g}" for centre in np.ravel(self.centres))
        return f"<prior from an earlier fit: centres {centres}, and their covariance>"


class EarlierFit(Protocol):
    """A result, which can serve as the prior of a new fit."""

    def as_prior(self) -> PriorMapping: ...


# A name with (centre, width) or None, or a tuple of names with (centres, covariance).
PriorMapping = Mapping[Any, tuple[ArrayLike, ArrayLike] | None]
Priors = bool | PriorMapping | EarlierFit
Correlations = Mapping[tuple[str, ...], tuple[tuple[float, ...], ...]]


def default_priors(spectrum: SeaLevelSpectrum) -> dict[str, Prior]:
    """Return the priors that a family of spectra has unless the user drops them."""
    return {item.name: Prior(*item.prior) for item in spectrum.parameters if item.prior}


def as_mapping(priors: Priors) -> PriorMapping | None:
    """Return the priors that are stated one by one, or None for True and False."""
    if isinstance(priors, Mapping):
        return priors
    if hasattr(priors, "as_prior"):
        return priors.as_prior()
    if priors is not None and not (isinstance(priors, int | np.bool_) and priors in (0, 1)):
        raise InputError("`priors` must be True, False, an earlier result or a mapping such as {'gamma': (2.7, 0.05)}")
    return None


def earlier_inputs(priors: PriorMapping) -> EarlierInputs | None:
    """Return the inputs of the fit from which one of these priors came, if any did."""
    return next((prior.inputs for prior in priors.values() if isinstance(prior, ResultPrior)), None)


def names_in(priors: PriorMapping) -> list[str]:
    """Return every parameter that these priors name."""
    return [name for key in priors for name in (key if isinstance(key, tuple) else (key,))]


def merged(
    priors: Mapping[str, Prior], correlations: Correlations, stated: PriorMapping, spectrum: SeaLevelSpectrum
) -> tuple[dict[str, Prior], Correlations]:
    """Return each parameter's own prior and their correlations, with the `stated` ones in place of the old."""
    names = names_in(stated)
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{name} has two priors: give it one")
    result = dict(priors)
    groups = dict(without(correlations, names))
    logs = {item.name for item in spectrum.parameters if item.log}
    for key, prior in stated.items():
        group = key if isinstance(key, tuple) else (key,)
        if prior is None:
            result = {name: kept for name, kept in result.items() if name not in group}
            continue
        if isinstance(key, tuple):
            centres, widths, correlation = _correlated(key, prior)
            if len(key) > 1:
                groups[key] = tuple(map(tuple, correlation.tolist()))
        else:
            pair = checks.finite(f"the prior of {key}", prior)  # type: ignore[arg-type]
            if pair.shape != (2,):
                raise InputError(f"the prior of {key} must be (centre, width), or None for no prior")
            centres, widths = pair[:1], checks.positive(f"the width of the prior of {key}", pair[1:])
        for name, centre, width in zip(group, centres.tolist(), widths.tolist(), strict=True):
            if name in logs:
                _check_log_normal(name, centre, width)
            result[name] = Prior(centre, width)
    return result, groups


def without(correlations: Correlations, names: Iterable[str]) -> Correlations:
    """Return the correlations that remain when these parameters are integrated out."""
    dropped, groups = set(names), {}
    for group, matrix in correlations.items():
        kept = [place for place, name in enumerate(group) if name not in dropped]
        if len(kept) > 1:
            groups[tuple(group[row] for row in kept)] = tuple(tuple(matrix[row][k] for k in kept) for row in kept)
    return groups


def stated(priors: Mapping[str, Prior], correlations: Correlations) -> dict[Any, Any]:
    """Invert `merged`: return the priors as a user would state them."""
    correlated = {name for group in correlations for name in group}
    mapping: dict[Any, Any] = {name: prior for name, prior in priors.items() if name not in correlated}
    for group, correlation in correlations.items():
        centres, widths = np.array([priors[name] for name in group]).T
        mapping[group] = CorrelatedPrior(centres, np.outer(widths, widths) * correlation)
    return mapping


def conditional(centres: Array, covariance: Array, held: Sequence[bool], values: Array) -> tuple[Array, Array]:
    """Return the centres and covariance of a normal prior's other parameters, with some `held` at their `values`."""
    fixed = np.array(held)
    gain = np.linalg.solve(covariance[np.ix_(fixed, fixed)], covariance[np.ix_(fixed, ~fixed)]).T
    return (
        centres[~fixed] + gain @ (values - centres)[fixed],
        covariance[np.ix_(~fixed, ~fixed)] - gain @ covariance[np.ix_(fixed, ~fixed)],
    )


def _correlated(names: tuple[str, ...], prior: Any) -> tuple[Array, Array, Array]:
    what, size = f"the prior of {', '.join(map(str, names))}", len(names)
    form = f"{what} must be ({size} centres, a {size} x {size} covariance)"
    if not (isinstance(prior, tuple | list) and len(prior) == 2):
        raise InputError(form)
    centres, covariance = checks.finite(what, prior[0]), checks.finite(what, prior[1])
    if centres.shape != (size,) or covariance.shape != (size, size) or not size:
        raise InputError(form)
    widths = np.sqrt(checks.positive(f"each variance in {what}", np.diag(covariance)))
    correlation = covariance / widths / widths[:, None]
    if np.abs(correlation - correlation.T).max() > 1e-6 or np.linalg.eigvalsh(correlation)[0] < _LEAST_EIGENVALUE:
        raise InputError(f"the covariance in {what} is not symmetric and positive definite: give it with more digits")
    return centres, widths, (correlation + correlation.T) / 2


def _check_log_normal(name: str, centre: float, width: float) -> None:
    if centre <= 0:
        raise InputError(f"the centre of the prior of {name} must be above zero, not {centre:g}")
    if width > _WIDEST_LOG_PRIOR:
        raise InputError(f"the prior of {name} is log-normal: for a width of 10% give 0.1, not {width:g}")
