"""The options of `load` that a kind of data has no use for, and who gets an option that is given for many sets."""

from collections.abc import Mapping, Sequence
from typing import Any

from fitkit.data.attributes import declarations
from fitkit.data.catalogue import bundled_path
from fitkit.data.dataset import Dataset
from fitkit.data.options import OPTIONS, SEA_LEVEL, SITE
from fitkit.data.sidecar import read_toml

_NEED_DEPTH = tuple(declared.option for declared in declarations(Dataset).values() if declared.needs_depth)
# For each kind, the options and the reason.
IDLE_OPTIONS = {
    SEA_LEVEL: (("depth", "threshold", "surface", *_NEED_DEPTH, "overburden"), "are at sea level"),
    "differential": (("threshold",), "have their own energies"),
    "vertical": (("surface",), "are vertical"),
}


def options_for_set(source: object, sources: Sequence[object], options: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return those of the options of `load`, given for all `sources` at once, that go to one of them.

    A bundled set is spared those that are meant for the others. One that no set can use stays, and gets its warning.
    """
    if not bundled_path(source):
        return options
    if not all(map(bundled_path, sources)):
        options = {key: value for key, value in options.items() if OPTIONS[key].group == SITE}
    if options.get("kind"):
        return options
    for_others = _idle_options(source) - set.intersection(*map(_idle_options, sources))
    return {key: value for key, value in options.items() if key not in for_others}


def _idle_options(source: object) -> set[str]:
    """The options that a set has no use for, as far as that is known before it is read."""
    path = bundled_path(source)
    kind = read_toml(path.with_suffix(".toml"))["kind"] if path else ""
    return set(IDLE_OPTIONS[kind][0]) if kind in IDLE_OPTIONS else set()
