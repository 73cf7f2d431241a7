"""A problem as an iminuit cost in physical parameters, and sums of such costs."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from iminuit.cost import Cost, CostSum

from fitkit.checks import ROUNDING, Array
from fitkit.data.dataset import Dataset, for_joint_fit
from fitkit.errors import InputError
from fitkit.fitting.problem.datasets import is_repeated
from fitkit.fitting.problem.parameters import Parameter
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.problem.shared_simulation import simulated_points
from fitkit.fitting.problem.term import Term

_TINY = 1e-100  # Minuit can put a parameter exactly on its limit of zero


class ProblemCost(CostSum):
    """A problem's chi2 in its free physical parameters. It is infinite outside their domains.

    It is a CostSum, of one summand, so that it has a say in every sum that it enters: see `_Summands`. `given` has the
    datasets as they were before the problem smoothed their errors in events.
    """

    __len__ = __getitem__ = __iter__ = __contains__ = __reversed__ = None

    def __init__(self, problem: Problem, verbose: int, given: Sequence[Dataset]) -> None:
        self._problem = problem
        self._shares_in_events = [data for data in given if _has_shared_error_in_events(data)]
        floating = [problem.parameters[index] for index in problem.free]
        self._is_log = np.array([item.is_log for item in floating], dtype=bool)
        self._lowest, self._highest = np.array([_domain(problem, item) for item in floating]).reshape(-1, 2).T
        self._is_log_normal = np.array([item.is_log and item.prior is not None for item in floating], dtype=bool)
        self._limits = {item.name: _limits(problem, item) for item in floating}
        every_prior = [True] * (problem.size - problem.point_count)
        super().__init__(_Summand(self, list(self._limits), every_prior, verbose))
        self._items: list[Cost] = _Summands(self._items)

    def __bool__(self) -> bool:
        return True

    def __add__(self, other: Cost | float) -> CostSum:
        return _JointSum(self, other)

    def __radd__(self, other: Cost | float) -> CostSum:
        return _JointSum(other, self)

    def _ndata(self) -> int:
        return self._problem.size

    def _has_grad(self) -> bool:
        return True

    def _value(self, args: Sequence[float], rows: Any = slice(None)) -> float:
        x = self._coordinates(args)
        if x is None:
            return math.inf  # not NaN, which would spoil the minimum that iminuit subtracts from a whole scan
        residuals = self._problem.residuals(x)[rows]
        return float(residuals @ residuals)

    def _grad(self, args: Sequence[float], rows: Any = slice(None)) -> Array:
        x = self._coordinates(args)
        if x is None:
            return np.full(len(args), math.nan)
        residuals, jacobian = self._problem.linearise(x)
        gradient = 2 * jacobian[self._problem.free][:, rows] @ residuals[rows]
        return gradient / np.where(self._is_log, np.maximum(args, _TINY), 1.0)

    def _in_order(self, args: Any) -> Sequence[float]:
        """Values that carry names, as `minuit.values` does, are taken by them: a sum has its own order, and more."""
        if hasattr(args, "to_dict"):
            args = args.to_dict()
        if not isinstance(args, Mapping):
            return args
        names = list(self._limits)
        missing = [name for name in names if name not in args]
        if not missing:
            return [args[name] for name in names]
        # Minuit's `name` gives parameters other names, but leaves them in their places.
        has_moved = any(new != old and new in names for new, old in zip(args, names, strict=False))
        if len(args) == len(names) and not has_moved:
            return list(args.values())
        raise InputError(f"the values have no {', '.join(missing)}: give a list of {', '.join(names)}, in that order")

    def _coordinates(self, args: Sequence[float]) -> Array | None:
        """None outside the domain, where scans go, and for the NaN that MINOS tries when it loses its way."""
        try:
            values = np.array(args, dtype=float)
        except (TypeError, ValueError):
            values = np.empty((0, 0))
        if values.shape != self._is_log.shape:
            raise InputError(f"the cost takes the numbers {', '.join(self._limits)}, in that order")
        inside = np.minimum(np.maximum(values, self._lowest), self._highest)
        if not np.isfinite(values).all() or (np.abs(values - inside) > ROUNDING).any():
            return None
        if not inside[self._is_log_normal].all():  # a log-normal prior rules zero out
            return None
        inside[self._is_log] = np.log(np.maximum(inside[self._is_log], _TINY))
        x = self._problem.start.copy()
        x[self._problem.free] = inside
        return x


class _Summand(Cost):
    """A cost in a sum, without the priors that the sum has already, and with some nuisances renamed."""

    def __init__(self, cost: ProblemCost, names: Sequence[str], counted_priors: Sequence[bool], verbose: int) -> None:
        super().__init__(dict(zip(names, cost._limits.values(), strict=True)), verbose)
        self.whole, self._counted_priors = cost, np.array(counted_priors, dtype=bool)
        self.is_whole = all(counted_priors) and list(names) == list(cost._limits)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "whole":
            raise AttributeError(name)
        return getattr(self.whole, name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "mask":
            self.whole.mask = value
        else:
            super().__setattr__(name, value)

    @property
    def _rows(self) -> Array:
        return np.append(np.ones(self.whole._problem.point_count, bool), self._counted_priors)

    def _ndata(self) -> int:
        return int(self._rows.sum())

    def _has_grad(self) -> bool:
        return True

    def _value(self, args: Sequence[float]) -> float:
        return self.whole._value(args, self._rows)

    def _grad(self, args: Sequence[float]) -> Array:
        return self.whole._grad(args, self._rows)


class _JointSum(CostSum):
    def __getitem__(self, key: Any) -> Any:
        """A cost that enters the sum unchanged is given back as itself."""
        item = super().__getitem__(key)
        if isinstance(item, _Summand) and item.is_whole:
            return item.whole
        return item

    def __add__(self, other: Cost | float) -> CostSum:
        return _JointSum(self, other)

    def __radd__(self, other: Cost | float) -> CostSum:
        return _JointSum(other, self)


class _Summands(list[Cost]):
    """The parts of a sum that has a cost of fitkit's.

    iminuit makes every sum, `CostSum(a, b)` too, by adding the parts' lists to a plain one. Python then asks this
    list for the result. iminuit has no public means to the same end.
    """

    def __radd__(self, earlier: Iterable[Cost]) -> _Summands:
        return _joined([*earlier, *self])

    def __iadd__(self, later: Iterable[Cost]) -> _Summands:  # type: ignore[misc]
        return _joined([*self, *later])


def _joined(parts: Sequence[Cost]) -> _Summands:
    """The parts as one cost of all the datasets has them: each prior counts once, and each set has its nuisances."""
    items = _Summands(item.whole if isinstance(item, _Summand) else item for item in parts)
    costs = [item for item in items if isinstance(item, ProblemCost)]
    terms = [term for cost in costs for term in cost._problem.terms]
    names = _dataset_names(terms)
    _refuse_split_table(terms)
    for first, second in itertools.combinations(costs, 2):
        _refuse_split_error(first, second)
    seen: set[frozenset[tuple[str, float, float]]] = set()
    for place, item in enumerate(items):
        if not isinstance(item, ProblemCost):
            continue
        problem = item._problem
        renamed = [_renamed(parameter, {t.name: names[t] for t in problem.terms}) for parameter in problem.parameters]
        priors = _prior_rows(problem, renamed)
        is_new = [row not in seen for row in priors]
        constrained = {name for row in seen for name, _, _ in row}
        both = constrained.intersection(name for row in set(priors) - seen for name, _, _ in row)
        if both:
            raise InputError(f"the costs have different priors on {', '.join(sorted(both))}: give it in one cost only")
        seen.update(priors)
        arguments = [renamed[index] for index in problem.free]
        items[place] = _Summand(item, arguments, is_new, item.verbose)
    return items


def _dataset_names(terms: Sequence[Term]) -> dict[Term, str]:
    """Number the different datasets that have one name. Masked parts of one dataset stay one."""
    firsts: list[Term] = []
    for place, term in enumerate(terms):
        same = [other for other in terms[:place] if is_repeated(other.dataset, term.dataset)]
        if any((other.used & term.used).any() for other in same):
            raise InputError(f"{term.name} is in two of the costs, which would shrink the errors: add it once")
        firsts.append(same[0] if same else term)
    distinct = list(dict.fromkeys(firsts))
    names = [term.dataset.name for term in distinct]
    return {
        term: first.dataset.name + (f" #{distinct.index(first) + 1}" if names.count(first.dataset.name) > 1 else "")
        for term, first in zip(terms, firsts, strict=True)
    }


def _refuse_split_table(terms: Sequence[Term]) -> None:
    """Variables of one table share their labelled errors only where one cost has them all."""
    with_errors = [term.dataset for term in terms if term.modifiers]
    distinct = [
        data for place, data in enumerate(with_errors) if not any(is_repeated(data, d) for d in with_errors[:place])
    ]
    for dataset, joined in zip(distinct, for_joint_fit(distinct), strict=True):
        if joined is not dataset:
            raise InputError(
                f"{dataset.name} shares its labelled errors with another variable of its table: give them to one "
                "cost, as a list"
            )


def _has_shared_error_in_events(dataset: Dataset) -> bool:
    return any(error.shared and error.signal is not None for error in dataset.labelled_errors.values())


def _refuse_split_error(first: ProblemCost, second: ProblemCost) -> None:
    """Refuse the errors that only a problem of all their datasets can share."""
    remedy = "give them to one cost, as a list"
    for one, other in itertools.product(first._problem.terms, second._problem.terms):
        if simulated_points(one).keys() & simulated_points(other).keys():
            raise InputError(f"{one.name} and {other.name} share one simulation, and so its error: {remedy}")
    if not (first._problem.options.systematics and second._problem.options.systematics):
        return
    for data, partner in itertools.product(first._shares_in_events, second._shares_in_events):
        if not is_repeated(data, partner):
            raise InputError(f"{data.name} and {partner.name} have a shared error that is given in events: {remedy}")


def _renamed(parameter: Parameter, names: Mapping[str, str]) -> str:
    owner = parameter.nuisance.dataset if parameter.nuisance else None
    return parameter.name if owner is None else parameter.name.removesuffix(f"[{owner}]") + f"[{names[owner]}]"


def _prior_rows(problem: Problem, names: Sequence[str]) -> list[frozenset[tuple[str, float, float]]]:
    """Each residual of the priors, as the name, centre and slope of every parameter in it."""
    centres = [item.prior.centre if item.prior else 0.0 for item in problem.parameters]
    return [
        frozenset((names[index], centres[index], slopes[index]) for index in np.flatnonzero(slopes).tolist())
        for slopes in problem.penalty.slopes.T
    ]


def _domain(problem: Problem, parameter: Parameter) -> tuple[float, float]:
    if parameter.nuisance is None:
        return problem.options.spectrum.parameter(parameter.name).domain
    if parameter.nuisance.ends_at_limits:  # it would carry the model out of its range
        return parameter.physical(parameter.low), parameter.physical(parameter.high)
    return -math.inf, math.inf


def _limits(problem: Problem, parameter: Parameter) -> tuple[float, float]:
    """What Minuit is told: the domain, unless that is so wide that Minuit's transformation would lose digits."""
    if parameter.nuisance and parameter.nuisance.ends_at_limits:
        return _domain(problem, parameter)
    if parameter.is_log:
        return 0.0, math.inf
    if parameter.nuisance or parameter.bounded_at_zero:
        return parameter.low, parameter.high
    return _domain(problem, parameter)
