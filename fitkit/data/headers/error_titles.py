"""The titles of errors: `err`, `dI`, `stat`, `rel_err_low`, `sys_efficiency_up`."""

import re
from statistics import NormalDist

from fitkit.data.headers.meaning import Meaning
from fitkit.data.headers.names import SIDES

# An error that names one of these counts only beside a flux of that name.
LOOSE_SUBJECTS = ("data", "value", "rate", "j", "f")

_ERROR = r"errors?|errs?|uncertaint(?:y|ies)|uncert|unc|sigma|stddev|stdev|std|sd|delta"
LABEL = r"stat(?:istical|s)?|sys(?:tematics?|t)?|shared|(?:un)?corr?(?:elated)?|tot(?:al)?"
_RELATIVE = r"rel(?:ative)?|frac(?:tional)?|percent|pct"
_SUBJECT = r"flux|intensity|phi|vertical|abs(?:olute)?|bars?"
_NO_LABEL = f"{_ERROR}|{_RELATIVE}|{_SUBJECT}|y|i"
_ADJECTIVES = ("standard", "measurement", "experimental")
_PIECE = re.compile("|".join([_ERROR, LABEL, _RELATIVE, _SUBJECT, *sorted(SIDES, key=len)[::-1], *LOOSE_SUBJECTS, "y"]))
_SHORT = dict.fromkeys(("dflux", "eflux", "dphi", "di", "dj", "df", "dy", "ey"), "") | {"eyl": "low", "eyh": "high"}
_LEVEL = re.compile(
    r"(?<![\d.])(?:(?<=err)|(?<=error)|(?<=c[il])|(?<=err[ _])|(?<=error[ _])|(?<=c[il][ _])"
    r"|(?=[\d.]+ ?(?:%|c\.?[il])))"
    r"((?:68|9[059])(?:\.\d+)?)(?!\d) ?%?(?:[ _]*(?:c\.?[il]\b\.?|confidence(?: level| interval)?))?"
)
_MULTIPLE = re.compile(r"(?<![\d.])([1-5](?:\.\d+)?)[ _*-]*(?=sigma)")


def without_level(text: str) -> tuple[str, float]:
    """Take `95% CL` or the 2 of `2 sigma` out of plain text, and return how many standard deviations it is."""
    if level := _LEVEL.search(text):
        percent = float(level[1])
        sigmas = 1.0 if percent < 69 else NormalDist().inv_cdf(0.5 + min(percent, 99.9999) / 200)
        return re.sub(r"\(\s*\)|\[\s*\]", " ", _LEVEL.sub(" ", text)), sigmas
    multiple = _MULTIPLE.search(text)
    return (_MULTIPLE.sub(" ", text), float(multiple[1])) if multiple else (text, 1.0)


def without_side(found: list[str]) -> tuple[list[str], str]:
    """Take the word that names a side out of a title's words."""
    if found and found[-1] in SIDES:
        return found[:-1], SIDES[found[-1]]
    sides = {SIDES[word] for word in found if word in SIDES}
    if len(sides) != 1 or re.search(r"sys\w* (?:low|high) e", " ".join(found)):
        return found, ""
    return [word for word in found if word not in SIDES], sides.pop()


def error_meaning(found: list[str]) -> Meaning | None:
    """Return the meaning of a title's words, if they name an error."""
    pieces: list[str] = []
    for word in found:
        split = _PIECE.findall(word)
        pieces += split if "".join(split) == word else ["down" if word == "dn" else word]
    pieces, side = without_side(pieces)
    stem = "".join(pieces)
    if stem in _SHORT:
        return Meaning("error", side or _SHORT[stem], stem=stem, subject=stem[1:].rstrip("lh"))
    if pieces[:2] == ["total", "flux"]:  # the error of the total flux, and not the total error of a flux
        del pieces[0]
    # In `sys_abs`, unlike `sys_err_abs`, the word names the source, such as the absorption of light.
    named = {"abs"} if re.match(r"(?:sys\w*|shared) (?:shared )?abs\b", " ".join(pieces)) else set()
    label = [word for word in pieces if word in named or not re.fullmatch(_NO_LABEL, word)]
    subject = next((word for word in pieces if word in ("flux", "intensity", "phi", "y", "i")), "")
    if label and label[0] in LOOSE_SUBJECTS:
        subject = label.pop(0)
    while label and label[0] in _ADJECTIVES:
        del label[0]
    is_numbered = len(label) == 1 and label[0].isdecimal() and "sigma" not in pieces
    if label and not (is_numbered or re.fullmatch(LABEL, label[0])):
        return None
    says_error = any(re.fullmatch(_ERROR, word) for word in pieces)
    if not says_error and not any(word.startswith(("stat", "sys", "shared")) for word in label):
        return None
    relative = any(re.fullmatch(_RELATIVE, word) for word in pieces)
    return Meaning("error", side, stem=stem, label=" ".join(label), subject=subject, relative=relative)
