"""What a file's own metadata say about its depth, threshold, medium and angle."""

import re

import numpy as np

from fitkit.data.headers.titles import ANGLES, meaning_of
from fitkit.data.options import LoadOptions, checked_options
from fitkit.data.readers.raw_table import Column, RawTable, quoted
from fitkit.errors import InputError
from fitkit.inputs import units
from fitkit.inputs.spelling import plain_text, words

FROM_FILE = "the file"


def own_options(table: RawTable, given: LoadOptions) -> LoadOptions:
    """Return the options in qualifiers and in titles such as `flux(E > 20 GeV)`.

    One that cannot be read is an error, unless it is overridden by `given`.
    """
    options = LoadOptions()
    for title, value in table.qualifiers:
        key, text = _option(title, value)
        if not (key and value):
            continue
        try:
            options = checked_options({key: text}, FROM_FILE).over(options)
        except InputError as error:
            if key not in given.origin:
                raise InputError(f"{table.source}, qualifier {quoted(title)}: {error}; give --{key}") from None
    return options


def add_constant_columns(table: RawTable) -> None:
    """Make a column of each qualifier that gives an angle or a slant depth which no column gives."""
    roles = {(column.meaning or meaning_of(column.title)).role for column in table.columns}
    for title, value in table.qualifiers:
        role = meaning_of(title).role
        if not value:
            continue
        if (role in ANGLES and not roles & {*ANGLES}) or (role == "slant_depth" and role not in roles):
            table.columns.append(Column(title, np.full(len(table.lines), value, dtype=object)))


def _option(title: str, value: str) -> tuple[str, str]:
    meaning, text = meaning_of(title), plain_text(value)
    if meaning.stem in ("medium", "material"):
        return "medium", " ".join(words(text))  # a name, and never a path
    if re.fullmatch(r"[\d.e+>\s-]+", text):
        text = f"{text} {meaning.unit}"
    if meaning.role in ("depth", "vertical_depth"):
        text = units.in_water(text) if meaning.water_equivalent else text
        return "depth", "0" if text == "sea level" else text
    lower_limit = meaning.role in ("energy", "momentum") and (meaning.side == "low" or text.startswith(">"))
    if meaning.role == "threshold" or lower_limit:
        return "threshold", text.lstrip("> ")
    return "", ""
