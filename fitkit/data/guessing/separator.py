"""Which character separates the cells of a text table."""

from fitkit.data.cells.compound import holds_number
from fitkit.data.cells.splitting import SEPARATORS, SPACES, split_line

_FIRST_LINES, _LAST_LINES, _LINE_CHARACTERS = 60, 40, 2000


def find_separator(lines: list[str]) -> str:
    """Return the separator that lays bare the most numbers in a sample of lines."""
    sample = [line[:_LINE_CHARACTERS] for line in lines[:_FIRST_LINES] + lines[_FIRST_LINES:][-_LAST_LINES:]]

    def score(separator: str) -> tuple[int, int]:
        rows = [[holds_number(cell) for cell in split_line(line, separator) if cell] for line in sample]
        rows = [row for row in rows if len(row) > 1 and any(row)]
        return sum(map(sum, rows)), -sum(row.count(False) for row in rows)

    present = [mark for mark in SEPARATORS if mark != SPACES and any(mark in line for line in sample)]
    if not present:
        return SPACES
    best = max(present, key=score)
    (numbers, fewer_words), spaced = score(best), score(SPACES)
    # Cells such as `run 5` yield more numbers when cut at their spaces, but more words too.
    if 2 * numbers < spaced[0] or (numbers <= spaced[0] and fewer_words < spaced[1]):
        return SPACES
    return SPACES if best == "\t" and _tabs_only_align(sample) else best


def _tabs_only_align(lines: list[str]) -> bool:
    """Whether full rows have tabs in varying numbers, as when they are typed to line the columns up."""
    rows = [line for line in lines if all(map(holds_number, line.split()))]
    return len({len(line.split()) for line in rows}) == 1 and len({line.count("\t") for line in rows}) > 1
