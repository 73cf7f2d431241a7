"""Tables for people, and the escaping that keeps users' text as text."""

import csv
import dataclasses
import html
import io
import re
import textwrap
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import Any

SCREEN_WIDTH = 120

# A message names an option as a Python keyword in backticks, with or without a value.
_KEYWORD = re.compile(r"(?<!\w)`([a-z][a-z_]*)(?:=([^`]+))?`(?!\w)")
_BETWEEN_BACKTICKS = re.compile(r"(?=(`[^`]+`))")

_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "`": r"\textasciigrave{}",
    "±": r"$\pm$",
    "×": r"$\times$",
    "−": "$-$",
    "°": r"$^\circ$",
    "µ": r"$\mu$",
    "–": "--",
    "—": "---",
    "’": "'",
    "“": "``",
    "”": "''",
    "ß": r"\ss{}",
    **{letter: rf"\{name}{{}}" for letter, name in zip("øØłŁ", "oOlL", strict=True)},
    **{letter: rf"\{name}{{}}" for letter, name in (("æ", "ae"), ("Æ", "AE"))},
    **{
        letter: rf"$\{unicodedata.name(letter).split()[-1].lower().replace('lamda', 'lambda')}$"
        for letter in "αβγδεζηθικλμνξπρστυφχψω"
    },
    **{
        letter: rf"$\{unicodedata.name(letter).split()[-1].title().replace('Lamda', 'Lambda')}$"
        for letter in "ΓΔΘΛΞΠΣΦΨΩ"
    },
    **{raised: f"$^{{{plain}}}$" for raised, plain in zip("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789", strict=True)},
}
_LATEX_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)


def short_repr(record: Any) -> str:
    """Return a dataclass in one line, in which an array or a list has only its size."""
    parts = []
    for item in dataclasses.fields(record):
        value = getattr(record, item.name)
        if getattr(value, "ndim", 0):
            parts.append(f"{item.name}=<{' x '.join(map(str, value.shape))} values>")
        elif isinstance(value, list):
            parts.append(f"{item.name}=<list of {len(value)}>")
        else:
            parts.append(f"{item.name}={value:.6g}" if isinstance(value, float) else f"{item.name}={value!r}")
    return f"{type(record).__name__}({', '.join(parts)})"


def one_line(text: str) -> str:
    """Replace control characters, which could break a table or steer a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", text)


def keyword_rewriter(rewrite: Callable[[str, str | None], str], users_texts: Iterable[str]) -> Callable[[str], str]:
    """Return a function that puts `rewrite(keyword, value)` for each keyword in a message.

    A user's name or label may look like a keyword. So whatever stands between backticks in `users_texts` stays.
    """

    def plain(span: str) -> str:
        return "".join(one_line(span).lower().split())  # a message may have broken the text into lines

    users_own = {plain(span) for text in users_texts for span in _BETWEEN_BACKTICKS.findall(text)}

    def replacement(match: re.Match[str]) -> str:
        if plain(match[0]) in users_own:
            return match[0]
        return rewrite(match[1], match[2])

    return lambda message: _KEYWORD.sub(replacement, message)


def renamed_keyword(message: str, old: str, new: str) -> str:
    """Return a message that names the keyword `new` wherever it named `old`."""

    def replacement(match: re.Match[str]) -> str:
        if match[1] != old:
            return match[0]
        return match[0].replace(old, new, 1)

    return _KEYWORD.sub(replacement, message)


def plot_label(text: str) -> str:
    """Escape text for matplotlib, where `$` starts mathematics and a leading `_` hides a legend entry."""
    label = one_line(text).replace("$", r"\$")
    return " " + label if label.startswith("_") else label


def latex(text: str) -> str:
    """Escape text for LaTeX, in ASCII. A character that pdflatex cannot set is shown by its code, as in U+65E5."""
    composed = unicodedata.normalize("NFC", one_line(text))
    return "".join(map(_latex_character, composed))


def wrapped(text: str, first_indent: str = "", indent: str = "  ") -> str:
    """Return text in lines that fit on a screen. Only a word that is longer than a line is broken."""
    return textwrap.fill(
        one_line(text), SCREEN_WIDTH, initial_indent=first_indent, subsequent_indent=indent, break_on_hyphens=False
    )


def packed(items: Iterable[str], width: int) -> list[str]:
    """Join short items by semicolons, in lines that break only between them."""
    lines: list[str] = []
    for item in items:
        if lines and len(lines[-1]) + len(item) + 2 <= width:
            lines[-1] += f"; {item}"
        else:
            lines.append(item)
    return lines


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def listed(names: Iterable[str]) -> str:
    """Return `a, b and c`."""
    *first, last = list(names) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def csv_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Return CSV in which no text cell can start a spreadsheet formula."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    for row in (header, *rows):
        writer.writerow([_spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in row])
    return buffer.getvalue()


def text_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return left-aligned columns under a ruled header."""
    lines = [[one_line(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def html_text(text: str) -> str:
    """Escape text for a notebook, where MathJax would typeset what lies between two `$`."""
    return html.escape(text).replace("$", "<span>$</span>")


def _latex_character(character: str) -> str:
    if character in _LATEX or character.isascii():
        return _LATEX.get(character, character)
    parts = unicodedata.normalize("NFD", character)
    letter, marks = parts[0], parts[1:]
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _LATEX_ACCENTS:
        return rf"\{_LATEX_ACCENTS[marks[0]]}{{{letter}}}"
    return " " if character.isspace() else f"(U+{ord(character):04X})"


def _spreadsheet_text(text: str) -> str:
    text = one_line(text)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
