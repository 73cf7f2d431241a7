"""What titles, captions and comments mention. It is never applied: it only raises a warning or a refusal."""

import re

from fitkit.inputs.spelling import plain_text

_LONGEST_TEXT = 20_000
_TOPICS = {
    "threshold": r"thresh\w*|[\d.]*[\d\[] ?[mgt]ev",
    "depth": r"\d+(?:\.\d+)? ?(?:k?mwe|hg ?/? ?cm\^?-?2)",
    "medium": r"\b(?:ice|rock|sea.?water)\b",
    "scale": r"(?:units? of|scaled by|multiplied by|divided by|times|[x*] ?(?=1[0e])) ?[\de]\S*",
    "area": r"(?<![a-z])k?m ?\^?\(?-?2",
    "percentage": r"[\d.]* ?%(?: c\.?l)?|per ?cent|relative (?:err|unc)\w*|[2-5][ -]?sigma|variance",
    "limit": r"upper[ -]limits?",
    "all angles": r"all (?:zenith )?(?:angles|directions)|total (?:muon )?flux",
    "vertical": r"vertical[ -](?:equivalent|(?:muon )?(?:intensit|flux))\w*",
    "quantity": r"\b(?:depth|slant|flux|intensity|energy|cos|zenith|theta|units?|medium|water|errors?)(?![a-z])",
}


def mention(text: str, *topics: str) -> str:
    """Return the first words of a text that touch one of the topics, or any topic if none is named."""
    pattern = "|".join(_TOPICS[topic] for topic in topics or _TOPICS)
    found = re.search(pattern, plain_text(text[:_LONGEST_TEXT]))
    return found[0].strip() if found else ""


def unit_words(text: str) -> list[str]:
    """Return the words that follow `in` or stand in brackets, as units do."""
    return re.findall(r"(?:\bin |[\[(])([a-z]+(?:/cm\^?2)?)(?![\w^-])", plain_text(text[:_LONGEST_TEXT]))
