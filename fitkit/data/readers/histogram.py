"""Histograms that follow the UHI protocol: those of hist, boost-histogram and uproot.

An axis or a content may have a label, a name and metadata. Each may say a part, so they are joined into one title.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fitkit.checks import Array
from fitkit.data.cells.raw_table import MAX_NUMERIC_ROWS, Column, RawTable, check_shape, quoted
from fitkit.data.guessing.titles import input_meaning, meaning_of
from fitkit.data.headers.meaning import DEPTHS, Meaning
from fitkit.data.headers.names import is_bookkeeping
from fitkit.data.headers.titles import name_and_unit
from fitkit.errors import InputError
from fitkit.inputs import units
from fitkit.inputs.spelling import plain_text

_SINGLE_PRECISION = 1e-6
_UNLIKELY = 10  # the odds against counts that share a divisor by chance


class Bins(NamedTuple):
    """An axis. Its `edges` are [bin, side], alike on both sides for a point. Categories of text have `names`."""

    title: str
    meaning: Meaning
    edges: Array | None
    names: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        return len(self.names if self.edges is None else self.edges)

    @property
    def is_points(self) -> bool:
        """Whether the bins have no widths."""
        return self.edges is None or not (self.edges[:, 0] < self.edges[:, 1]).any()


def is_histogram(source: Any) -> bool:
    """Whether an object follows the protocol."""
    return hasattr(source, "axes") and all(callable(getattr(source, name, None)) for name in ("values", "variances"))


def is_profile(histogram: Any) -> bool:
    """Whether the contents are means."""
    return "MEAN" in str(getattr(histogram, "kind", "")).upper()


def read_axes(histogram: Any, source: str, warnings: list[str]) -> list[Bins]:
    """Return the axes of an input, whose titles may say `true` or `reco`."""
    axes = []
    for axis in histogram.axes:
        texts, unread = _texts(axis), list[str]()
        title = _one_title(texts, _name(axis), _input_meaning, source, unread)
        warnings += [f"{source}: {message}" for message in unread]
        stages = {_input_meaning(text).stage for text in texts} - {""}
        meaning = replace(_input_meaning(title), stage="mixed" if len(stages) > 1 else "".join(stages))
        if meaning.above:  # a cut in the title would be lost
            meaning = Meaning(stage=meaning.stage)
        axes.append(_bins(axis, title, meaning))
    return axes


def content_texts(histogram: Any) -> list[str]:
    """Return the titles of the contents. ROOT has them on the first axis that is not binned, and above the plot."""
    if not hasattr(histogram, "member"):
        return _texts(histogram)
    spare = ("fYaxis", "fZaxis")[len(histogram.axes) - 1 :][:1]
    titles = [text for name in spare for text in _texts(histogram.member(name))]
    return [*titles, *(text.split(";")[0] for text in _texts(histogram))]


def flow_warnings(histogram: Any, held: str, remedy: str) -> list[str]:
    """Say so if the underflow or the overflow holds something."""
    try:
        everything = np.nansum(np.abs(histogram.values(flow=True)))
    except TypeError:  # the protocol does not ask for flow bins
        return []
    if everything <= np.nansum(np.abs(histogram.values())) * (1 + _SINGLE_PRECISION):
        return []
    return [f"its underflow and overflow hold {held}, which is not used: {remedy}"]


def cells_table(histogram: Any, source: str, untitled: str) -> RawTable:
    """Return a row for each cell of an input, with its edges on every axis. `untitled` names unnamed contents."""
    if is_profile(histogram):
        raise InputError(f"{source} is a profile: give a plain histogram of its means")
    values = np.array(histogram.values(), dtype=float)
    if values.size > MAX_NUMERIC_ROWS:
        raise InputError(f"{source} has over {MAX_NUMERIC_ROWS:,} cells: use coarser ones")
    warnings = flow_warnings(histogram, "something", "widen the axes")
    columns = []
    for axis, places in zip(histogram.axes, np.indices(values.shape).reshape(values.ndim, -1), strict=True):
        title = _one_title(_texts(axis), _name(axis), _input_meaning, source, warnings)
        bins = _bins(axis, title, Meaning())
        if bins.edges is None or bins.is_points:
            raise InputError(f"{source} has categories on the axis {quoted(title)}: give it numerical bins")
        columns += axis_columns(title, low=bins.edges[places, 0], high=bins.edges[places, 1])
    title = _one_title([*content_texts(histogram), untitled], _name(histogram), _input_meaning, source, warnings)
    columns.append(Column(title, values.ravel()))
    return RawTable(source, columns, np.arange(1, values.size + 1), "cell", warnings=warnings)


def read_histogram(histogram: Any, source: str, titles: tuple[str, str] | None = None) -> RawTable:
    """Return the edges, contents and errors of the bins of data, without the flow bins."""
    if len(histogram.axes) != 1:
        raise InputError(f"{source} has {len(histogram.axes)} axes: project it on to one")
    if is_profile(histogram):
        raise InputError(f"{source} is a profile: give a histogram of fluxes or counts")
    axis = histogram.axes[0]
    check_shape(source, len(axis))
    warnings: list[str] = []
    x_title, y_title = titles or (
        _one_title(_texts(item), _name(item), meaning_of, source, warnings) for item in (axis, histogram)
    )
    if y_title == _name(histogram) and not meaning_of(y_title).role and not name_and_unit(y_title)[1]:
        y_title = ""
    bins = _bins(axis, x_title, Meaning())
    if bins.edges is None or (bins.is_points and name_and_unit(x_title)[0] != ["bin"]):
        raise InputError(f'{source} has categories on its axis: give numerical bins, or numbers on an axis "bin"')
    order = np.argsort(bins.edges[:, 0]) if bins.is_points else slice(None)
    low, high = bins.edges[order].T
    values = np.array(histogram.values(), dtype=float)[order]
    variances = histogram.variances()
    if variances is not None:
        variances = np.asarray(variances)[order]
    # With no weights stored, the variance is a copy of the content, which is no error of a flux.
    weighted = variances is not None and bool(np.any(variances)) and not _agree(variances, abs(values))
    if weighted or (values != np.round(values)).any():
        values[(values == 0) & (np.asarray(variances) == 0 if weighted else True)] = np.nan
    sides = {"centre": low} if bins.is_points else {"low": low, "high": high}
    columns = [*axis_columns(x_title, **sides), content_column(y_title, values)]
    warnings += flow_warnings(histogram, "something", "widen the axis if it belongs to the data")
    table = RawTable(source, columns, np.arange(1, len(values) + 1), "bin", weighted=weighted, warnings=warnings)
    if variances is None:
        table.weighted = not _may_be_counts(values)
        if not table.weighted:
            warnings.append(
                "it keeps no variances, as after a sum of histograms, and its whole numbers are taken for unweighted "
                "entries: fill histograms with the storage Weight to have that checked"
            )
        table.why_no_errors = "the histogram's weights were not stored, as its storage Weight would do"
    elif weighted:
        errors = np.asarray(np.sign(variances) * np.sqrt(np.abs(variances)), dtype=float)
        if _agree(errors, abs(np.nan_to_num(values))):
            table.why_no_errors = "each bin was filled once, with its value as the weight, which makes bars of 100%"
        elif _is_scaled_root(values, errors):
            table.why_no_errors = "it was scaled before it had any, so that its bars exceed its contents"
        else:
            columns.append(Column("error", errors, Meaning("error")))
    return table


def axis_columns(title: str, **sides: Any) -> list[Column]:
    """Return a column for each of the `centre`, `low` and `high` of an axis."""
    title = title.strip() or "x"
    names = {side: "" if side == "centre" else side for side in sides}
    return [
        Column(f"{title} {name}".strip(), sides[side], replace(meaning_of(title), side=name))
        for side, name in names.items()
    ]


def content_column(title: str, values: Any) -> Column:
    """Return the column of contents. Untitled, they are counts if there is an exposure, or else fluxes."""
    title = re.sub(r"(?i)^(events|entries|counts) *(?:/|per) *bin$", r"\1", title.strip())
    return Column(title.strip(), values) if title.strip() else Column("y", values, Meaning("content", stem="y"))


def _agree(first: Array, second: Array) -> bool:
    return np.allclose(first, second, rtol=_SINGLE_PRECISION, atol=0, equal_nan=True)


def _is_scaled_root(values: Array, errors: Array) -> bool:
    """Whether the errors are those that ROOT makes up for contents that it takes for counts far below one."""
    filled = values > 0
    ratios = errors[filled] ** 2 / values[filled]
    return bool(ratios.size > 1 and (errors[filled] > values[filled]).all() and _agree(ratios, ratios[:1]))


def _may_be_counts(values: Array) -> bool:
    """Whether the contents are whole numbers that no common weight has multiplied."""
    if not ((values == np.round(values)) & (values >= 0) & (values < 2**53)).all():
        return False
    divisor = np.gcd.reduce(values.astype(np.int64))
    return bool(divisor <= 1 or np.count_nonzero(values) * np.log(divisor) < np.log(_UNLIKELY))


def _bins(axis: Any, title: str, meaning: Meaning) -> Bins:
    items = [axis[index] for index in range(len(axis))]
    try:
        edges = np.array(items, dtype=float).reshape(len(items), -1)
    except ValueError:
        return Bins(title, meaning, None, tuple(str(item).strip() for item in items))
    return Bins(title, meaning, edges[:, [0, -1]])


def _input_meaning(title: str) -> Meaning:
    return input_meaning(title, {})


def _name(item: Any) -> Any:
    return getattr(item, "name", None)


def _texts(item: Any) -> list[str]:
    """The label, name and metadata of an axis or a histogram, or its title in ROOT."""
    if hasattr(item, "member"):
        texts = [item.member("fTitle")]
    else:
        attributes = getattr(item, "__dict__", {})
        metadata = attributes.get("metadata")
        entries = metadata if isinstance(metadata, Mapping) else {"label": metadata}
        label = getattr(item, "label", None)
        if isinstance(label, str) and label != _name(item) and units.looks_like_unit(plain_text(label[:100])):
            label = f"[{label.strip('[]')}]"
        texts = [label, _name(item), attributes.get("title")]
        for key, value in [*entries.items(), ("unit", attributes.get("unit"))]:
            if value is not None and key in ("unit", "units"):
                texts.append(f"[{value}]")
            elif value is not None:
                texts.append(str(value) if key in ("label", "name", "title") else f"{key}: {value}")
    return list(dict.fromkeys(str(text) for text in texts if isinstance(text, str) and text.strip()))


def _one_title(texts: list[str], name: Any, read: Callable[[str], Meaning], source: str, warnings: list[str]) -> str:
    """Return the text that is understood, with the unit of any other. A `name` may be a mere identifier."""
    known = [text for text in texts if read(text).role not in ("", "axis")]
    alike = [text for text in known if read(text).role == read(known[0]).role]
    title = max(alike or texts or [""], key=lambda text: bool(read(text).function))
    chosen = title
    for text in texts:
        own, other = read(title), _input_meaning(text)
        if text == chosen:
            continue
        is_unit = any(reading is not None for reading in _readings(other.unit))
        is_function = known and text != name and (other.form == "formula" or other.function not in ("", own.function))
        if is_function or (is_unit and own.unit and _readings(own.unit) != _readings(other.unit)):
            raise InputError(
                f"{source}: the titles {quoted(chosen)} and {quoted(text)} may not mean the same: keep one, which "
                "names the quantity and its unit"
            )
        if other.unit and not own.unit and (is_unit or text != name):
            title += f" [{other.unit}]"
        elif other.water_equivalent and not own.water_equivalent:
            title += " w.e."
        is_same = other.role in (own.role, "axis") or {other.role, own.role} <= set(DEPTHS) or other.weak
        if own.function and other.role and not other.function and text != name:
            is_same = False  # the axis may be drawn as a logarithm, and hold the quantity itself
        is_identifier = text == name and not other.role
        if not (is_same or is_identifier or is_bookkeeping(name_and_unit(text)[0])):
            warnings.append(f"the title {quoted(text)} is read as {quoted(title)}: check that it means the same")
    return title


def _readings(unit: str) -> list[Any]:
    return [read(unit) for read in (units.angle_unit, units.depth_unit, units.energy_unit, units.flux_unit)]
