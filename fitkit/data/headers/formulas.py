"""Titles that are formulas: `I(h, theta)`, `I(theta) cos(theta)`, `E^3 flux`, `log10(E)`."""

import re

from fitkit.inputs.spelling import words

_THETA = r"(?:theta|zenith|zen)(?:[ _]*(?:z|zen|mu))?"
_OF_THETA = rf"(?:[ _]*{_THETA}|\s*\(\s*{_THETA}\s*\))?"
_COSINE = rf"cos{_OF_THETA}"
_VERTICAL = rf"(?:{_THETA}\s*=\s*)?0|{_COSINE}\s*=\s*1"
_VARIABLE = rf"{_COSINE}|{_THETA}|mu|[hxrepz](?:[ _]*(?:mu|0))?"
_TIMES = r"\s*(?:\*|(?<![a-z])(?:x|times)(?=\s))?[\s_]*"
_POWER = r"[ep](?:[ _]*mu\s*)?\^?\s*\(?(?P<power>\d(?:\.\d+)?)\)?(?:[ _]+mu)?"
_PROJECTIONS = [re.compile(rf"(.+?){_TIMES}(?:{_COSINE})"), re.compile(rf"(?:{_COSINE}){_TIMES}(.+)")]
_WEIGHTINGS = [
    re.compile(rf"{_POWER}{_TIMES}(?P<flux>.+)"),
    re.compile(rf"(?P<flux>.+?){_TIMES}(?<![a-z]){_POWER}"),
    re.compile(r"(?P<power>)[ep](?:[ _]*mu)?(?: x | ?\* ?| )(?P<flux>flux.*|d.+/.+)"),  # but `e_flux` is an error
]
_FUNCTIONS = {
    "log10": re.compile(r"(?:log[ _]*10|lg)[ _(]*([^()]+)\)?"),
    "ln": re.compile(r"ln[ _(]*([^()]+)\)?"),
    "sec": re.compile(rf"sec{_OF_THETA}|1\s*/\s*{_COSINE}"),
    "square": re.compile(rf"cos[ _^]*2{_OF_THETA}|{_COSINE}\s*\^2"),
}
_FUNCTION_WORD = re.compile(
    r"(?:log|lg|ln|sin|tan|sec)(?:e|p|theta|flux|phi|energy)?|exp|sqrt|sq|squared?|var|variance|inv|inverse|times|over"
    r"|elevation|altitude|nadir|declination|a(?:rc)?(?:cos|sin)|width|fwhm|weights?|ratio|ppm|permille"
)
_FLUX_WORD = re.compile(r"flux|intensity|rate|phi|[ij]")
_FACTOR_WORD = re.compile(r"cos(?:theta)?|[xep]")


def mark_products(title: str) -> str:
    """Turn the dots that multiply, which plain text drops, into stars."""
    return re.sub(r"[·⋅∙]|[\\#]cdot", "*", title)


def without_cosine(name: str) -> str:
    """Return what a name multiplies by cos(theta), or nothing."""
    matches = (pattern.fullmatch(name.strip()) for pattern in _PROJECTIONS)
    return next((match[1] for match in matches if match), "")


def without_energy(name: str) -> tuple[str, float]:
    """Return what a name multiplies by a power of the energy or the momentum, and the power; or nothing."""
    matches = (pattern.fullmatch(name.strip()) for pattern in _WEIGHTINGS)
    return next(((match["flux"], float(match["power"] or 1)) for match in matches if match), ("", 0.0))


def without_arguments(name: str) -> tuple[str, bool]:
    """Return the name of a function of the usual variables, or nothing, and whether its angle is zero."""
    call = re.fullmatch(r"([^()]*)\((.*)\)\s*", name)
    arguments = [argument.strip() for argument in re.split("[,;]", call[2])] if call else []
    variables = [argument for argument in arguments if not re.fullmatch(_VERTICAL, argument)]
    if not call or not all(re.fullmatch(f"{_VARIABLE}|", variable) for variable in variables):
        return "", False
    # In `I(0, theta)` it is the depth that is zero.
    has_angle = any(re.fullmatch(f"{_COSINE}|{_THETA}|mu", variable) for variable in variables)
    return call[1], len(variables) < len(arguments) and not has_angle


def without_function(name: str) -> tuple[str, str]:
    """Return the coordinate and the function in `log10(E)`, `sec(theta)` or `cos^2(theta)`, or nothing."""
    for function, pattern in _FUNCTIONS.items():
        if match := pattern.fullmatch(name.strip()):
            return match[1] if pattern.groups else "cos theta", function
    return "", ""


def has_operator(name: str) -> bool:
    """Whether a name multiplies, divides or takes a power. A derivative such as `dN/dE` does not."""
    return bool(re.search(r"[/*^]", name)) and not re.match(r"\s*\(?d.*/[\s(]*d", name)


def has_function(name: str) -> bool:
    """Whether a name that is not known shows a function of a quantity, as `1-cos`, `sqrt E` and `flux x E` do."""
    found = words(name)
    product = any(map(_FLUX_WORD.fullmatch, found)) and any(map(_FACTOR_WORD.fullmatch, found))
    symbols = re.search(r"[/*^]|\)\s*\(|^\d+\s*(?:deg\s*)?-|(?:sigma|err|error|cos) ?2", name)
    return bool(product or symbols or any(map(_FUNCTION_WORD.fullmatch, found)))
