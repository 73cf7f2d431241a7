"""The names and units of quantities, as LaTeX and matplotlib set them."""

import re
from collections.abc import Callable

from fitkit.text import plot_label

_POWER = re.compile(r"([A-Za-z]+)(?:(-?\d+)|\^\(?([-+\w]+)\)?)")


def symbol(name: str, label: str, escape: Callable[[str], str] = plot_label) -> str:
    """Return a quantity's symbol, or its name as text if it has none."""
    return label if label.startswith("$") else escape(name)


def latex_unit(unit: str, escape: Callable[[str], str] = plot_label) -> str:
    """Raise the powers in a unit such as `cm-2 s-1 GeV^(gamma-1)`."""
    words = []
    for word in unit.split():
        if power := _POWER.fullmatch(word):
            exponent = (power[2] or power[3]).replace("gamma", r"\gamma")
            words.append(f"{power[1]}$^{{{exponent}}}$")
        else:
            words.append(escape(word))
    return " ".join(words)


def with_unit(title: str, unit: str, escape: Callable[[str], str] = plot_label) -> str:
    return f"{title} ({latex_unit(unit, escape)})" if unit else title
