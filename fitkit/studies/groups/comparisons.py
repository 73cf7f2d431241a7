"""Comparisons that the tables of every full budget hold, whatever the data.

The groups vary only what is uncertain, so their rows come and go with the data. Users' programs read rows by name,
and version 0.1.0 gave every budget the same names. Each of those that no group supplies is fitted here, outside the
total. One that changes nothing, or cannot be fitted, keeps its row and says so.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from fitkit.data.dataset import Dataset
from fitkit.fitting.problem.problem import Problem
from fitkit.physics.geometry import slant_depth
from fitkit.physics.media import get_medium
from fitkit.studies.groups import detector, physics
from fitkit.studies.variations import StandardVariation

_ASSUMED_DEPTH_ERROR = 0.02


def comparisons(problem: Problem, sizes: Mapping[str, float], taken: Collection[str]) -> list[StandardVariation]:
    """Return those whose names are not `taken`. A group that the user sized or dropped is left as the user set it."""
    return [
        replace(variation, in_total=False)
        for variation in (*_of_the_model(problem), *_of_the_data(problem), *_of_the_fit(problem))
        if variation.name not in taken and variation.group not in sizes
    ]


def _of_the_model(problem: Problem) -> Iterator[StandardVariation]:
    exact = physics.exact_model(problem)
    if not exact.air:  # the formulae and the effective cosines stand in for the air
        for label, other in {**physics.approximate_models(exact.cosine), "transport": exact}.items():
            yield StandardVariation(f"model: {label}", options={"model": other}, group="model")
        yield physics.other_cosine(problem)
    for process in exact.loss_scales:
        yield from physics.loss_variations(process, problem, None)
    yield StandardVariation("pure water", _in_pure_water, reference={"model": exact}, group="medium")


def _of_the_data(problem: Problem) -> Iterator[StandardVariation]:
    is_curved = any(dataset.surface == "curved" for dataset in problem.datasets)
    surface = "flat" if is_curved else "curved"
    yield StandardVariation(f"{surface} surface", partial(_under_surface, surface), group="surface")

    with_threshold = [dataset for dataset in problem.datasets if dataset.has_threshold]
    yield from detector.threshold_variations(with_threshold, detector.ASSUMED_THRESHOLD_SIZE)

    moved = _with_doubtful_depth(problem)
    for label, sign in (("up", 1), ("down", -1)):
        change = detector.only(moved, partial(_moved_by_its_error, sign))
        yield StandardVariation(f"depth scale {label}", change, group="depth scale")

    equivalent = [dataset for dataset in problem.datasets if dataset.traits.times_cosine]
    yield detector.read_as_true_vertical(equivalent)


def _of_the_fit(problem: Problem) -> Iterator[StandardVariation]:
    wider = problem.options.moved_priors(widen=2.0)
    yield StandardVariation("priors' widths doubled", options={"priors": wider}, group="priors")
    yield from detector.each_left_out(problem)


def _in_pure_water(dataset: Dataset) -> Dataset:
    water = get_medium("water")
    if dataset.at_sea_level or dataset.medium == water:
        return dataset
    return dataset.replace(medium=water)


def _under_surface(surface: str, dataset: Dataset) -> Dataset:
    if dataset.at_sea_level or dataset.depth_kmwe is None or dataset.overburden is not None:
        return dataset
    if dataset.surface == surface or np.all(dataset.cos_theta == 1):
        return dataset
    slant = slant_depth(dataset.vertical_depth_kmwe, dataset.cos_theta, surface, dataset.medium.density_g_cm3)
    return dataset.replace(slant_depth_kmwe=slant, surface=surface, depth_kmwe=None)


def _with_doubtful_depth(problem: Problem) -> list[Dataset]:
    """The sets whose depth the fit takes as exact, or all sets at depth if there is no such set."""
    at_depth = [dataset for dataset in problem.datasets if not dataset.at_sea_level]
    without_error = [dataset for dataset in at_depth if not dataset.depth_error]
    if problem.options.systematics and without_error:
        return without_error
    return at_depth


def _moved_by_its_error(sign: int, dataset: Dataset) -> Dataset:
    error = dataset.depth_error or _ASSUMED_DEPTH_ERROR
    return dataset.deeper(1 + sign * error)
