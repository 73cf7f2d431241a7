"""TH1, TGraph, TGraphErrors and TGraphAsymmErrors in ROOT files, through uproot."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from fitkit.checks import Array
from fitkit.data.cells.raw_table import MAX_UNPACKED_BYTES, Column, RawTable, check_shape, quoted
from fitkit.data.guessing.titles import meaning_of
from fitkit.data.headers.meaning import Meaning
from fitkit.data.readers.histogram import axis_columns, content_column, read_histogram
from fitkit.data.readers.parts import choose_part
from fitkit.errors import InputError
from fitkit.inputs import units

_CURVES = re.compile(r"TH1[CSILFD]|TGraph(?:Errors|AsymmErrors)?")
_GRAPHS = re.compile(r"TGraph(?:Errors|AsymmErrors)")
_MAPS = re.compile(r"TH[23][CSILFD]")


def read_root(path: Path, part: str | None) -> RawTable:
    """Read the named object, or the only histogram or graph."""
    with open_root(path) as directory:
        item, source = _chosen(directory, str(path), part, _CURVES, "TH1, TGraphErrors or TGraphAsymmErrors")
        table = read_root_object(item, source)
        graphs = [name for name, kind in directory.classnames(cycle=False).items() if _GRAPHS.fullmatch(kind)]
        # HEPData writes the values of a table as Hist1D_y1, and the values with their errors as Graph1D_y1.
        twins = [name for name in graphs if source.endswith(":" + name.replace("Graph1D", "Hist1D"))]
        if table.why_no_errors and twins:
            table.why_no_errors += f"; the graph {path}:{twins[0]} has the errors"
        return table


def is_root_object(source: Any) -> bool:
    """Whether an object is a histogram or a graph that uproot has read."""
    return callable(getattr(source, "member", None)) and bool(_CURVES.fullmatch(str(getattr(source, "classname", ""))))


def read_root_object(item: Any, source: str) -> RawTable:
    """Read a TH1 or a graph, with the titles of its axes."""
    is_graph = item.classname.startswith("TGraph")
    table = _read_graph(item, source) if is_graph else read_histogram(item, source, _titles(item, item))
    table.free_text = str(item.member("fTitle")).split(";")[0]
    return table


def read_root_map(path: Path, part: str | None) -> tuple[Any, str]:
    """Return the named TH2 or TH3, or the only one, and its label."""
    with open_root(path) as directory:
        item, source = _chosen(directory, str(path), part, _MAPS, "TH2 or TH3")
        item.values()  # so that damage shows here, where it is reported
        return item, source


@contextmanager
def open_root(path: Path) -> Iterator[Any]:
    """Open a ROOT file, and turn whatever goes wrong while it is read into a refusal."""
    try:
        import uproot
    except ImportError:
        raise InputError(f"{path} needs the package uproot: pip install uproot, or fitkit's extra [root]") from None
    try:
        # An open file, so that uproot takes no part of the path for an address or an object's name.
        with path.open("rb") as stream, uproot.open(stream) as directory:
            yield directory
    except InputError:
        raise
    except Exception as error:  # uproot has no one error for a damaged file
        reason = str(error).strip().partition("\n")[0][:100]
        raise InputError(f"{path} is not a readable ROOT file ({reason}): write it again") from None


def _chosen(directory: Any, source: str, part: str | None, readable: re.Pattern[str], wanted: str) -> tuple[Any, str]:
    classes = directory.classnames(cycle=bool(part and ";" in part))
    if part in classes and not readable.fullmatch(classes[part]):
        raise InputError(f"{source}:{part} is a {classes[part]}: give a {wanted}")
    names = [name for name, kind in classes.items() if readable.fullmatch(kind)]
    if classes and not names:
        held = ", ".join(f"the {kind} {quoted(name)}" for name, kind in list(classes.items())[:10])
        raise InputError(f"{source} holds only {held}: give a {wanted}")
    name = names[choose_part(source, "histogram or graph", names, part, [])]
    if directory.key(name).data_uncompressed_bytes > MAX_UNPACKED_BYTES:
        raise InputError(f"{source}:{name} is larger than {MAX_UNPACKED_BYTES / 1e6:g} MB, the limit: rebin it")
    return directory[name], f"{source}:{name}"


def _titles(item: Any, frame: Any) -> tuple[str, str]:
    """Return the axes' titles, which a graph keeps in its frame or in a title of the form `main;x;y`."""
    main, x_title, y_title = [*str(item.member("fTitle")).split(";"), "", ""][:3]
    if frame is not None:
        x_title = str(frame.member("fXaxis").member("fTitle")) or x_title
        y_title = str(frame.member("fYaxis").member("fTitle")) or y_title
    above, beside = meaning_of(main), meaning_of(y_title)
    if above.role == "flux" and above.unit and not y_title:
        y_title = main
    elif above.role == beside.role == "flux" and units.flux_unit(above.unit) and not beside.unit:
        y_title += f" [{above.unit}]"
    return x_title, y_title


def _read_graph(graph: Any, source: str) -> RawTable:
    def member(*names: str) -> Array:
        found = [name for name in names if graph.has_member(name)]
        return np.array(graph.member(found[0]), dtype=float) if found else np.zeros(size)

    size = int(graph.member("fNpoints"))
    if size == 0:
        raise InputError(f"{source} has no points: choose another object")
    check_shape(source, size)
    x_title, y_title = _titles(graph, graph.member("fHistogram", none_if_missing=True))
    x = member("fX")
    low, high = x - member("fEXlow", "fEX"), x + member("fEXhigh", "fEX")
    binned = _are_bins(low, high)
    columns = axis_columns(x_title, centre=x, **({"low": low, "high": high} if binned else {}))
    columns.append(content_column(y_title, member("fY")))
    for side in ("low", "high"):
        columns.append(Column(f"error {side}", member(f"fEY{side}", "fEY"), Meaning("error", side)))
    if not any(column.cells.any() for column in columns[-2:]):
        del columns[-2:]
    table = RawTable(source, columns, np.arange(size), "point")
    if not binned and (high > low).any():
        table.warnings.append("the x errors are ignored, since they do not join up as the edges of bins do")
    return table


def _are_bins(low: Array, high: Array) -> bool:
    """Whether the x errors meet without overlapping, as half-widths do and resolutions do not."""
    if len(low) < 2 or not (high > low).all():
        return False
    order = np.argsort(low)
    gaps = (low[order][1:] - high[order][:-1]) / np.maximum(abs(high), abs(low))[order][:-1]
    return bool((gaps > -1e-6).all() and (gaps < 1e-6).any())
