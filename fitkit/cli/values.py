"""Parsers for the values of flags."""

import argparse
import re
from typing import Any


def numbers(text: str) -> list[float]:
    """Parse `1,2.5,1e3`."""
    try:
        return [float(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected numbers separated by commas, not {text!r}") from None


def quantities(text: str) -> list[str]:
    """Split `1.15,1400m`. The units are read later, by `inputs.quantities`, once the medium is known."""
    words = text.split(",")
    has_unit = [bool(re.search(r"[^\d\s.eE+-]", word)) for word in words]
    if has_unit[-1] and not all(has_unit):
        raise argparse.ArgumentTypeError(f"in {text!r} it is not clear which numbers have the unit: give each its own")
    return words


def names(text: str) -> list[str]:
    """Parse `B0,E_pi`."""
    return [word.strip() for word in text.split(",") if word.strip()]


def fraction(text: str) -> float:
    """Parse `0.05` or `5%`."""
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a fraction such as 0.05 or 5%, not {text!r}") from None


def assignments(text: str) -> list[tuple[str, float]]:
    """Parse `gamma=2.75,A0=0.2`. Use it with `action=Assignments`."""
    try:
        pairs = [word.split("=") for word in names(text)]
        return [(name.strip(), fraction(value)) for name, value in pairs]
    except (ValueError, argparse.ArgumentTypeError):
        raise argparse.ArgumentTypeError(f"expected NAME=NUMBER[,NAME=NUMBER...], not {text!r}") from None


class Assignments(argparse.Action):
    """Collect the (name, value) pairs of a flag that may be repeated, and refuse a name that comes twice."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: Any,
        option_string: str | None = None,
    ) -> None:
        pairs = [*(getattr(namespace, self.dest) or []), *values]
        given = [name for name, _ in pairs]
        for name in given:
            if given.count(name) > 1:
                raise argparse.ArgumentError(self, f"{name} is given twice: give it once")
        setattr(namespace, self.dest, pairs)
