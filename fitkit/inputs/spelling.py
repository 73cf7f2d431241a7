"""Reduce the many ways of typing a name or a unit (case, LaTeX, ROOT, Unicode) to one."""

import re
import unicodedata

_SYMBOLS = str.maketrans(
    {"θ": " theta ", "φ": " phi ", "σ": " sigma ", "δ": " delta ", "μ": " mu ", "ω": " omega ", "°": " deg "}
    | dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("·⋅∙~", " ")
    | dict.fromkeys("${}\"'\ufeff\u200b", "")
    | {"×": " x ", "≥": ">", "∕": "/", "⁄": "/"}
)
_RUSSIAN = {
    **{"см": "cm", "м": "m", "км": "km", "с": "s", "ср": "sr", "стер": "sr", "г": "g", "гг": "hg"},
    **{"гэв": "gev", "тэв": "tev", "град": "deg", "рад": "rad", "в": "w", "э": "e"},
    **{"поток": "flux", "интенсивность": "intensity", "ошибка": "error", "погрешность": "error"},
    **{"косинус": "cos", "зенитный": "zenith", "угол": "angle", "глубина": "depth", "порог": "threshold"},
    **{"энергия": "energy", "мюонов": "muon", "вертикальная": "vertical", "стат": "stat", "сист": "sys"},
}
_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"\^?[\\#]circ|\\(?:text)?degree", " deg "),
        (r"\\(?:math[a-z]+|text[a-z]*|rm|it|bf|left|right|mbox|operatorname|cdot|quad)\b|\\[,;:! ]", " "),
        (r"[\\#]times", " x "),
        (r"[\\#]geq?(?![a-z])|>=", ">"),
        (r"[\\#](?:var)?(?=[a-z%])", " "),
        (r"\*\*|<sup>", "^"),
        (r"</su[pb]>|<sub>|<br ?/?>", " "),
        (r"(?<![a-z])(k?m)[ ._-]*(?:w[ ._]*e(?![a-z])\.?|(?:of )?water[ _-]*eq[a-z]*\.?)", r"\1we"),
        (r"(?<=ev)\s*(?:/\s*c|[ _]c(?:\^?-1)?)(?![a-z])", ""),
        (r"\s+", " "),
    )
]


def plain_text(text: str) -> str:
    """Return lower-case text without markup: `$\\cos\\theta$` gives `cos theta`."""
    text = re.sub(r"[⁺⁻]?[⁰¹²³⁴-⁹]+", r"^\g<0>", text.replace("º", "°"))
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]{2})", " ", text)
    text = re.sub(r"(?<=[A-Za-z])[{}](?=[A-Za-z])", " ", text).replace("-^", "^-")
    text = unicodedata.normalize("NFKC", text).lower().translate(_SYMBOLS)
    text = re.sub(r"[а-яё]+", lambda word: _RUSSIAN.get(word[0], word[0]), text)
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    return text.strip()


def words(text: str) -> list[str]:
    """Return the runs of letters and of digits in text that is already plain."""
    return re.findall(r"[^\W\d_]+|\d+", text)
