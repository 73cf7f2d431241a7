"""Group the error columns into sources, and say which are correlated between points."""

import re
from collections import Counter
from dataclasses import dataclass

from fitkit.data.headers.columns import Field
from fitkit.data.build.points import Rows
from fitkit.inputs.spelling import plain_text
from fitkit.inputs.spelling import words
from fitkit.data.readers.raw_table import quoted

_PLAIN = r"|bound|errors?|err|unc|uncertainty"
_UNCORRELATED = re.compile(r"\b(?:stat|stats|statistic\w*|uncor\w*|poisson)\b")
_TOTAL = re.compile(r"\b(?:tot|total|combined)\b")
_SYSTEMATIC = re.compile(r"\bsys")


@dataclass(eq=False)
class Source:
    """One error: a symmetric column, or the two sides. A repeated label is numbered in `name`."""

    label: str
    name: str
    sides: dict[str, Field]
    correlated: bool = False

    @property
    def key(self) -> str:
        return _key(self.label)

    @property
    def unlabelled(self) -> bool:
        return bool(re.fullmatch(_PLAIN, self.key))

    @property
    def total(self) -> bool:
        """Whether the label says that this is the sum of all errors."""
        both = re.search(r"\bstat\w* (?:and |plus |oplus )?sys", self.key)
        parts = _SYSTEMATIC.search(self.key) or _UNCORRELATED.search(self.key)
        return bool(both or (_TOTAL.search(self.key) and not parts))

    @property
    def systematic(self) -> bool:
        return bool(_SYSTEMATIC.search(self.key)) and not self.total

    @property
    def bar_by_default(self) -> bool:
        """Whether the label, without the option `correlated`, puts this error into the bars."""
        return bool(self.unlabelled or self.total or _UNCORRELATED.search(self.key))

    @property
    def systematic_total(self) -> bool:
        return self.systematic and bool(_TOTAL.search(self.key))


def error_sources(points: Rows) -> list[Source]:
    """Pair the sides of each error, and apply the option `correlated`."""
    sources: dict[tuple[str, int], Source] = {}
    seen: Counter[tuple[str, str]] = Counter()
    for field in points.having("error"):
        label, side = field.meaning.label, field.meaning.side
        seen[label, side] += 1
        repeat = seen[label, side]
        name = label if repeat == 1 else f"{label} #{repeat}"
        sources.setdefault((label, repeat), Source(label, name, {})).sides[side] = field
    for source in sources.values():
        if set(source.sides) not in ({""}, {"low", "high"}):
            lone = points.label(next(iter(source.sides.values())))
            raise points.error(
                f"the column {lone} is one side of an error: add the other, or give --columns error=COLUMN"
            )
        source.correlated = not source.bar_by_default
    if points.options.correlated is not None:
        _overrule(points, list(sources.values()), points.options.correlated)
    return list(sources.values())


def _overrule(points: Rows, sources: list[Source], labels: tuple[str, ...]) -> None:
    wanted = {_key(label): label for label in labels if _key(label) not in ("", "none")}
    spellings = {
        source: {
            source.key,
            _key(source.name),
            *(_key(field.column.title) for field in source.sides.values()),
        }
        for source in sources
    }
    for key, label in wanted.items():
        if not any(key in names for names in spellings.values()):
            known = ", ".join(dict.fromkeys(source.key for source in sources if source.key))
            raise points.error(f"no error is labelled {quoted(label)}: in --correlated choose from {known or 'none'}")
    for source in sources:
        source.correlated = bool(spellings[source] & wanted.keys())


def _key(label: str) -> str:
    return " ".join(words(plain_text(label[:200])))
