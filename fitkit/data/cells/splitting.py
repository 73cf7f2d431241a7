"""Split a line of text into cells."""

import csv
import re
from typing import NamedTuple

SPACES = " "
SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", "&": "ampersands", SPACES: "spaces"}
# A spreadsheet's `#N/A` or `#DIV/0!` in the first column is a cell, not a comment.
COMMENT = re.compile(r'\s*"?(?:#(?!N/A|[A-Z/0]+[!?])|//|[%!])[#%!]*')

NumberedLines = list[tuple[int, str]]

_ROW_COMMENT = re.compile(r"(?<=[0-9%.)])\s+#(?!N/A|[A-Z/0]+[!?])")
_GLUE = "\x00"  # stands for a space within a cell; decoding lets none through
_PLUS_MINUS = r"(?:±|\+/?-|\\pm)"
_WITHIN_CELL = re.compile(
    rf"(?<=[\d)%}}]) {_PLUS_MINUS} ?(?=[\d.])|(?<=[\d)%}}]{{1}}±) |(?<=[\d)}}]) ?[×x·⋅] ?(?=10)|(?<=[<≤≲]) "
    r"|(?<=\d) (?=%|\((?:stat|sys))|(?<=\() | (?=\))"
)
_DASH = re.compile(r"(\S*\d) (-{1,2}|[–—−]|to) ([-−]?[\d.]\S*)")
_TWO_SIDES = re.compile(r"(?<=\d) \+[\d.]\S*?(?: |/| / )[-−](?=[\d.])")


class Row(NamedTuple):
    """The stripped cells of one row, its line, whether it is a comment, and the comment after its cells."""

    cells: list[str]
    line: int
    is_comment: bool = False
    comment: str = ""


def split_line(line: str, separator: str, join_signs: bool = False) -> list[str]:
    """Return the cells of a line. Between spaces, `a ± b` is one cell, as `a - b` and `a +b -c` may be."""
    if separator == SPACES:
        line = _WITHIN_CELL.sub(lambda part: part[0].replace(" ", _GLUE), " ".join(line.split()))
        if join_signs:
            line = _TWO_SIDES.sub(lambda part: part[0].replace(" ", _GLUE), line)
            line = _DASH.sub(lambda parts: _GLUE.join(parts.groups()), line)
    cells = line.split(separator)
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        except csv.Error:
            cells = [line]
    return [cell.replace(_GLUE, " ").strip() for cell in cells]


def split_row(number: int, line: str, separator: str, join_signs: bool = False, errors_apart: bool = False) -> Row:
    """Return a line as cells and a comment. With `errors_apart`, `a ± b` is two cells."""
    if mark := COMMENT.match(line):
        return Row(split_line(line[mark.end() :].strip(" "), separator, join_signs), number, is_comment=True)
    comment = ""
    if "#" in line and '"' not in line and (mark := _ROW_COMMENT.search(line)):
        line, comment = line[: mark.start()], line[mark.end() :].strip()
    if errors_apart:
        line = re.sub(r"(?<=\s)(?:±|\+/?-)\s*", "", line)
    return Row(split_line(line, separator, join_signs), number, comment=comment)


def leaves_quotation_open(line: str, separator: str) -> bool:
    """Whether a cell of this line opens a quotation that the line does not close."""
    if not line.count('"') % 2:
        return False
    unquoted = re.sub(r'"[^"]*"', "", line)
    return bool(re.search(rf'(?:^|{re.escape(separator)}) *"', unquoted))
