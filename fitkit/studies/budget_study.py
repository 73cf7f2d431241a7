"""Make a systematic budget: one fit under each variation, and the shifts added up."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from fitkit.checks import Array
from fitkit.errors import InputError
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.results.band import vertical_flux
from fitkit.fitting.results.record import FitRecord, fit_problem
from fitkit.fitting.search.curvature import fisher_covariance
from fitkit.models.transport.loss_errors import STANDARD_LOSS_ERRORS
from fitkit.progress import progress_bar
from fitkit.studies.budget import FLUX, Budget, BudgetEntry, BudgetRow, Sides, group_sides, in_quadrature
from fitkit.studies.groups.catalogue import standard_variations
from fitkit.studies.groups.comparisons import comparisons
from fitkit.studies.refits import NO_EFFECT, Refits, positive_parameters
from fitkit.studies.variations import Variation

_FLUX_UNIT = "cm-2 s-1 sr-1 GeV-1"
_SAME_FIT = 1e-3  # in errors
_NOTICEABLE = 0.1  # of the fit's error


def make_budget(
    problem: Problem, extra: Sequence[Variation], sizes: Mapping[str, float], all_groups: bool, progress: bool
) -> Budget:
    """Fit a problem, and fit it again under the standard variations and the `extra` ones."""
    if not problem.of_interest:
        raise InputError("every parameter is fixed, so nothing can shift: free one")
    baseline = fit_problem(problem)
    standard, not_varied = standard_variations(problem, sizes, all_groups)
    queue: list[tuple[str | None, Variation]] = [(name, item) for name, group in standard.items() for item in group]
    queue += [(None, variation) for variation in extra]
    refits, rows = Refits(baseline), []
    reasons: dict[str, str] = {}
    for group, variation in progress_bar(queue, show=progress, desc="variations"):
        row = refits.row(variation)
        is_idle = row.status == "not applicable" or (group not in sizes and _changes_nothing(row, baseline))
        if group is not None and is_idle:
            reasons.setdefault(group, NO_EFFECT)
        elif group is not None and row.status != "done" and not row.in_total:
            reasons.setdefault(group, row.note)
        else:
            rows.append((group, row))
    not_varied |= {group: reason for group, reason in reasons.items() if group not in dict(rows)}
    kept = tuple(row for _, row in rows)
    further = comparisons(problem, sizes, taken={row.name for row in kept}) if all_groups else []
    compared = tuple(refits.row(variation) for variation in progress_bar(further, show=progress, desc="comparisons"))
    parameters, flux = _entries(baseline, kept)
    unmet = [f"`vary` has no effect on {name}: {not_varied[name]}" for name in not_varied if sizes.get(name)]
    floated = [group for group in dict(rows) if group in sizes and any(item.floats for item in standard[group])]
    unmet += [
        f"`vary` does not change the total for {group}, which floats in the fit: "
        f"set its size with `{'loss_error' if group in STANDARD_LOSS_ERRORS else 'depth_error'}`"
        for group in floated
    ]
    return Budget(
        baseline=baseline,
        parameters=parameters,
        flux=flux,
        flux_energy_gev=baseline.flux_to_quote.energy_gev if baseline.flux_to_quote else None,
        rows=kept,
        comparisons=compared,
        not_varied=not_varied,
        warnings=(*_gaps(kept, [*parameters.values(), *([flux] if flux else [])]), *unmet),
    )


def _changes_nothing(row: BudgetRow, baseline: FitRecord) -> bool:
    """As another cosine does to vertical data. The fit is then the baseline's over again."""
    if row.chi2 is None or abs(row.chi2 - baseline.chi2) > _SAME_FIT**2:
        return False
    errors = {name: item.error or 0.0 for name, item in baseline.parameters.items()}
    return all(abs(row.shifts.get(name, 0.0)) <= _SAME_FIT * error for name, error in errors.items())


def _entries(baseline: FitRecord, rows: Sequence[BudgetRow]) -> tuple[dict[str, BudgetEntry], BudgetEntry | None]:
    problem = baseline.problem
    jacobian = problem.linearise(baseline.best)[1]
    floating = fisher_covariance(problem, jacobian)
    # Nuisances that change nothing are as good as frozen.
    is_result = np.array([item.of_interest for item in problem.parameters])
    frozen = fisher_covariance(problem, jacobian * is_result[:, None]) * np.outer(is_result, is_result)

    def entry(
        name: str, label: str, unit: str, value: float, status: str, fit: Sides | None, slopes: Array
    ) -> BudgetEntry:
        is_log = name == FLUX or name in positive_parameters(problem)
        if fit is None:
            return BudgetEntry(name, label, unit, is_log, value, status, None, None, None, {}, None, None)
        error = (fit.low + fit.high) / 2
        statistical = error * math.sqrt((slopes @ frozen @ slopes) / (slopes @ floating @ slopes))
        groups = group_sides(rows, name)
        systematic = total = None
        if None not in groups.values():
            systematic = in_quadrature(value, filter(None, groups.values()), is_log)
            total = in_quadrature(value, (fit, systematic), is_log)
        return BudgetEntry(name, label, unit, is_log, value, status, statistical, error, fit, groups, systematic, total)

    parameters = {}
    for parameter, slopes in zip(problem.parameters, np.eye(len(is_result)), strict=True):
        if parameter.free and parameter.of_interest:
            found = baseline.parameters[parameter.name]
            low, high = found.interval
            closed = found.status != "undetermined" and low is not None and high is not None
            fit = Sides(found.value - low, high - found.value) if closed else None  # type: ignore[operator]
            parameters[parameter.name] = entry(
                parameter.name, found.label, found.unit, found.value, found.status, fit, slopes
            )
    quoted = baseline.flux_to_quote
    if quoted is None:
        return parameters, None
    flux_slopes = vertical_flux(problem, baseline.best, np.array([quoted.energy_gev]))[1][:, 0]
    fit = Sides(quoted.flux - quoted.low, quoted.high - quoted.flux)
    return parameters, entry(FLUX, "flux", _FLUX_UNIT, quoted.flux, "measured", fit, flux_slopes)


def _gaps(rows: Sequence[BudgetRow], entries: Sequence[BudgetEntry]) -> Iterator[str]:
    """Say where the total may be too small, or is missing."""
    if missing := [row.name for row in rows if row.in_total and row.status in ("failed", "out of range")]:
        yield f"the total leaves out {', '.join(missing)}, which could not be fitted"
    measured = [entry for entry in entries if entry.status == "measured"]
    done = [row for row in rows if row.status == "done"]
    for entry in measured:
        if lost := [row.name for row in done if row.in_total and entry.name not in row.shifts]:
            yield f"{entry.name} has no total, since it is undetermined under {', '.join(lost)}"
    for row in done:
        if row.group != "cross sections" or row.in_total:
            continue
        beyond = [entry.name for entry in measured if _exceeds_losses(row, done, entry)]
        if beyond:
            yield (
                f'the row "{row.name}" moves {" and ".join(beyond)} more than the energy losses do, and is not in '
                'the total: `vary={"cross_sections": 1}` adds it'
            )


def _exceeds_losses(other_set: BudgetRow, rows: Sequence[BudgetRow], entry: BudgetEntry) -> bool:
    largest = [
        max((abs(row.shifts.get(entry.name, 0.0)) for row in rows if row.group == process), default=0.0)
        for process in STANDARD_LOSS_ERRORS
    ]
    shift = abs(other_set.shifts.get(entry.name, 0.0))
    return shift > max(math.hypot(*largest), _NOTICEABLE * (entry.fit_error or 0.0))
