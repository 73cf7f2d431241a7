"""YAML as mappings, lists and text only: no objects are built, and nesting and aliases are bounded."""

from typing import Any

from fitkit.data.cells.raw_table import MAX_YAML_ALIASED_VALUES, MAX_YAML_NESTING, quoted
from fitkit.errors import InputError

_PLAIN_TAGS = {
    None,
    "!",
    *(f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "null", "map", "seq")),
}


class Mapping(dict[str, Any]):
    """A YAML mapping that knows its line."""

    __slots__ = ("line",)
    line: int


def read_documents(text: str, source: str, any_tag: bool = False) -> list[Any]:
    """Return every document. Scalars stay text, so `1e-9` and `5%` are read as a table's cells are.

    A tag is never acted on. It is refused, unless `any_tag` says that the format uses tags.
    """
    import yaml

    documents: list[Any] = []
    stack: list[tuple[Any, list[Any], int]] = [(None, documents, 0)]
    anchors: dict[str, tuple[Any, int]] = {}
    size = aliased = 0
    try:
        for event in yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
            if (tag := getattr(event, "tag", None)) not in _PLAIN_TAGS and not any_tag:
                raise _error(source, event, f"the tag {quoted(tag)} is not plain data: remove it")
            if isinstance(event, yaml.CollectionStartEvent):
                if len(stack) > MAX_YAML_NESTING:
                    raise _error(source, event, f"nested more than {MAX_YAML_NESTING} deep, the limit: flatten it")
                stack.append((event, [], size))
                continue
            if isinstance(event, yaml.AliasEvent):
                if event.anchor not in anchors:
                    raise _error(source, event, f"the alias {quoted(event.anchor)} has no anchor before it: add one")
                value, count = anchors[event.anchor]
                size, aliased = size + count, aliased + count
                if aliased > MAX_YAML_ALIASED_VALUES:
                    limit = f"{MAX_YAML_ALIASED_VALUES:,}"
                    raise _error(source, event, f"aliases repeat more than {limit} values, the limit: write them out")
                stack[-1][1].append(value)
                continue
            if isinstance(event, yaml.ScalarEvent):
                start, value, before = event, event.value, size
            elif isinstance(event, yaml.CollectionEndEvent):
                start, items, before = stack.pop()
                value = _mapping(items, start, source) if isinstance(event, yaml.MappingEndEvent) else items
            else:
                continue
            size += 1
            if start.anchor:
                anchors[start.anchor] = (value, size - before)
            stack[-1][1].append(value)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f", line {mark.line + 1}, column {mark.column + 1}" if mark else ""
        problem = getattr(error, "problem", None) or getattr(error, "reason", "")
        raise InputError(f"{source}{place}: not valid YAML ({problem}): correct it") from None
    return documents


def _mapping(items: list[Any], start: Any, source: str) -> Mapping:
    keys = items[::2]
    if not all(isinstance(key, str) for key in keys) or len(set(keys)) < len(keys):
        raise _error(source, start, "a key of this mapping is repeated or is not text: correct it")
    mapping = Mapping(zip(keys, items[1::2], strict=True))
    mapping.line = start.start_mark.line + 1
    merged = mapping.pop("<<", [])
    for other in merged if isinstance(merged, list) else [merged]:
        if isinstance(other, dict):
            mapping.update({key: value for key, value in other.items() if key not in mapping})
    return mapping


def _error(source: str, event: Any, problem: str) -> InputError:
    return InputError(f"{source}, line {event.start_mark.line + 1}: {problem}")
