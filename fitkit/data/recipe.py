"""How a dataset was made: what `load` was given, and what was done to it since.

An option of `load` can act anywhere in the reading of a table. So `Dataset.replace` does not imitate one: it has the
table read again, and repeats the later steps. An analysis file is written from the same record.
"""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fitkit import checks
from fitkit.data.attributes import declarations
from fitkit.data.effective_area import EffectiveArea
from fitkit.data.layout import Layout
from fitkit.data.options import FILE, OPTIONS
from fitkit.data.overburden import Overburden
from fitkit.data.systematics import Systematics
from fitkit.errors import InputError

if TYPE_CHECKING:
    from fitkit.data.dataset import Dataset

# Simulated events may fill the memory, and a function cannot be copied, so a recipe only points to these.
_NOT_COPIED = ("effective_area", "generator")
# To set one of these attributes is the same as to give `load` the option of that name.
_SAME_AS_OPTION = (*(name for name, item in declarations(Systematics).items() if item.option), "name", "credit")
_ATTRIBUTES = {
    "threshold": "energy_gev",
    "depth": "depth_kmwe",
    "exposure": "exposure_cm2_s_sr",
    **{item.option: name for name, item in declarations(Layout).items() if item.option not in ("", name)},
}


@dataclass(frozen=True, eq=False)
class Recipe:
    """`read(source, **keywords)`, followed by the `steps`: each a method of a dataset, and its argument.

    Paths are absolute. `stamps` has the size and the time of each file, as it was read.
    """

    read: Callable[..., Dataset]
    source: Any
    keywords: Mapping[str, Any]
    stamps: Mapping[str, tuple[int, int] | None]
    steps: tuple[tuple[str, Any], ...] = ()

    def then(self, method: str, argument: Any) -> Recipe:
        """Return the recipe with one more step. A change that an option can express becomes that option."""
        keywords = dict(self.keywords)
        if method == "replace":
            keywords.update({name: value for name, value in argument.items() if name in _SAME_AS_OPTION})
            argument = {name: value for name, value in argument.items() if name not in _SAME_AS_OPTION}
            if not argument:
                return dataclasses.replace(self, keywords=keywords)
        return dataclasses.replace(self, keywords=keywords, steps=(*self.steps, (method, argument)))

    def __deepcopy__(self, memo: object) -> Recipe:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """Events in memory and functions do not travel with a dataset, which then arrives without its recipe."""
        if any(not isinstance(self.keywords.get(name, ""), str) for name in _NOT_COPIED):
            return _no_recipe, ()
        return Recipe, (self.read, self.source, self.keywords, self.stamps, self.steps)


def _no_recipe() -> None:
    return None


def recipe_of(dataset: Dataset) -> Recipe | None:
    """Return the recipe of a dataset that comes from `load`."""
    return vars(dataset).get("_recipe")


def with_recipe(dataset: Dataset, recipe: Recipe | None) -> Dataset:
    """Give a new dataset its recipe, which is no attribute: it is neither compared nor saved."""
    vars(dataset)["_recipe"] = recipe
    return dataset


def new_recipe(
    read: Callable[..., Dataset], source: Any, keywords: Mapping[str, Any], files: Sequence[str], is_bundled: bool
) -> Recipe:
    """Return the recipe of a call, which later changes of the working folder or of the user's tables do not reach."""
    kept = {}
    for name, value in keywords.items():
        if OPTIONS[name].names_file(value):
            kept[name] = _absolute(value)
        elif value is not None:
            kept[name] = value if name in _NOT_COPIED else _copied(value)
    if isinstance(source, str | os.PathLike) and not is_bundled:
        source = _absolute(source)
    return Recipe(read, _copied(source), kept, {file: _stamp(file) for file in files})


def options_among(changes: Mapping[str, Any], attributes: Collection[str]) -> dict[str, Any]:
    """Return those of the changes that `load` must make. There are none if attributes can hold them all."""
    for name in changes:
        if name not in attributes and OPTIONS[name].group == FILE:
            raise InputError(f"`{name}` says how to read the file, which is read already: give it to fitkit.load")
    if not any(name not in attributes or _needs_reading(name, value) for name, value in changes.items()):
        return {}
    return {
        name: value
        for name, value in changes.items()
        if _needs_reading(name, value) or (name in OPTIONS and OPTIONS[name].group != FILE and not _is_read(value))
    }


def read_again(dataset: Dataset, options: Mapping[str, Any]) -> Dataset:
    """Return what a dataset would be, had `load` been given these options too."""
    recipe, named = recipe_of(dataset), ", ".join(f"`{name}`" for name in options)
    remedy = "load the data again"
    if all(name in _ATTRIBUTES for name in options):
        remedy += f", or replace {' and '.join(_ATTRIBUTES[name] for name in options)}"
    if recipe is None:
        raise InputError(f"{dataset.name}: to change {named} takes the table, which this set does not hold: {remedy}")
    for file, stamp in recipe.stamps.items():
        if _stamp(file) != stamp:
            raise InputError(f"{dataset.name}: to change {named} takes {file}, which has changed or is gone: {remedy}")
    for method, argument in recipe.steps:
        moved = ["the depth scale"] if method == "deeper" else []
        if method == "replace":
            moved = [name for name in argument if name in declarations(Layout) and name not in options]
        if moved:
            raise InputError(
                f"{dataset.name}: {moved[0]} was changed after loading, and may depend on {named}: change {named} first"
            )

    dataset = recipe.read(recipe.source, **{**recipe.keywords, **options})
    for method, argument in recipe.steps:
        if method == "replace":
            dataset = dataset.replace(**{name: value for name, value in argument.items() if name not in options})
        else:
            dataset = getattr(dataset, method)(argument)
    return dataset


def _needs_reading(name: str, value: Any) -> bool:
    """Whether a keyword that is both an option and an attribute was given a file or a table."""
    if name in ("effective_area", "overburden"):
        return value is not None and not _is_read(value)
    return name in ("response", "covariance") and OPTIONS[name].names_file(value)


def _is_read(value: Any) -> bool:
    return isinstance(value, EffectiveArea | Overburden)


def _absolute(path: Any) -> str:
    """As text, since Path would tidy the slashes of `file.root:folder/name`."""
    return os.path.join(Path.cwd(), os.path.expanduser(os.fsdecode(path)))  # noqa: PTH111, PTH118


def _copied(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _copied(item) for key, item in value.items()}
    is_frame = hasattr(value, "iloc") and getattr(value, "ndim", None) == 2  # astropy's tables have only the first
    if is_frame and any(checks.unit_of(part.values) is not None for _, part in value.items()):
        return value.copy(deep=False)  # a deep copy joins the columns into one array, which their units forbid
    return value.copy() if hasattr(value, "copy") else value


def _stamp(file: str) -> tuple[int, int] | None:
    try:
        status = Path(file).stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns
