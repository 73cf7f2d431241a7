"""The list of the groups, and the user's control over them."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from fitkit import checks
from fitkit.errors import InputError
from fitkit.fitting.problem.problem import Problem
from fitkit.inputs import quantities
from fitkit.models.transport.loss_errors import STANDARD_LOSS_ERRORS
from fitkit.studies.groups import constraints, detector, physics
from fitkit.studies.variations import StandardVariation


class _Group(NamedTuple):
    variations: Callable[[Problem, float | None], physics.Group]
    size_below: float | None = None  # None for a choice between treatments, which has no size


GROUPS: Mapping[str, _Group] = {
    "model": _Group(physics.model),
    "medium": _Group(physics.medium),
    **{process: _Group(partial(physics.energy_loss, process), 0.5) for process in STANDARD_LOSS_ERRORS},
    "cross sections": _Group(physics.cross_sections),
    "cosine": _Group(physics.cosine),
    "air": _Group(physics.air),
    "shape": _Group(physics.shape),
    "surface": _Group(detector.surface),
    "threshold": _Group(detector.threshold, 10),
    "depth scale": _Group(detector.depth_scale, 1),
    "height": _Group(detector.height, 1),
    "bundles": _Group(detector.bundles),
    "reading": _Group(detector.reading),
    "nuisances": _Group(constraints.nuisances, 5),
    "priors": _Group(constraints.priors, 10),
    "datasets": _Group(detector.datasets),
}
_SHORT_NAMES = {"depth": "depth scale"}


def checked_sizes(vary: Mapping[str, float | str] | None) -> dict[str, float]:
    """Return the sizes that a user gave, by the names of their groups."""
    if not isinstance(vary, Mapping | None):
        raise InputError('`vary` must give groups their sizes, as in `vary={"photonuclear": 0.05, "threshold": 0}`')
    sizes: dict[str, float] = {}
    for written, value in (vary or {}).items():
        name = re.sub(r"[-_ ]+", " ", str(written).strip().lower())
        name = _SHORT_NAMES.get(name, name)
        if name not in GROUPS:
            choices = ", ".join(group.replace(" ", "_") for group in GROUPS)
            raise InputError(f"`vary` names {written!r}, which is no group: choose from {choices}")
        if name in sizes:
            raise InputError(f"`vary` names {name} twice: give it once")
        what = f"the size of {name} in `vary`"
        size = checks.single(what, checks.non_negative(what, quantities.fraction(what, value)))
        limit = GROUPS[name].size_below
        if limit is None and size not in (0, 1):
            raise InputError(f"{name} is a choice and has no size: in `vary`, give 0 to drop it or 1 to count it")
        if limit is not None and size >= limit:
            raise InputError(f"{what} must be below {limit:g}: for {size:g}% give {size / 100:g}")
        sizes[name] = size
    return sizes


def standard_variations(
    problem: Problem, sizes: Mapping[str, float], all_groups: bool
) -> tuple[dict[str, list[StandardVariation]], dict[str, str]]:
    """Return the variations of each group, and the reason for each group that has none.

    Without `all_groups`, only the groups in `sizes` are looked at.
    """
    varied, not_varied = {}, {}
    for name, group in GROUPS.items():
        if not all_groups and name not in sizes:
            continue
        found = "its size was set to 0" if sizes.get(name) == 0 else group.variations(problem, sizes.get(name))
        if isinstance(found, str):
            not_varied[name] = found
        else:
            varied[name] = found
    return varied, not_varied
