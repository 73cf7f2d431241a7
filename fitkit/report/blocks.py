"""The parts that a report is made of, and how each looks as plain text and as HTML."""

import base64
import html
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from fitkit import text


@dataclass(frozen=True)
class Verdict:
    """The sentence that opens a report, and the lines that go on from it. `trouble` sets its colour."""

    sentence: str
    lines: Sequence[str]
    trouble: bool


@dataclass(frozen=True)
class Lines:
    """Sentences, which form a list if they have a title. Without one, they may have a `heading` in HTML."""

    title: str
    lines: Sequence[str]
    heading: str = ""


@dataclass(frozen=True)
class Table:
    """Cells of text, with sentences before and after them. The last `total_rows` are sums of the others."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    before: Sequence[str] = ()
    after: Sequence[str] = ()
    total_rows: int = 0


@dataclass(frozen=True)
class Picture:
    """A figure as a PNG, for HTML only."""

    title: str
    png: bytes
    width_inches: float
    caption: str


Block = Verdict | Lines | Table | Picture

_CSS_PIXELS_PER_INCH = 105
_PLUS_MINUS = re.compile(r"(?<![^ (])\+-(?= ?\d)")
_POWER_OF_TEN = re.compile(r"(?<=\d\))e(-?\d+)")
_FLUX_UNIT = re.compile(r"(?<![^ ])cm-2 s-1( sr-1)?( GeV-1| GeV\^\(gamma-1\))?")


def as_text(blocks: Iterable[Block]) -> str:
    """Return the blocks that have any content, with an empty line between them."""
    return "\n\n".join("\n".join(lines) for lines in map(_text_lines, blocks) if lines)


def as_folded_html(summary: Iterable[Block], details: Iterable[Block]) -> str:
    """Return a summary for a notebook, with the details folded away below it."""
    return f"<div>{as_html(summary)}<details><summary>Details</summary>{as_html(details)}</details></div>"


def as_html(blocks: Iterable[Block], heading: str = "h4") -> str:
    """Return the blocks that have any content, each as a `section` with every text escaped."""
    sections = []
    for block in blocks:
        content = _html_content(block)
        if content:
            title = _html_title(block)
            sections.append(f"<section>{_tagged(heading, [title] if title else [])}{content}</section>")
    return "\n".join(sections)


def reworded(blocks: Iterable[Block], reword: Callable[[str], str]) -> Iterator[Block]:
    """Yield the blocks with each sentence passed through `reword`. Titles and cells stay as they are."""
    for block in blocks:
        match block:
            case Verdict():
                yield replace(block, sentence=reword(block.sentence))
            case Lines():
                yield replace(block, lines=[reword(line) for line in block.lines])
            case Table():
                yield replace(block, after=[reword(line) for line in block.after])
            case Picture():
                yield replace(block, caption=reword(block.caption))


def with_plus_minus(sentence: str) -> str:
    """Set the sign before the size of an error, for a page or a paper."""
    return _PLUS_MINUS.sub("±", sentence)


def _text_lines(block: Block) -> list[str]:
    match block:
        case Verdict():
            return [text.wrapped(line) for line in (block.sentence, *block.lines)]
        case Lines(title=""):
            return [text.wrapped(line) for line in block.lines]
        case Lines() if block.lines:
            return [text.wrapped(block.title), *(text.wrapped(line, "  ", "    ") for line in block.lines)]
        case Table() if block.rows:
            # On a screen the header, or the sentence before it, says what a table holds.
            table = text.text_table(block.header, block.rows)
            return [*map(text.wrapped, block.before), table, *map(text.wrapped, block.after)]
    return []


def _html_title(block: Block) -> str:
    match block:
        case Verdict():
            return ""
        case Lines():
            return block.title or block.heading
    return block.title


def _html_content(block: Block) -> str:
    match block:
        case Verdict():
            style = "verdict trouble" if block.trouble else "verdict"
            sentence = f"<p><strong>{text.html_text(block.sentence)}</strong></p>"
            return f'<div class="{style}">{sentence}{_tagged("p", block.lines)}</div>'
        case Lines(title=""):
            return _tagged("p", block.lines)
        case Lines() if block.lines:
            return f"<ul>{_tagged('li', block.lines)}</ul>"
        case Table() if block.rows:
            return _tagged("p", block.before) + _html_table(block) + _tagged("p", block.after)
        case Picture():
            source = "data:image/png;base64," + base64.b64encode(block.png).decode()
            width = round(block.width_inches * _CSS_PIXELS_PER_INCH)
            image = f'<img alt="{html.escape(block.title)}" width="{width}" src="{source}">'
            return f"<figure>{image}{_tagged('figcaption', [block.caption])}</figure>"
    return ""


def _html_table(table: Table) -> str:
    rows = [f"<tr>{_tagged('td', row)}</tr>" for row in table.rows]
    first_total = len(rows) - table.total_rows
    parts = {
        "thead": [f"<tr>{_tagged('th', table.header)}</tr>"],
        "tbody": rows[:first_total],
        "tfoot": rows[first_total:],
    }
    content = "".join(f"<{tag}>{''.join(lines)}</{tag}>" for tag, lines in parts.items() if lines)
    return f'<div class="table"><table>{content}</table></div>'


def _tagged(tag: str, lines: Iterable[str]) -> str:
    return "".join(f"<{tag}>{_typeset(text.html_text(text.one_line(line)))}</{tag}>" for line in lines)


def _typeset(escaped: str) -> str:
    """Set the plus-minus signs, the powers of ten and the units of fitkit's own numbers as a paper would."""

    def raised(unit: re.Match[str]) -> str:
        return re.sub(r"-(\d)", r"<sup>−\1</sup>", unit[0].replace("^(gamma-1)", "<sup>γ−1</sup>"))

    escaped = with_plus_minus(escaped)
    escaped = _POWER_OF_TEN.sub(lambda power: f"&nbsp;×&nbsp;10<sup>{power[1].replace('-', '−')}</sup>", escaped)
    return _FLUX_UNIT.sub(raised, escaped)
