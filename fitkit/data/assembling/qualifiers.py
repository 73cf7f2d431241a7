"""A file's declared metadata. Each entry gives an option or a column, is harmless, or is named in a warning."""

import math
import re

import numpy as np

from fitkit.data.cells.raw_table import Column, RawTable, few, quoted
from fitkit.data.guessing.titles import meaning_of
from fitkit.data.headers.meaning import ANGLES, ENERGIES
from fitkit.data.headers.names import is_harmless
from fitkit.data.headers.titles import name_and_unit
from fitkit.data.option_checks import Amount
from fitkit.data.options import LoadOptions, checked_options
from fitkit.errors import InputError
from fitkit.inputs import units
from fitkit.inputs.spelling import plain_text, words
from fitkit.physics.media import get_medium

_FROM_FILE = "the file"
_LONGEST_VALUE = 300
_ROUNDING = 0.02
_CUT = re.compile(r"e[ _(]*(?:mu(?:on)?)?[ )]*> ?([\d.]+(?:e[+-]?\d+)? ?[mgt]ev)")
# These qualifiers are named as the options that they give.
_OPTIONS = ("medium", "altitude", "livetime", "height", "norm_error", "depth_error")


def apply_qualifiers(table: RawTable, given: LoadOptions) -> LoadOptions:
    """Return the options that the qualifiers give, and add a column for an angle or a slant depth.

    One that cannot be read is an error, unless it is overridden by `given`.
    """
    options, unused = LoadOptions(), []
    seen: dict[str, object] = {}
    for title, value in table.qualifiers:
        key, text = _option(title, value[:_LONGEST_VALUE])
        if not value:
            continue
        if title == "errors" and value.startswith("correlated"):  # as fitkit's own submissions say
            if given.covariance is None:
                table.warnings.append(f"the file's errors are {quoted(value)}: give that matrix as `covariance`")
            continue
        if key in given.origin:
            if not _agrees(key, text, given):
                table.warnings.append(f"`{key}` overrides the file's qualifier {quoted(f'{title}: {value}')}")
        elif key:
            options = _checked(table, title, key, text).over(options)
            if seen.setdefault(key, getattr(options, key)) != getattr(options, key):
                raise InputError(f"{table.source}: two qualifiers give the {key}, and they differ: give `{key}`")
        elif is_harmless(name_and_unit(title)[0]):
            table.free_text += f"\n{value}"
        elif not _add_column(table, title, value):
            unused.append(quoted(f"{title}: {value}"))
    if table.qualifiers:
        table.understood.append(f"qualifiers: {few([quoted(': '.join(pair)) for pair in table.qualifiers])}")
    if unused:
        table.warnings.append(
            f"not applied, of the file's qualifiers: {few(unused)}; give the option for any that matters"
        )
    return options


def _agrees(key: str, text: str, given: LoadOptions) -> bool:
    try:
        stated, used = getattr(checked_options({key: text}), key), getattr(given, key)
    except InputError:  # the option is the remedy for that
        return True
    if isinstance(stated, Amount):
        medium = given.medium or get_medium("water")
        return math.isclose(stated.kmwe(medium), used.kmwe(medium), rel_tol=_ROUNDING)
    return bool(stated == used)


def _checked(table: RawTable, title: str, key: str, text: str) -> LoadOptions:
    try:
        return checked_options({key: text}, _FROM_FILE)
    except InputError as error:
        raise InputError(f"{table.source}, qualifier {quoted(title)}: {error}; give `{key}`") from None


def _add_column(table: RawTable, title: str, value: str) -> bool:
    roles = {(column.meaning or meaning_of(column.title)).role for column in table.columns}
    role = meaning_of(title).role
    is_new = (role in ANGLES and not roles & {*ANGLES}) or (role == "slant_depth" and role not in roles)
    if is_new:
        with_unit = re.fullmatch(r"(.*\d)\s*([^\W\d].*)", value)
        if with_unit and not meaning_of(title).unit and units.looks_like_unit(plain_text(with_unit[2])):
            title, value = f"{title} [{with_unit[2]}]", with_unit[1]
        table.columns.append(Column(title, np.full(len(table.lines), value, dtype=object)))
    return is_new


def _option(title: str, value: str) -> tuple[str, str]:
    meaning, text, name = meaning_of(title), plain_text(value), "_".join(name_and_unit(title)[0])
    if meaning.stem in ("medium", "material"):
        return "medium", " ".join(words(text))  # a name, and never a path
    if cut := _CUT.fullmatch(text):
        return "threshold", cut[1]
    if re.fullmatch(r"[\d.e+>\s-]+", text):
        text = f"{text} {meaning.unit}".strip()
    if meaning.function:
        return "", ""
    if meaning.role in ("depth", "vertical_depth") and not meaning.side:
        text = units.in_water(text) if meaning.water_equivalent else text
        return "depth", "0" if text == "sea level" else text
    if meaning.role == "threshold" or (meaning.role in ENERGIES and (meaning.side == "low" or text.startswith(">"))):
        return "threshold", text.lstrip("> ")
    return (name, text) if name in _OPTIONS else ("", "")
