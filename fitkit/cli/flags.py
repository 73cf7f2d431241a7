"""From flags to Python keywords, and back.

The flags of a model, a spectrum and a fit are made from the declarations of their keywords. A flag that is not typed
gives no keyword, so every default and every rule between options is that of the library.

The library's messages name keywords, in backticks, and the command line shows those as flags. The user's own words,
such as the name of a set or a file, may hold backticks too, and stay as they are.
"""

import argparse
import ast
import re
import shlex
from collections.abc import Collection, Iterable, Mapping
from functools import partial
from typing import Any

from fitkit.fitting.problem.keywords import KEYWORDS, Keyword, checked_keywords, chosen_spectrum, split_names
from fitkit.physics.spectrum.family import SeaLevelSpectrum
from fitkit.text import keyword_rewriter

# The classes and functions that take several factors or errors have the keyword in the plural.
_SINGULAR = {"loss_scales": "loss_scale", "loss_errors": "loss_error"}


def flag_of(name: str, keyword: Keyword) -> str:
    """Return a keyword's flag. That of a switch which is on by default turns it off."""
    if keyword.form == "switch" and keyword.default is True:
        name = f"no_{name}"
    return "--" + (keyword.flag or name).replace("_", "-")


def add_flags(parser: argparse.ArgumentParser, declared: Mapping[str, Keyword]) -> dict[str, argparse._ArgumentGroup]:
    """Add the flags of these keywords, and return their groups by title."""
    groups: dict[str, argparse._ArgumentGroup] = {}
    for name, keyword in declared.items():
        if not keyword.help:
            continue
        if keyword.group not in groups:
            groups[keyword.group] = parser.add_argument_group(keyword.group)
        text = keyword.help.replace("%", "%%")
        if keyword.model:
            text = f"{keyword.model}: {text}"
        groups[keyword.group].add_argument(flag_of(name, keyword), dest=name, help=text, **_reading(keyword))
    return groups


def typed_values(args: argparse.Namespace, names: Collection[str]) -> dict[str, Any]:
    """Return the value of each of these keywords whose flag was typed."""
    return {name: getattr(args, name) for name in names if getattr(args, name, None) is not None}


def typed_spectrum(args: argparse.Namespace, without: tuple[str, ...] = ()) -> SeaLevelSpectrum:
    """Return the spectrum of a command that fits none, with the values of --set but for those named in `without`."""
    given = checked_keywords(typed_values(args, ("spectrum", "spectrum_file", "values")))
    values = {name: value for name, value in given.get("values", {}).items() if name not in without}
    return chosen_spectrum(given).replace(**values)


def as_flags(message: str, users_texts: Iterable[str] = ()) -> str:
    """Turn "give `depth`, or use `model="transport"`" into "give --depth, or use --model transport"."""
    return keyword_rewriter(_as_flag, users_texts)(message)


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


def pairs(text: str, words: Collection[str] = ()) -> list[tuple[str, float]] | str:
    """Parse `gamma=2.75,A0=0.2`, `pair=5%` or one of some `words`. Use it with `action=Pairs`."""
    if text in words:
        return text
    found = []
    for word in split_names(text):
        name, sign, value = word.rpartition("=")
        try:
            if not sign:
                raise ValueError
            number = float(value.removesuffix("%"))
        except ValueError:
            raise argparse.ArgumentTypeError(f"expected NAME=NUMBER[,NAME=NUMBER...], not {text!r}") from None
        if value.endswith("%"):
            number /= 100
        found.append((name.strip(), number))
    return found


class Pairs(argparse.Action):
    """Collect the (name, value) pairs of a flag that may be repeated in a mapping. Nothing may be given twice."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: Any,
        option_string: str | None = None,
    ) -> None:
        earlier = getattr(namespace, self.dest)
        for word in (earlier, values):
            if earlier and isinstance(word, str):
                raise argparse.ArgumentError(self, f"{word} sets every value, so one is given twice: give it once")
        if isinstance(values, str):
            setattr(namespace, self.dest, values)
            return
        collected = dict(earlier or {})
        for name, value in values:
            if name in collected:
                raise argparse.ArgumentError(self, f"{name} is given twice: give it once")
            collected[name] = value
        setattr(namespace, self.dest, collected)


def _reading(keyword: Keyword) -> dict[str, Any]:
    """The arguments of `add_argument` for a keyword's form."""
    match keyword.form:
        case "switch" if keyword.default is None:  # it may be turned off too, against --full
            return {"action": argparse.BooleanOptionalAction}
        case "switch":
            return {"action": "store_const", "const": not keyword.default}
        case "file":
            return {"metavar": "FILE"}
        case "names":
            return {"metavar": "NAMES", "type": split_names, "action": "extend"}
        case "pairs":
            return {"metavar": keyword.metavar, "type": partial(pairs, words=keyword.choices), "action": Pairs}
        case "priors":
            return {"metavar": keyword.metavar, "type": _priors, "action": Pairs}
    return {"metavar": keyword.metavar, "choices": keyword.choices or None}


def _priors(text: str) -> list[tuple[str, tuple[float, float] | None]]:
    priors: list[tuple[str, tuple[float, float] | None]] = []
    for word in split_names(text):
        name, _, prior = word.rpartition("=")
        if prior.lower() == "none":
            priors.append((name, None))
            continue
        centre, _, width = prior.partition(":")
        try:
            priors.append((name, (float(centre), float(width))))
        except ValueError:
            raise argparse.ArgumentTypeError(f"expected NAME=CENTRE:WIDTH or NAME=none, not {word!r}") from None
    return priors


def _as_flag(name: str, written: str | None) -> str:
    name = _SINGULAR.get(name, name)
    flag = "--" + name.replace("_", "-")
    keyword = KEYWORDS.get(name)
    if keyword and keyword.flag:
        flag = flag_of(name, keyword)
    if written is None:
        return flag
    try:
        value = ast.literal_eval(written)
    except (ValueError, SyntaxError, TypeError):  # a placeholder, such as NAME
        return f"{flag} {written}"
    if value is True:
        return flag
    if value is not False:
        return f"{flag} {shlex.quote(_typed(value))}"
    if keyword and keyword.default is True:
        return f"--no-{name}"
    return f"no {flag}"


def _typed(value: Any, separator: str = ",") -> str:
    """A value as it is typed after a flag: `B0,E_pi`, `gamma=2.7:0.05` or `B0=none`."""
    if isinstance(value, dict):
        return ",".join(f"{name}={_typed(item, ':')}" for name, item in value.items())
    if isinstance(value, list | tuple):
        return separator.join(map(str, value))
    return "none" if value is None else str(value)
