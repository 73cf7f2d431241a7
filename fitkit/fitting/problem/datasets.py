"""From what a user passes as data to the datasets of one fit."""

import itertools
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from fitkit.data.attributes import MAX_COVARIANCE_POINTS
from fitkit.data.dataset import Dataset, for_joint_fit
from fitkit.errors import InputError

Data = Dataset | str | Sequence[Dataset | str]

MAX_POINTS = 50_000
MAX_MATRIX_ELEMENTS = MAX_COVARIANCE_POINTS**2


def as_datasets(data: Any, altitude_m: float | None = None) -> list[Dataset]:
    """Return one source or a list of them as a list of datasets, under a surface at this altitude if it is given."""
    sources = list(data) if isinstance(data, list | tuple) else [data]
    if not sources:
        raise InputError("there are no datasets: give at least one")
    if not all(isinstance(source, Dataset) for source in sources):
        from fitkit.data.loading import load

        sources = [source if isinstance(source, Dataset) else load(source) for source in sources]
    if (points := sum(map(len, sources))) > MAX_POINTS:
        raise InputError(f"a fit takes at most {MAX_POINTS:,} points, and these are {points:,}: merge them into bins")
    if len(sources) > 1:
        _limit_matrices(sources)
        _refuse_repeats(sources)
        sources = for_joint_fit(sources)
    if altitude_m is None:
        return sources
    return [_at_altitude(dataset, altitude_m) for dataset in sources]


def unique_names(datasets: Sequence[Dataset]) -> list[str]:
    """Return each dataset's name, with its place in the list if another has the same name."""
    if len(datasets) == 1:
        return [datasets[0].name]
    counts = Counter(dataset.name for dataset in datasets)
    return [
        dataset.name if counts[dataset.name] == 1 else f"{dataset.name} #{place}"
        for place, dataset in enumerate(datasets, start=1)
    ]


def is_repeated(first: Dataset, second: Dataset) -> bool:
    """Whether two datasets are one measurement."""
    return len(first) == len(second) and _is_within(first, second)


def refuse_reuse(earlier: Sequence[Dataset], datasets: Sequence[Dataset]) -> None:
    """Refuse a measurement that the fit behind a prior has used already."""
    for old, new in itertools.product(earlier, datasets):
        if is_repeated(old, new) or _is_part(*sorted((old, new), key=len)):
            raise InputError(
                f"the prior comes from a fit of {old.name}, so the points of {new.name} would count twice and shrink "
                "the errors: give only new data"
            )


def _at_altitude(dataset: Dataset, altitude_m: float) -> Dataset:
    return dataset if dataset.altitude_m == altitude_m else dataset.replace(altitude_m=altitude_m)


def _limit_matrices(datasets: Sequence[Dataset]) -> None:
    matrices = [matrix for data in datasets for matrix in (data.covariance, data.response) if matrix is not None]
    if (elements := sum(matrix.size for matrix in matrices)) > MAX_MATRIX_ELEMENTS:
        raise InputError(
            f"the covariance and response matrices of a fit may have {MAX_MATRIX_ELEMENTS:,} elements in all, and "
            f"these have {elements:,}: merge the points into bins"
        )


def _refuse_repeats(datasets: Sequence[Dataset]) -> None:
    """Refuse a measurement that comes twice under any name, or as a part of another."""
    for first, second in itertools.combinations(datasets, 2):
        if is_repeated(first, second):
            also = "" if first.name == second.name else f", the second time as {second.name}"
            raise InputError(f"{first.name} is given twice{also}, which would shrink the errors: give it once")
        part, whole = sorted((first, second), key=len)
        if _is_part(part, whole):
            raise InputError(
                f"every point of {part.name} is in {whole.name} too, and a point given twice would shrink the "
                "errors: give only one of them"
            )


def _is_part(part: Dataset, whole: Dataset) -> bool:
    """A few small counts, or one flux, can agree by chance, so they never count as a part."""
    return not part.traits.counts and len(part) > 1 and _is_within(part, whole)


def _is_within(part: Dataset, whole: Dataset) -> bool:
    # Two planned detectors may well expect the same numbers, but two tables that were read do not.
    comparable = part.name == whole.name or bool(part.understood and whole.understood)
    return comparable and part.value[0] in whole.value and _points(part) <= _points(whole)


def _points(dataset: Dataset) -> set[tuple[float, ...]]:
    """The slant depths are no part of a point, since they change with the surface that is assumed."""
    columns = dataset.value, dataset.cos_theta, dataset.energy_gev
    return set(map(tuple, np.column_stack(columns).tolist()))
