"""Parsers for the values of flags."""

import argparse


def numbers(text: str) -> list[float]:
    """Parse `1,2.5,1e3`."""
    try:
        return [float(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected numbers separated by commas, not {text!r}") from None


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
    """Parse `gamma=2.75,A0=0.2`. With `action="extend"`, repeated flags add up."""
    try:
        pairs = [word.split("=") for word in names(text)]
        return [(name.strip(), fraction(value)) for name, value in pairs]
    except (ValueError, argparse.ArgumentTypeError):
        raise argparse.ArgumentTypeError(f"expected NAME=NUMBER[,NAME=NUMBER...], not {text!r}") from None
