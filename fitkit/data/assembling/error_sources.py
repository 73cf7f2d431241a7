"""Group the error columns into sources, and say which are correlated between points."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from fitkit.data.cells.raw_table import Field, few, quoted
from fitkit.data.tables.rows import Rows
from fitkit.inputs.spelling import plain_text, words

# The words of a label that say what sort of error it is, each under one name. The first that fits is taken.
_SORTS = {
    "open": r"(?:partial\w*|partly|semi|mostly|largely|anti|\d\d?) ?(?:un)?corr\w*"
    r"|(?:excl\w*|without|except|no) stat\w*"
    r"|\w*corr\w* (?:with|between|across|among|from|to) (?!(?:the |all )?(?:point|bin)s?\b)\w+"
    r"|(?:random|independent)(?= (?!err|unc|sys|stat|between (?:point|bin))\w)",
    "uncorrelated": r"uncor\w*|(?:non|not|un) ?corr\w*|(?:point|bin|pt) (?:to|by) (?:point|bin|pt)|p 2 p|ptp"
    r"|per (?:point|bin)|pointwise|diagonal|independent|random",
    "correlated": r"(?:fully |100 )?(?:corr?|correlated)|common|shared",
    "stat": r"stats?|statistic\w*|poisson\w*",
    "sys": r"syst?|systematic\w*",
    "total": r"tot|total|combined|quadrature",
    "": r"errors?|errs?|unc|uncert\w*|bound|and|plus|oplus|in|sum|of|sigma|experimental|exp",
}
_SORT = re.compile(r"\b(?:" + "|".join(f"({pattern})" for pattern in _SORTS.values()) + r")\b")
# By their nature these move all points together.
_COMMON = re.compile(r"sys|correlated|norm|lumi|scale|calib|eff|accept|livetime|overall")


@dataclass(eq=False)
class Source:
    """One error: a symmetric column, or the two sides. A repeated label is numbered in `name`."""

    label: str
    name: str
    sides: dict[str, Field]
    correlated: bool = False

    @cached_property
    def words(self) -> frozenset[str]:
        """The label's words, under the names of `_SORTS`."""
        sorts = list(_SORTS)
        found = _SORT.sub(lambda word: sorts[(word.lastindex or 0) - 1], _key(self.label)).split()
        return frozenset() if all(map(str.isdecimal, found)) else frozenset(found)  # error_1 has no label

    @property
    def field(self) -> Field:
        return next(iter(self.sides.values()))

    @property
    def is_sum(self) -> bool:
        """Whether the label says that other errors are in this one."""
        return "total" in self.words or {"stat", "sys"} <= self.words

    @property
    def bar_by_default(self) -> bool:
        """Whether the label, without the option `correlated`, puts this error into the bars."""
        return self.words <= {"total"} or bool(self.words & {"stat", "uncorrelated"})


def error_sources(rows: Rows) -> list[Source]:
    """Pair the sides of each error, and apply the option `correlated`."""
    fields = rows.having("error")
    if any(field.parent for field in fields):
        _label_second_error(rows, fields)
    paired: dict[tuple[str, int], Source] = {}
    sided: Counter[tuple[str, str]] = Counter()
    for field in fields:
        label, side = field.meaning.label, field.meaning.side
        for edge in [side] if side else ["low", "high"]:
            sided[label, edge] += 1
        repeat = sided[label, side or "low"]
        name = label if repeat == 1 else f"{label} #{repeat}"
        paired.setdefault((label, repeat), Source(label, name, {})).sides[side] = field
    sources = list(paired.values())
    for source in sources:
        if set(source.sides) not in ({""}, {"low", "high"}):
            name = "_".join([*words(plain_text(source.label)), "error"])
            raise rows.error(
                f"the column {source.field.label} is one side of an error: add the other, or give "
                f'`columns="{name}={source.field.number}"` if it is the length of both'
            )
    if rows.options.correlated is None:
        _follow_labels(rows, sources)
    else:
        _overrule(rows, sources, rows.options.correlated)
    return sources


def _label_second_error(rows: Rows, fields: list[Field]) -> None:
    """Cells `a ± b` and a column `error` beside them are read as `a ± b ± c` is."""
    plain = [field for field in fields if not field.meaning.label and not field.chosen]
    beside = [field for field in plain if not field.parent]
    if beside and len(beside) < len(plain):
        for field in plain:
            field.become("error", label="stat" if field.parent else "sys")
        rows.warn(
            f"the column {beside[0].label} is taken for a systematic error, beside the statistical one in the cells: "
            f'confirm with `columns="sys={beside[0].number}"`, or give `columns="total_error={beside[0].number}"`'
        )


def _follow_labels(rows: Rows, sources: list[Source]) -> None:
    for source in sources:
        source.correlated = not source.bar_by_default
        is_mixed = "correlated" in source.words and source.bar_by_default
        if is_mixed or source.words & {"open", "or"}:
            others = [_key(other.name) for other in sources if other is not source and not other.bar_by_default]
            raise rows.error(
                f"the label {quoted(source.label)} leaves open whether that error is correlated between points: give "
                f'`correlated="{",".join([*others, _key(source.name)])}"` if it is, or '
                f'`correlated="{",".join(others) or "none"}"` if not'
            )
    unsure = [source for source in sources if source.correlated and not any(map(_COMMON.match, source.words))]
    if unsure:
        rows.warn(
            f"taken as one shift of all points, though the label does not say so: "
            f"{few([quoted(source.name) for source in unsure])}; list the correlated errors in `correlated`"
        )


def _overrule(rows: Rows, sources: list[Source], labels: tuple[str, ...]) -> None:
    """The commas of a label such as `sys,norm` have split it, so neighbouring labels are tried together first."""
    spellings = {
        source: {_key(source.label), _key(source.name), *(_key(field.column.title) for field in source.sides.values())}
        for source in sources
    }
    known = {name for names in spellings.values() for name in names}
    wanted, rest = set(), [label for label in labels if _key(label) not in ("", "none")]
    while rest:
        count = next((count for count in (4, 3, 2, 1) if _key(" ".join(rest[:count])) in known), 0)
        if not count:
            choices = ", ".join(dict.fromkeys(_key(source.label) for source in sources if source.label)) or "none"
            raise rows.error(f"no error is labelled {quoted(rest[0])}: in `correlated` choose from {choices}")
        wanted.add(_key(" ".join(rest[:count])))
        rest = rest[count:]
    for source in sources:
        source.correlated = bool(spellings[source] & wanted)


def _key(label: str) -> str:
    return " ".join(words(plain_text(label[:200])))
