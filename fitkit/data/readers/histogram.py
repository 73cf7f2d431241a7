"""One-dimensional histograms that follow the UHI protocol: hist, boost-histogram and uproot's TH1."""

from dataclasses import replace
from typing import Any

import numpy as np

from fitkit.checks import Array
from fitkit.data.cells.raw_table import Column, RawTable, check_shape
from fitkit.data.guessing.titles import meaning_of
from fitkit.data.headers.meaning import Meaning
from fitkit.errors import InputError

_SINGLE_PRECISION = 1e-6


def is_histogram(source: Any) -> bool:
    """Whether an object follows the protocol."""
    return hasattr(source, "axes") and all(callable(getattr(source, name, None)) for name in ("values", "variances"))


def read_histogram(histogram: Any, source: str, titles: tuple[str, str] | None = None) -> RawTable:
    """Return the edges, contents and errors of the bins, without the flow bins."""
    if len(histogram.axes) != 1:
        raise InputError(f"{source} has {len(histogram.axes)} axes: project it on to one")
    if "MEAN" in str(getattr(histogram, "kind", "")).upper():
        raise InputError(f"{source} is a profile: give a histogram of fluxes or counts")
    axis = histogram.axes[0]
    if getattr(getattr(axis, "traits", None), "discrete", False):
        raise InputError(f"{source} has categories on its axis: give a histogram with numerical bins")
    check_shape(source, len(axis))
    x_title, y_title = titles or (_title(axis), _title(histogram))
    edges = np.array([axis[index] for index in range(len(axis))], dtype=float).reshape(-1, 2)
    values = np.array(histogram.values(), dtype=float)
    variances = histogram.variances()
    # With no weights stored, the variance is a copy of the content, which is no error of a flux.
    weighted = variances is not None and bool(np.any(variances)) and not _agree(variances, abs(values))
    if weighted or (values != np.round(values)).any():
        values[(values == 0) & (np.asarray(variances) == 0 if weighted else True)] = np.nan
    columns = [*axis_columns(x_title, low=edges[:, 0], high=edges[:, 1]), content_column(y_title, values)]
    table = RawTable(source, columns, np.arange(1, len(values) + 1), "bin", weighted=weighted or variances is None)
    if variances is None:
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
    return Column(title.strip(), values) if title.strip() else Column("y", values, Meaning("content", stem="y"))


def _agree(first: Array, second: Array) -> bool:
    return np.allclose(first, second, rtol=_SINGLE_PRECISION, atol=0, equal_nan=True)


def _is_scaled_root(values: Array, errors: Array) -> bool:
    """Whether the errors are those that ROOT makes up for contents that it takes for counts far below one."""
    filled = values > 0
    ratios = errors[filled] ** 2 / values[filled]
    return bool(ratios.size > 1 and (errors[filled] > values[filled]).all() and _agree(ratios, ratios[:1]))


def _title(item: Any) -> str:
    """Return the label or the name, whichever is understood, or else the label."""
    texts = [getattr(item, "label", None), getattr(item, "name", None), getattr(item, "__dict__", {}).get("metadata")]
    found = [text for text in texts if isinstance(text, str) and text]
    known = [text for text in found if meaning_of(text).role]
    if known:
        return known[0]
    is_labelled = bool(getattr(item, "label", None)) or not hasattr(item, "axes")
    return found[0] if found and is_labelled else ""
