"""Where a line of titles divides, when its spaces both separate titles and lie within them."""

import re

from fitkit.data.cells.splitting import split_line
from fitkit.data.guessing.layout import known_titles

_LINE_CHARACTERS = 5000
_BRACKETS = r"\[[^\]]*\]|\((?:[^()]|\([^()]*\))*\)"
_WORD = rf'"[^"]*"|(?:{_BRACKETS}|\S)(?:\s*(?:{_BRACKETS})|\s*±\s*(?=\S)|\S)*'
# These words are never a title on their own, so a count of cells cannot talk them into being one.
_NEVER_ALONE = (
    r"(?:cos(?= (?:θ|theta|zenith))|slant(?= depth)|zenith(?= angle)|vertical|total|muon"
    r"|(?:cos\S*|zenith|angle|theta|θ|energy|depth)(?= bins?\s)) "
)
_TITLES = [
    re.compile(rf"(?i)(?:{_NEVER_ALONE})*(?:{_WORD})"),
    re.compile(rf"(?i)(?:{_NEVER_ALONE}|(?:stat|syst?)\.? (?=err|unc))*(?:{_WORD})"),
]


def divide_titles(line: str, width: int) -> list[str]:
    """Return one title for each of `width` cells if the line divides so, and else its words with their units."""
    text = re.sub(r"(?i)^(?:columns?|fields|format)\s*[:=]\s*", "", line.strip())[:_LINE_CHARACTERS]
    ways = [split_line(text, separator) for separator in ",;\t|"]
    ways += [re.split(r"\s{2,}|\t", text), *(pattern.findall(text) for pattern in _TITLES)]
    ways.append(re.findall(rf"{_BRACKETS}|\S+", text) if text[:1] in "[(-" else [])  # a row of units
    ways = [[title.strip('" ') for title in way] for way in ways]
    return max((way for way in ways if len(way) == width), key=known_titles, default=ways[-3])
