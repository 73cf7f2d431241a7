"""Numbers, symbols and units as a paper prints them."""

import math
import re
from collections.abc import Callable

from fitkit.text import plot_label

_LEAST_DECIMALS, _MOST_DECIMALS = -3, 5  # beyond these a number is written with a power of ten
_POWER = re.compile(r"([A-Za-z]+)(?:(-?\d+)|\^\(?([-+\w]+)\)?)")


def rounded(value: float, error: float | None = None) -> str:
    """Return a value to the second digit of its error: to three digits if that is unknown, and six if it is zero."""
    if not error:
        return f"{value:.3g}" if error is None else f"{value:.6g}"
    decimals = _decimals(error)
    if _LEAST_DECIMALS <= decimals <= _MOST_DECIMALS:
        return f"{round(value, decimals):z.{max(decimals, 0)}f}"
    return f"{value:z.{max(_exponent(max(abs(value), error)) + decimals, 0)}e}"


def signed(shift: float, error: float | None = None) -> str:
    """Return a shift with its sign, to the second digit of an error, or of itself."""
    return ("-" if shift < 0 else "+") + rounded(abs(shift), error or abs(shift))


def with_errors(value: float, low: float, high: float) -> str:
    """Return `0.163 +0.040 -0.032`, from the lengths of the errors below and above."""
    (centre, down, up), exponent = common_power(value, low, high)
    numbers = f"{centre} +- {up}" if up == down else f"{centre} +{up} -{down}"
    return f"({numbers})e{exponent}" if exponent else numbers


def latex_with_errors(value: float, low: float, high: float) -> str:
    """Return the same as LaTeX mathematics, without the dollar signs."""
    (centre, down, up), exponent = common_power(value, low, high)
    numbers = f"{centre}^{{+{up}}}_{{-{down}}}"
    return rf"({numbers})\times10^{{{exponent}}}" if exponent else numbers


def latex_number(number: str) -> str:
    """Turn `1.2e-05` into LaTeX mathematics."""
    mantissa, _, exponent = number.partition("e")
    return rf"{mantissa}\times10^{{{int(exponent)}}}" if exponent else mantissa


def common_power(value: float, low: float, high: float) -> tuple[list[str], int]:
    """Return a value and its errors to the second digit of the mean error, in units of a power of ten, and that."""
    error = (low + high) / 2
    if not error or _LEAST_DECIMALS <= _decimals(error) <= _MOST_DECIMALS:
        return [rounded(number, error) for number in (value, low, high)], 0
    exponent = _exponent(max(abs(value), error))
    decimals = max(_decimals(error) + exponent, 0)
    return [f"{number / 10.0**exponent:z.{decimals}f}" for number in (value, low, high)], exponent


def percent(fraction: float, sign: bool = False) -> str:
    """Return a fraction as a percentage: whole from 10%, and with one decimal below."""
    decimals = 0 if abs(fraction) >= 0.0995 else 1
    return f"{fraction:{'+' if sign else ''}.{decimals}%}"


def level(confidence_level: float) -> str:
    return f"{100 * confidence_level:.4g}%"


def energy(energy_gev: float) -> str:
    """Return an energy in GeV at which a flux is quoted. The flux falls so steeply that it needs four digits."""
    return f"{float(f'{energy_gev:.4g}'):.10g} GeV"


def energy_range(low_gev: float, high_gev: float) -> str:
    low, high = (f"{float(f'{energy_gev / 1e3:.2g}'):g}" for energy_gev in (low_gev, high_gev))
    return f"{low}-{high} TeV"


def symbol(name: str, label: str, escape: Callable[[str], str] = plot_label) -> str:
    """Return a quantity's symbol, or its name as text if it has none."""
    return label if label.startswith("$") else escape(name)


def latex_unit(unit: str, escape: Callable[[str], str] = plot_label) -> str:
    """Raise the powers in a unit such as `cm-2 s-1 GeV^(gamma-1)`."""
    words = []
    for word in unit.split():
        power = _POWER.fullmatch(word)
        if power:
            exponent = (power[2] or power[3]).replace("gamma", r"\gamma")
            words.append(f"{power[1]}$^{{{exponent}}}$")
        else:
            words.append(escape(word))
    return " ".join(words)


def with_unit(title: str, unit: str, escape: Callable[[str], str] = plot_label) -> str:
    return f"{title} ({latex_unit(unit, escape)})" if unit else title


def _exponent(number: float) -> int:
    return math.floor(math.log10(number))


def _decimals(error: float) -> int:
    """The place of an error's second digit, once it is rounded: 0.0996 is 0.10."""
    return 1 - _exponent(float(f"{error:.2g}"))
