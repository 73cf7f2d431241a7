"""What titles, captions and comments mention. It is never applied: it only raises a warning or a refusal."""

import re

from fitkit.inputs.spelling import plain_text

_LONGEST_TEXT = 20_000
_NUMBER = r"(?<![\d.])\d{1,9}(?:\.\d+)?(?:e[+-]?\d{1,2})?"
_IS = r" ?(?:[=:>]|of|is) ?"
_AMOUNTS = {
    "threshold": (rf"{_NUMBER} ?[mgt]ev", rf"(?:thresh[a-z]*|\be[ _]*(?:mu[ _^]*)?(?:min|thr?|cut)){_IS}{_NUMBER}"),
    "depth": (rf"{_NUMBER} ?(?:k?mwe|hg ?/? ?cm\^?-?2)", rf"\b(?:depth |(?:depth|h){_IS}){_NUMBER}(?: ?k?m\b)?"),
}
_TOPICS = {
    "threshold": r"thresh\w*|\[[mgt]ev",
    "medium": r"\b(?:ice|rock|sea.?water)\b",
    "scale": r"(?:units? of|(?:scaled|multiplied|divided) by|times|(?<![a-z])x ?(?=[1-9])|(?<=[a-z]) ?\*) ?\d\S*",
    "weight": r"(?:(?:scaled|multiplied|divided|weighted) (?:by|with)|times|(?<![a-z])x|\w ?\*) ?(?:cos|sec|[ep]\b)\S*",
    "area": r"(?<![a-z])k?m ?\^?\(?-?2|per (?:minute|hour|day|year)",
    "error size": r"\d+ ?% ?c\.?l|\b[2-5][ -]?sigma|variances?|errors? (?:are |is )?squared",
    "relative": r"[\d.]* ?(?:%|pct|per ?cent)(?! ?c\.?l)|(?:relative|fractional) (?:err|unc)\w*"
    r"|are (?:relative|frac\w*)",
    "systematic": rf"(?:sys|norm|scale|overall|additional)[^;:\n]{{0,50}}?(?:\d ?(?:%|pct|per ?cent)|= ?{_NUMBER})"
    r"|[\d.]+ ?(?:%|pct) (?:sys|norm|scale|overall)\w*",
    "limit": r"(?:upper[ -])?\blimits?\b",
    "edge": r"(?:low(?:er)?|upper|left|right)[ -](?:bin[ -])?edges?",
    "one charge": r"(?:positive|negative) muons|(?<![a-z])mu ?\^? ?[+-](?![\w/+-])",
    "both charges": r"positive and negative|mu ?\^? ?\+.{0,9}mu ?\^? ?-|mu ?\^? ?-.{0,9}mu ?\^? ?\+",
    "all angles": r"all (?:zenith )?(?:angles|directions)|total (?:muon )?flux",
    "vertical": r"vertical[ -](?:equivalent|(?:muon )?(?:intensit|flux))\w*",
    "quantity": r"\b(?:depth|slant|flux|intensity|energy|cos|zenith|theta|units?|medium|water|errors?)(?![a-z])",
}
# What would change the numbers of an area, a map or events. A unit after a number belongs to that number.
_CONVENTION = re.compile(
    r"(?<![a-z\d])(?<!\d )(?:[mtp]ev|[ck]m ?\^?2|rad(?=ians?\b|\b)|mwe|h?g ?/ ?cm|(?:kilo)?met(?:er|re)s|feet)"
    r"|\blog(?=\W|10|arithm)|elevation|nadir|above the horizon|per (?:sr|steradian|cent)|acceptance|exposure"
    r"|(?:length|thickness|met(?:er|re)s|km) of rock|rock (?:length|thickness)|not (?:in )?water|geometric"
    r"|vertical (?:depth|overburden)|at (?:the )?(?:surface|sea.level)|primary energ\w+|prescal\w+"
)


def mention(text: str, *topics: str) -> str:
    """Return the first words of a text that touch one of the topics, or any topic or amount if none is named."""
    patterns = [_TOPICS[topic] for topic in topics] or [*_TOPICS.values(), *map("|".join, _AMOUNTS.values())]
    found = re.search("|".join(patterns), _plain(text))
    return found[0].strip() if found else ""


def amounts(text: str, topic: str) -> list[str]:
    """Return the thresholds or the depths in a text: those with a unit, or else those after a name."""
    with_unit, named = (re.findall(pattern, _plain(text)) for pattern in _AMOUNTS[topic])
    return with_unit or [re.sub(r"^\D+", "", words) for words in named]


def conventions(text: str) -> list[str]:
    """Return the words of a text that name a unit other than the usual ones, or another way to state a quantity."""
    return _CONVENTION.findall(_plain(text))


def unit_words(text: str) -> list[str]:
    """Return the words that follow `in` or stand in brackets, as units do."""
    return re.findall(r"(?:\bin |[\[(])([a-z]+(?:/cm\^?2)?)(?![\w^-])", _plain(text))


def _plain(text: str) -> str:
    return plain_text(text[:_LONGEST_TEXT].replace("\n", " ; "))
