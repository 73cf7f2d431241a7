"""Bins written `0.9 - 1.0` in a table whose cells are separated by spaces."""

import re
from collections import defaultdict
from itertools import pairwise

from fitkit.data.readers.layout import COMMENT, holds_number

_DASHES = ("-", "--", "–", "—", "−", "to")
_SPACED_DASH = re.compile(rf"\s(?:{'|'.join(_DASHES)})\s")


def join_spaced_bins(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Quote each bin, so that it stays one cell.

    A dash is a missing value too. It joins its neighbours only if most rows have it in the same place, the
    intervals do not overlap, and the header does not give it a column.
    """
    if not any(_SPACED_DASH.search(line) for _, line in lines):
        return lines
    split = [COMMENT.sub("", line, count=1).split() if COMMENT.match(line) else line.split() for _, line in lines]
    rows = [i for i, (_, line) in enumerate(lines) if not COMMENT.match(line) and holds_number(split[i][0])]
    header = split[rows[0] - 1] if rows and rows[0] else []
    found: dict[int, dict[int, tuple[float, float]]] = defaultdict(dict)
    for row in rows:
        cells = split[row]
        for place in range(1, len(cells) - 1):
            if cells[place] in _DASHES and (interval := _interval(cells[place - 1], cells[place + 1])):
                found[place][row] = interval
    joined = list(lines)
    for place in sorted(found, reverse=True):
        bins = sorted(set(found[place].values()))
        apart = len(bins) > 1 and all(first[1] <= second[0] for first, second in pairwise(bins))
        titled = header[place : place + 1] == ["-"] and len(header) == len(split[rows[0]])
        if apart and 2 * len(found[place]) > len(rows) and not titled:
            for row in found[place]:
                cells = split[row]
                cells[place - 1 : place + 2] = [f'"{cells[place - 1]} - {cells[place + 1]}"']
                joined[row] = lines[row][0], " ".join(cells).partition(" #")[0]
    return joined


def _interval(*cells: str) -> tuple[float, float] | None:
    try:
        low, high = sorted(float(cell.replace(",", ".").replace("−", "-")) for cell in cells)
    except ValueError:
        return None
    return low, high
