"""Variations of what holds the fit besides the data: its priors, and the nuisances that it does not float."""

from __future__ import annotations

from fitkit.fitting.problem.problem import Problem
from fitkit.studies.groups.physics import Group
from fitkit.studies.variations import StandardVariation

_WIDENING = 1.0  # doubled


def priors(problem: Problem, size: float | None) -> Group:
    """The priors of the spectrum, wider by 1 + size."""
    if not any(item.prior and not item.nuisance for item in problem.parameters):
        return "there are none"
    size = size or _WIDENING
    name = "priors' widths doubled" if size == 1 else f"priors' widths {100 * size:+.3g}%"
    wider = problem.options.moved_priors(widen=1 + size)
    return [StandardVariation(name, options={"priors": wider}, group="priors", size=size)]


def nuisances(problem: Problem, size: float | None) -> Group:
    """Each stated error of the data that the fit does not float, at `size` sigma to each side."""
    stated = Problem(problem.datasets, problem.options.changed(systematics=True), problem.projections)
    held = [item for item in stated.parameters if not item.of_interest and not problem.floats(item.name)]
    all_held = {"systematics": True, "fix": [*problem.options.fix, *(item.name for item in held)]}
    sigmas, rows = size or 1.0, []
    for item in held:
        if item.nuisance is None or item.nuisance.budget_group != "nuisances":
            continue
        for pull in (sigmas, -sigmas):
            rows.append(
                StandardVariation(
                    f"{item.name} {pull:+g} sigma",
                    options={"values": {item.name: item.start + pull}},
                    reference=all_held,
                    group=item.name,
                    size=item.nuisance.error and pull * item.nuisance.error,
                )
            )
    return rows or "every stated error floats in the fit"
