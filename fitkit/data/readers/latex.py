"""LaTeX tables: a whole document, one `tabular`, or only its rows."""

import re

from fitkit.data.cells.compound import holds_number
from fitkit.data.cells.raw_table import MAX_HEAD_LINES, RawTable
from fitkit.data.cells.splitting import NumberedLines
from fitkit.data.readers.delimited import read_delimited
from fitkit.data.readers.parts import choose_part
from fitkit.errors import InputError

_GROUP = r"\{((?:[^{}]|\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\})*)\}"
_NAMES = r"(?:tabular|longtable|array|deluxetable)[*x]?"
_BEGIN = re.compile(rf"\\begin\{{{_NAMES}\}}(?:\[\w*\])?(?:\s*{_GROUP}){{1,2}}")
_END = re.compile(rf"\\end\{{{_NAMES}\}}")
_CAPTION = re.compile(rf"\\(?:table)?(?:caption|comments)\*?(?:\[[^\]]*\])?{_GROUP}")
_COMMENT = re.compile(r"(?<![\\\d])%(.*)")  # after a digit, it was meant as a percent sign
_ROW_END = re.compile(r"\\\\\*?(?:\[[\d.-]+\s*[a-z]+\])?|\\(?:tabularnewline|cr|startdata|enddata)\b")
_LAYOUT = re.compile(
    r"\\(?:hline|(?:top|mid|bottom)rule|addlinespace|centering|end(?:first)?head|small|footnotesize)(?:\[[^\]]*\])?"
    rf"|\\(?:cline|cmidrule(?:\(\w*\))?|noalign|[hv]?phantom|[hv]space\*?|label|rule{_GROUP})\s*{_GROUP}"
)
_MULTICOLUMN = re.compile(rf"\\multicolumn\s*\{{(\d{{1,3}})\}}\s*{_GROUP}\s*{_GROUP}")
_WRAPPED = re.compile(
    rf"\\(?:multirow\s*\{{[^{{}}]*\}}\s*\{{[^{{}}]*\}}|textbf|textit|emph|si|unit|tablehead|colhead)\s*{_GROUP}"
)
_STACKED = re.compile(r"\\substack\{([^{}\\\n]*)\\\\([^{}\\\n]*)\}")
_SPANNED = "\x00"  # stands for a cell that its left neighbour covers; decoding lets none through


def is_latex(text: str) -> bool:
    """Whether the text has a table environment, or rows of cells that end as LaTeX's do."""
    start = text[:100_000]
    return bool(_BEGIN.search(start)) or any("&" in line and "\\\\" in line for line in start.split("\n"))


def read_latex(text: str, source: str, part: str | None) -> RawTable:
    """Read the only table, or the one with this number."""
    hidden = _COMMENT.sub(lambda comment: " " * len(comment[0]), text)
    begins = list(_BEGIN.finditer(hidden))
    names = [f"table at line {1 + text.count(chr(10), 0, begin.end())}" for begin in begins[:100]]
    index = choose_part(source, "table", names or ["table"], part, [])
    start, columns = (begins[index].end(), begins[index][1]) if begins else (0, "")
    end = closing.start() if (closing := _END.search(hidden, start)) else len(text)
    lines = _under_wide_titles(_rows(text[start:end], 1 + text.count("\n", 0, start)), columns)
    if not lines:
        raise InputError(f"{source} has an empty table: give one with a point in each row")
    table = read_delimited(lines, source, "&")
    # The caption and the notes lie between the table and the bounds of its float.
    before = re.split(r"\\begin\{(?:table|document)\*?\}|\\end\{", hidden[:start])[-1]
    after = re.split(r"\\end\{(?:table|document)\*?\}|\\begin\{tab(?:le\*?\}|ular)", hidden[end:])[0]
    table.free_text = "\n".join([before, *_CAPTION.findall(hidden[start:end]), after, table.free_text])
    return table


def _rows(body: str, first_line: int) -> NumberedLines:
    """Return each row as one line of cells between ampersands, and each comment as a line of its own."""
    body = _CAPTION.sub(lambda caption: "\n" * caption[0].count("\n"), _STACKED.sub(r"^{\1}_{\2}", body))
    body = _WRAPPED.sub(r"\1", _WRAPPED.sub(r"\1", body))
    rows: NumberedLines = []
    row, row_line = "", first_line
    for number, line in enumerate(body.split("\n"), first_line):
        comment = _COMMENT.search(line)
        code = line[: comment.start()] if comment else line
        if re.match(r"\s*\\(?:begin|end)\b[^&]*$", code):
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
    row = _MULTICOLUMN.sub(lambda cell: cell[3] + f"&{_SPANNED}" * (int(cell[1]) - 1), row.replace(r"\&", "and"))
    return row.replace('"', "").strip()


def _under_wide_titles(lines: NumberedLines, columns: str) -> NumberedLines:
    """A title across several columns opens each of their own titles or, if they have none, makes them one."""
    rows = [(number, [cell.strip() for cell in line.split("&")]) for number, line in lines]
    head = []
    for index, (_, cells) in enumerate(rows[:MAX_HEAD_LINES]):
        if not cells[0].startswith("#"):
            if any(map(holds_number, cells)):
                break
            head.append(index)
    wide = [index for index in head if _SPANNED in rows[index][1] and set(rows[index][1][1:]) != {_SPANNED}]
    if wide:
        upper = rows[wide[0]][1]
        lower = rows[wide[0] + 1][1] if wide[0] + 1 in head else []
        if len(lower) == len(upper) and _SPANNED not in lower and all(lower[at] for at in _covered(upper)):
            for place in _covered(upper):
                upper[place] = upper[place - 1]
            lower[:] = [f"{above} {own}" for above, own in zip(upper, lower, strict=True)]
            del rows[wide[0]]
        else:
            places, glue = _covered(upper), re.search(r"@\{([^@]*?(?:\\pm|--|\.)[^@]*?)\}", columns)
            rows = [(number, _joined(cells, places, glue[1] if glue else "")) for number, cells in rows]
    return [(number, " & ".join(cells).replace(_SPANNED, "")) for number, cells in rows]


def _covered(cells: list[str]) -> list[int]:
    return [place for place, cell in enumerate(cells) if cell == _SPANNED]


def _joined(cells: list[str], places: list[int], glue: str) -> list[str]:
    """Two bare numbers get a bar between them, so that they are refused and not read as one."""
    joined: list[str] = []
    for place, cell in enumerate(cells):
        if place not in places:
            joined.append(cell)
        elif cell not in ("", _SPANNED):
            is_bare = joined[-1].rstrip("$")[-1:].isdecimal() and cell.lstrip("$")[:1].isdecimal()
            joined[-1] += f"{glue or ' | '}{cell}" if is_bare else f" {cell}"
    return joined
