"""Warn of what the text and the spare angles of a table say, unless the dataset agrees or an option settles it."""

import re

import numpy as np

from fitkit.checks import Array
from fitkit.data.assembling.setting import Paths
from fitkit.data.cells.numbers import to_numbers
from fitkit.data.cells.raw_table import Field, quoted
from fitkit.data.guessing.prose import amounts, mention
from fitkit.data.guessing.titles import meaning_of
from fitkit.data.options import SEA_LEVEL, traits
from fitkit.data.tables.rows import Rows
from fitkit.errors import InputError
from fitkit.inputs import quantities, units
from fitkit.physics.media import get_medium

_SAME_COSINE = 0.06  # the middle of a wide bin in the angle is not that in the cosine
_ROUNDING = 0.02  # a caption may round a depth or a threshold


def check_statements(rows: Rows, value: Field, kind: str, paths: Paths, energy_gev: Array) -> None:
    """Compare the titles, captions and comments above and below the rows with what was read."""
    _check_second_angle(rows, paths)
    text = rows.table.free_text
    for topic, consequence in _open_topics(rows, value, kind).items():
        if words := mention(text, topic):
            rows.warn(f"the file's text mentions {quoted(words)}, but {consequence}")
    is_order_assumed = any(field.parent and field.meaning.weak for field in rows.having("error"))
    if is_order_assumed and 0 <= text.lower().find("syst") < text.lower().find("stat"):
        rows.warn(
            "the file's text names the systematic error first, but a ± b ± c is read with b as the statistical one: "
            "if it is not, write 'flux ± sys ± stat' as the title"
        )
    text += f"\n{value.column.title}"
    if (words := mention(text, "one charge")) and not mention(text, "both charges"):
        rows.warn(
            f"the file mentions {quoted(words)}, but the model is the sum of both charges: check that the data are"
        )
    if kind != SEA_LEVEL:
        _check_site(rows, paths)
    if not traits(kind).differential and rows.options.effective_area is None and not value.meaning.above:
        _check_threshold(rows, text, energy_gev)


def _open_topics(rows: Rows, value: Field, kind: str) -> dict[str, str]:
    """Return the topics that no title and no option has settled, and what is done about each."""
    options, meaning, errors = rows.options, value.meaning, rows.having("error")
    has_percent = any(field.meaning.relative or rows.percent(field).any() for field in errors)
    has_systematic = options.norm_error is not None or options.covariance is not None
    has_systematic |= any(re.match("sys|norm|shared|tot", field.meaning.label.lower()) for field in errors)
    has_level = rows.has_limits or any(field.meaning.sigmas != 1 for field in errors)
    text = rows.table.free_text
    topics = {
        "scale": (
            options.flux_unit or units.split_scale(meaning.unit)[0] != 1,
            "no factor is applied: give `flux_unit`",
        ),
        "weight": (
            meaning.energy_power or traits(kind).times_cosine,
            "nothing is divided out: show the factor in the title, as in 'E^3 flux' or 'flux cos(theta)'",
        ),
        "area": (
            meaning.unit or options.flux_unit or traits(kind).counts,
            "the flux is read per cm2 and second: give `flux_unit`",
        ),
        "error size": (has_level, "the errors are read as one standard deviation: correct their titles"),
        "relative": (
            has_percent or options.relative_error or has_systematic or mention(text, "systematic"),
            "the errors are read as absolute: correct their titles, or give `norm_error`",
        ),
        "systematic": (has_systematic, "no such error is applied: give `norm_error`, or add a column sys"),
        "limit": (rows.has_limits, "no row is marked as one: write < before each limit"),
        "edge": (
            any(field.meaning.side for field in rows.used if field.role != "error"),
            "each row is read as a point: give both edges of each bin",
        ),
        "all angles": (kind != "vertical", 'the fluxes are read as vertical ones: see `kind="total"`'),
        "vertical": (kind != "angular" or options.kind, "the fluxes are read as those at each angle: give `kind`"),
    }
    return {topic: consequence for topic, (is_settled, consequence) in topics.items() if not is_settled}


def _check_site(rows: Rows, paths: Paths) -> None:
    text, medium = rows.table.free_text, rows.options.medium or get_medium("water")
    words = mention(text, "medium")
    is_other = medium.name in ("water", "ice", "sea-water", "standard-rock") and words[:3] not in medium.name
    if words and is_other:
        rows.warn(f"the file's text mentions {quoted(words)}, but the medium used is {medium.name}: give `medium`")
    if paths.depth_kmwe and (stated := amounts(text, "depth")):
        depths = quantities.depth_kmwe("the depth in the file's text", stated, medium.density_g_cm3)
        depths = np.append(depths, depths / 1000)  # a bare number may be in m w.e.
        if not _any_agrees(depths, np.append(paths.slant_kmwe, paths.depth_kmwe)):
            said = quoted(units.shown(stated[0]))
            rows.warn(f"the file's text mentions {said}, but the depth used is {paths.depth_kmwe:g} km w.e.")


def _check_threshold(rows: Rows, text: str, energy_gev: Array) -> None:
    stated, is_default = amounts(text, "threshold"), not (rows.options.threshold or rows.having("threshold"))
    if _any_agrees(quantities.energy_gev("the energy in the file's text", stated), energy_gev):
        return
    if is_default and (words := stated[0] if stated else mention(text, "threshold")):
        said = quoted(units.shown(words))
        rows.warn(f"the file's text mentions {said}, but the default threshold is used: give `threshold`")
    elif stated:
        said = quoted(units.shown(stated[0]))
        rows.warn(f"the file's text mentions {said}, but the threshold used is {energy_gev[0]:g} GeV")


def _any_agrees(stated: Array, used: Array) -> bool:
    return any(np.isclose(used, number, rtol=_ROUNDING, atol=0).any() for number in np.unique(stated))


def _check_second_angle(rows: Rows, paths: Paths) -> None:
    """A zenith angle beside a cosine is harmless only if the two agree."""
    cosines = rows.having("cos_theta")
    for field in rows.having("skip") if cosines and not cosines[0].chosen else []:
        meaning = meaning_of(field.column.title)
        if field.chosen or meaning.role != "zenith" or meaning.side:
            continue
        try:
            angles = to_numbers(field.column.cells[rows.kept], {".": ".", ",": ","}, str).values
        except InputError:  # bins or words, which only label the rows
            continue
        radians = (
            angles if units.angle_unit(meaning.unit) == "rad" or np.nanmax([0, *angles]) < np.pi else np.radians(angles)
        )
        if (differs := abs(abs(np.cos(radians)) - paths.cos_theta) > _SAME_COSINE).any():
            rows.warn(
                f"the column {field.label} is not used, and disagrees with {cosines[0].label} in "
                f'{rows.lines(differs)}: confirm with `columns="skip={field.number}"`'
            )
