"""LaTeX tables: a whole document, one `tabular`, or only its rows."""

import re

from fitkit.data.cells.raw_table import RawTable
from fitkit.data.readers.delimited import NumberedLines, read_delimited
from fitkit.data.readers.parts import choose_part
from fitkit.errors import InputError

_GROUP = r"\{((?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*)\}"
_BEGIN = re.compile(rf"\\begin\{{(?:tabular|longtable|array)([*x]?)\}}(?:\[\w*\])?(?:\s*{_GROUP}){{1,2}}")
_END = re.compile(r"\\end\{(?:tabular|longtable|array)[*x]?\}")
_CAPTION = re.compile(rf"\\caption\*?(?:\[[^\]]*\])?{_GROUP}")
_COMMENT = re.compile(r"(?<![\\\d])%(.*)")  # after a digit, it was meant as a percent sign
_ROW_END = re.compile(r"\\\\\*?(?:\[[\d.-]+\s*[a-z]+\])?|\\tabularnewline|\\cr\b")
_LAYOUT = re.compile(
    r"\\(?:hline|(?:top|mid|bottom)rule|addlinespace|centering|end(?:first)?head|small|footnotesize)(?:\[[^\]]*\])?"
    rf"|\\(?:cline|cmidrule(?:\(\w*\))?|noalign|[hv]?phantom|[hv]space\*?|label|rule{_GROUP})\s*{_GROUP}"
)
_MULTICOLUMN = re.compile(rf"\\multicolumn\s*\{{(\d{{1,3}})\}}\s*{_GROUP}\s*{_GROUP}")
_WRAPPED = re.compile(rf"\\(?:multirow\s*\{{[^{{}}]*\}}\s*\{{[^{{}}]*\}}|textbf|textit|emph|si|unit)\s*{_GROUP}")


def is_latex(text: str) -> bool:
    """Whether the text has a table environment, or rows of cells that end as LaTeX's do."""
    start = text[:100_000]
    return bool(_BEGIN.search(start)) or any("&" in line and "\\\\" in line for line in start.split("\n"))


def read_latex(text: str, source: str, part: str | None) -> RawTable:
    """Read the only table, or the one with this number."""
    hidden = _COMMENT.sub(lambda comment: " " * len(comment[0]), text)
    spans = [(begin.end(), _end(hidden, begin.end())) for begin in _BEGIN.finditer(hidden)] or [(0, len(text))]
    names = [f"table at line {1 + text.count(chr(10), 0, start)}" for start, _ in spans[:100]]
    index = choose_part(source, "table", names, part, [])
    start, end = spans[index]
    lines = _rows(text[start:end], 1 + text.count("\n", 0, start))
    if not lines:
        raise InputError(f"{source} has an empty table: give one with a point in each row")
    table = read_delimited(lines, source, "&")
    captions = [caption[1] for caption in _CAPTION.finditer(hidden)]
    table.free_text = "\n".join([*([captions[index]] if len(captions) == len(spans) else captions), table.free_text])
    return table


def _end(text: str, start: int) -> int:
    end = _END.search(text, start)
    return end.start() if end else len(text)


def _rows(body: str, first_line: int) -> NumberedLines:
    """Return each row as one line of cells between ampersands, and each comment as a line of its own."""
    rows: NumberedLines = []
    row, row_line = "", first_line
    for number, line in enumerate(body.split("\n"), first_line):
        comment = _COMMENT.search(line)
        code = line[: comment.start()] if comment else line
        if re.match(r"\s*\\(?:begin|end|caption)\b[^&]*$", code):
            continue
        *ended, rest = _ROW_END.split(_LAYOUT.sub("", code))
        for piece in ended:
            rows.append((row_line if row.strip() else number, _cells(f"{row} {piece}")))
            row = ""
        if not row.strip():
            row_line = number
        row += f" {rest}"
        if comment:
            rows.append((number, "# " + _cells(_ROW_END.sub("", _LAYOUT.sub("", comment[1])))))
    rows.append((row_line, _cells(row)))
    return [(number, row) for number, row in rows if row.strip("# ")]


def _cells(row: str) -> str:
    row = _MULTICOLUMN.sub(lambda cell: cell[3] + "&" * (int(cell[1]) - 1), row.replace(r"\&", "and"))
    return _WRAPPED.sub(r"\1", row).replace('"', "").strip()
