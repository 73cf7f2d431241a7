"""Titles that are formulas: a function such as `I(h, theta)`, or a product such as `I(theta) cos(theta)`."""

import re

from fitkit.inputs.spelling import words

_THETA = r"(?:theta|zenith|zen)(?:[ _]*(?:z|zen|mu))?"
_COSINE = rf"cos(?:[ _]*{_THETA}|\s*\(\s*{_THETA}\s*\))?"
_VERTICAL = rf"(?:{_THETA}\s*=\s*)?0|{_COSINE}\s*=\s*1"
_VARIABLE = rf"{_COSINE}|{_THETA}|mu|[hxrepz](?:[ _]*(?:mu|0))?"
_TIMES = r"\s*(?:\*|(?<![a-z])(?:x|times)(?=\s))?[\s_]*"
_PROJECTIONS = [
    re.compile(rf"(.+?){_TIMES}(?:{_COSINE})"),
    re.compile(rf"(?:{_COSINE}){_TIMES}(.+)"),
]
_FLUX_WORD = re.compile(r"flux|intensity|rate|phi|[ij]")
_FACTOR_WORD = re.compile(r"(?:cos|sec|sin)(?:theta)?|log|lg|ln|x|times|over|[ep]")


def mark_products(title: str) -> str:
    """Turn the dots that multiply, which plain text drops, into stars."""
    return re.sub(r"[·⋅∙]|[\\#]cdot", "*", title)


def without_cosine(name: str) -> str:
    """Return what a name multiplies by cos(theta), or nothing."""
    matches = (pattern.fullmatch(name.strip()) for pattern in _PROJECTIONS)
    return next((match[1] for match in matches if match), "")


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


def has_operator(name: str) -> bool:
    """Whether a name multiplies, divides or takes a power. A derivative such as `dN/dE` does not."""
    return bool(re.search(r"[/*^]", name)) and not re.match(r"\s*d.*/[\s(]*d", name)


def has_factor(name: str) -> bool:
    """Whether a name that is not known looks like a flux combined with something, as `E2 flux` does."""
    found = words(name)
    spelled_out = any(map(_FLUX_WORD.fullmatch, found)) and any(map(_FACTOR_WORD.fullmatch, found))
    return spelled_out or bool(re.search(r"[/*^]|\)\s*\(", name))
