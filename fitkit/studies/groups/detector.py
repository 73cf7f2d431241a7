"""Variations of what is known, or assumed, about the detector and its data."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from fitkit.data.dataset import Dataset
from fitkit.fitting.problem.curved_earth import could_be_curved, curved
from fitkit.fitting.problem.modifiers.depth import depth_name
from fitkit.fitting.problem.modifiers.multiplicity import SIMULATED_BUNDLES, selected_events
from fitkit.fitting.problem.problem import Problem
from fitkit.physics.bundles import BUNDLES
from fitkit.studies.groups.physics import FLOATS_NOTE, Group
from fitkit.studies.variations import DataChange, StandardVariation

ASSUMED_THRESHOLD_SIZE = 1.0  # doubled and halved
_LOWEST_THRESHOLD_GEV = 1.0


def threshold(problem: Problem, size: float | None) -> Group:
    """Times and over 1 + size. Unless the user asks, a threshold that was stated is taken as known."""
    with_threshold = [dataset for dataset in problem.datasets if dataset.has_threshold]
    chosen = [dataset for dataset in with_threshold if size or dataset.threshold_assumed]
    if not chosen:
        return "it was stated" if with_threshold else "these data have none"
    if size:
        return threshold_variations(chosen, size)
    return threshold_variations(chosen, ASSUMED_THRESHOLD_SIZE, note="assumed")


def threshold_variations(chosen: Sequence[Dataset], size: float, note: str = "") -> list[StandardVariation]:
    rows = []
    for factor in (1 + size, 1 / (1 + size)):
        label = {2.0: "doubled", 0.5: "halved"}.get(factor, f"{100 * (factor - 1):+.3g}%")
        change = only(chosen, partial(_with_threshold, factor))
        rows.append(StandardVariation(f"threshold {label}", change, group="threshold", size=factor - 1, note=note))
    return rows


def depth_scale(problem: Problem, size: float | None) -> Group:
    """Each set's depths, up and down by their stated error. Sets have independent errors, so each is a group."""
    at_depth = [term for term in problem.terms if not term.dataset.at_sea_level]
    chosen = [term for term in at_depth if size or term.dataset.depth_error]
    if not chosen:
        return "it has no stated error" if at_depth else "these data are at the surface"
    rows = []
    for term in chosen:
        floats = problem.floats(depth_name(term.name))
        group = "depth scale" if len(chosen) == 1 else f"depth scale[{term.name}]"
        error = size or term.dataset.depth_error
        for label, change in (("up", error), ("down", -error)):
            rows.append(
                StandardVariation(
                    f"{group} {label}",
                    only([term.dataset], partial(Dataset.deeper, factor=1 + change)),
                    group=group,
                    in_total=not floats,
                    size=change,
                    note=FLOATS_NOTE if floats else "",
                    floats=floats,
                )
            )
    return rows


def height(problem: Problem, size: float | None) -> Group:
    """The detector's height, which is taken as known unless the user gives a size."""
    chosen = [dataset for dataset in problem.datasets if dataset.height_kmwe]
    if not chosen or not size:
        return "it was stated" if chosen else "these data have none"
    return [
        StandardVariation(
            f"height {100 * change:+.3g}%",
            only(chosen, partial(_with_height, 1 + change)),
            group="height",
            size=change,
        )
        for change in (size, -size)
    ]


def bundles(problem: Problem, size: float | None) -> Group:
    """Every other formula for the multiplicity. Its stated error stands for this same doubt, so it is only shown."""
    rows = _simulated_bundles(problem)
    for name in BUNDLES:
        chosen = [dataset for dataset in problem.datasets if dataset.bundles not in (None, name)]
        counted = size is None and all(dataset.multiplicity_error for dataset in chosen)
        if chosen:
            rows.append(
                StandardVariation(
                    f"bundles: {name}",
                    only(chosen, partial(Dataset.replace, bundles=name)),
                    group="bundles",
                    choice=name,
                    in_total=not counted,
                    note="the multiplicity's error counts this" if counted else "",
                )
            )
    if rows:
        return rows
    if any(map(selected_events, problem.datasets)):
        return "the simulation has them, and their rate does not float"
    return "these data use no formula for them"


def _simulated_bundles(problem: Problem) -> list[StandardVariation]:
    """The simulated rate of bundles, at one sigma to each side. If it does not float, `nuisances` has these rows."""
    if not problem.floats(SIMULATED_BUNDLES):
        return []
    scale = problem.parameters[problem.index(SIMULATED_BUNDLES)].nuisance
    assert scale is not None
    rows = []
    for pull in (1.0, -1.0):
        change = scale.physical(pull) - 1
        rows.append(
            StandardVariation(
                f"rate of bundles {change:+.0%}",
                options={"values": {SIMULATED_BUNDLES: pull}},
                reference={"fix": [*problem.options.fix, SIMULATED_BUNDLES]},
                group="rate of bundles",
                in_total=False,
                size=change,
                note=FLOATS_NOTE,
                floats=True,
            )
        )
    return rows


def surface(problem: Problem, size: float | None) -> Group:
    """The Earth's curvature, for the sets that leave it out."""
    chosen = [dataset for dataset in problem.datasets if could_be_curved(dataset)]
    if not chosen:
        return "no slant depth rests on a flat surface"
    return [StandardVariation("curved surface", only(chosen, curved), group="surface")]


def reading(problem: Problem, size: float | None) -> Group:
    """Vertical-equivalent data as true vertical intensities, where their source does not say which they are."""
    either = [dataset for dataset in problem.datasets if dataset.traits.times_cosine]
    chosen = [dataset for dataset in either if size or dataset.kind_assumed]
    if not chosen:
        return "the kind of data is known"
    return [read_as_true_vertical(chosen, note="" if size else "assumed")]


def read_as_true_vertical(chosen: Sequence[Dataset], note: str = "") -> StandardVariation:
    return StandardVariation("read as true vertical", only(chosen, _as_true_vertical), group="reading", note=note)


def datasets(problem: Problem, size: float | None) -> Group:
    """Each set left out. Fewer data move a result by chance, which the fit's error already holds."""
    if len(problem.terms) == 1:
        return "there is only one"
    return each_left_out(problem, in_total=size is not None)


def each_left_out(problem: Problem, in_total: bool = False) -> list[StandardVariation]:
    return [
        StandardVariation(
            f"without {term.name}",
            only([term.dataset], lambda _: None),
            group="datasets",
            in_total=in_total,
            note="" if in_total else "statistical",
        )
        for term in problem.terms
    ]


def only(chosen: Sequence[Dataset], change: Callable[[Dataset], Dataset | None]) -> DataChange:
    """Return a change that leaves all but the chosen sets as they are."""
    return lambda dataset: change(dataset) if dataset in chosen else dataset


def _with_threshold(factor: float, dataset: Dataset) -> Dataset:
    """The threshold is not lowered below the models' range."""
    lowest_gev = np.minimum(dataset.energy_gev, _LOWEST_THRESHOLD_GEV)
    energy_gev = np.maximum(factor * dataset.energy_gev, lowest_gev)
    return dataset if np.array_equal(energy_gev, dataset.energy_gev) else dataset.replace(energy_gev=energy_gev)


def _with_height(factor: float, dataset: Dataset) -> Dataset:
    return dataset.replace(height_kmwe=factor * dataset.height_kmwe)


def _as_true_vertical(dataset: Dataset) -> Dataset:
    vertical = {"cos_theta": np.ones(len(dataset)), "cos_low": None, "cos_high": None, "depth_kmwe": None}
    return dataset.scaled(dataset.cos_theta).replace(kind="vertical", surface="given", **vertical)
