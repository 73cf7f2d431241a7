"""An effective area from a histogram: hist, boost-histogram, or ROOT's TH2 and TH3.

Only titles tell the axes apart, never their order.
"""

import re
from typing import Any

import numpy as np

from fitkit.checks import Array
from fitkit.data.cells.raw_table import quoted
from fitkit.data.detector.observed_bins import rows_of_bins, without_smearing
from fitkit.data.effective_area import MAX_CELLS, EffectiveArea, ObservedBins
from fitkit.data.guessing.prose import amounts, mention
from fitkit.data.headers.meaning import ANGLES
from fitkit.data.headers.names import is_harmless
from fitkit.data.headers.titles import MAX_TITLE_CHARACTERS, name_and_unit, split_unit
from fitkit.data.readers.histogram import Bins, content_texts, flow_warnings, is_profile, read_axes
from fitkit.data.tables.matching import converted
from fitkit.errors import InputError
from fitkit.inputs import units
from fitkit.inputs.spelling import plain_text

_MOST_OBSERVED_AXES = 2
_SQUARED_LENGTH = re.compile(r"(?<![a-z])[a-z]?m ?\^?\(?-?2")
_SQUARE = re.compile(r"\bsq(?:uare|\.)? ?([ck]?m)(?:et(?:er|re)s?)?\b")
_FACTOR = re.compile(r"\bper (?!bin|cell)|omega|solid angle|live ?time|\b(?:x|times) [a-z]|\bsq(?:uare)?\b")
_AREA = re.compile(r"area|(?<![a-z])a[ _]*(?:eff|(?![a-z]))")
_LOGARITHM = re.compile(r"(?<![a-z])(?:log|lg|ln|sqrt)(?![a-z])")
_NO_AREA = re.compile(r"acceptance|exposure|aperture|etendue|efficienc|probabilit|volume|(?<![a-z])(?:ratio|rate)\b")
_NAME_THE_AXES = 'title them "bin" (or, say, "cos_reco"), "cos_true" and "energy_true [GeV]"'


def area_from_histogram(histogram: Any, source: str, bins: ObservedBins) -> tuple[EffectiveArea, list[str], list[str]]:
    """Return the area, how its axes were understood, and warnings. The contents are in m2 unless titled otherwise."""
    if np.prod([len(axis) for axis in histogram.axes], dtype=float) > MAX_CELLS:
        raise InputError(f"{source} has over {MAX_CELLS:,} cells: use coarser ones")
    if is_profile(histogram):
        raise InputError(f"{source} is a profile: give a histogram whose contents are areas")
    warnings: list[str] = []
    axes = read_axes(histogram, source, warnings)
    observed, direction, energy = _sorted_axes(axes, source)
    factor, unit = _factor_to_m2(content_texts(histogram), source, warnings, is_root=hasattr(histogram, "member"))
    warnings += _remarks(content_texts(histogram), source, has_energies=energy is not None)
    values, errors = _contents(histogram, source)
    understood = [f"area in {unit}", f"true angle from {axes[direction].title!r}"]
    remedy = "widen the axes" if energy is None else "widen the axes, or end the energies with a very wide cell"
    warnings += [f"{source}: {message}" for message in flow_warnings(histogram, "some area", remedy)]

    cells = np.array(np.nonzero(values if errors is None else (values != 0) | (errors != 0)))
    number = np.ones(cells.shape[1], dtype=np.intp)
    if observed:
        numbers = rows_of_bins([converted(axes[place], source, warnings) for place in observed], bins, source, warnings)
        number = numbers[tuple(cells[observed])]
        cells, number = cells[:, number > 0], number[number > 0]
        understood.append(f"observed bins from {' and '.join(repr(axes[place].title) for place in observed)}")
        if not numbers.all():
            understood.append(f"left out {np.sum(numbers == 0)} of them, which are no rows of the counts")
    else:
        understood.append("no smearing, so each row counts the muons of its own angles")
    if not number.size:
        raise InputError(f"{source} is empty: fill it with the area of each cell")

    def edges_of(place: int) -> Array:
        filled, owner = np.unique(cells[place], return_inverse=True)
        axis = axes[place]._replace(edges=np.asarray(axes[place].edges)[filled])
        return np.asarray(converted(axis, source, warnings).edges)[owner].T

    def place(cell: int) -> str:
        return f"{source}, cell ({', '.join(map(str, cells[:, cell] + 1))})"

    cos_low, cos_high = edges_of(direction)
    energy_low, energy_high = (None, None) if energy is None else edges_of(energy)
    if energy is not None:
        understood.append(f"true energy from {axes[energy].title!r}")
    area = EffectiveArea(
        bin=number,
        cos_low=cos_low,
        cos_high=cos_high,
        energy_low_gev=energy_low,
        energy_high_gev=energy_high,
        area_m2=factor * values[tuple(cells)],
        area_error_m2=None if errors is None else factor * errors[tuple(cells)],
        place=place,
    )
    if not observed:
        area = without_smearing(area, bins, source)
    area.require_bins(bins.count, source=source)
    return area, understood, warnings


def _sorted_axes(axes: list[Bins], source: str) -> tuple[list[int], int, int | None]:
    """The places of the observed axes, of the true direction and of the true energy."""
    says_true = [axis.meaning.stage in ("true", "mixed") for axis in axes]
    says_observed = [axis.meaning.stage in ("observed", "mixed") for axis in axes]

    def true_ones(*roles: str) -> list[int]:
        possible = [
            place
            for place, axis in enumerate(axes)
            if axis.meaning.role in roles and not says_observed[place] and not axis.is_points
        ]
        return [place for place in possible if says_true[place]] or possible

    def is_unclear(place: int) -> bool:
        # Beside a cosine alone, an axis of unknown meaning could as well be the true energy.
        return says_true[place] or not (energies or says_observed[place] or axes[place].meaning.role in ANGLES)

    directions, energies = true_ones(*ANGLES), true_ones("energy")
    others = [place for place in range(len(axes)) if place not in directions + energies]
    if len(directions) != 1 or len(energies) > 1 or len(others) > _MOST_OBSERVED_AXES or any(map(is_unclear, others)):
        titles = ", ".join(quoted(axis.title) for axis in axes)
        raise InputError(
            f"{source}: the axes {titles} do not say which is observed and which is true: {_NAME_THE_AXES}"
        )
    return others, directions[0], next(iter(energies), None)


def _factor_to_m2(texts: list[str], source: str, warnings: list[str], is_root: bool) -> tuple[float, str]:
    """The unit of the contents, from whichever title has one, and words for it."""
    plain = {text: _SQUARE.sub(r"\1^2", plain_text(text[:MAX_TITLE_CHARACTERS])) for text in texts}
    found = {}
    for text, spelled in plain.items():
        unit = _unit_in(spelled)
        factor = units.factor_to("m2", unit)
        if (unit and factor is None) or _LOGARITHM.search(re.split(r"\b(?:vs|versus)\b", spelled)[0]):
            raise _not_an_area(source, text)
        if factor:
            found[float(f"{factor:.9g}")] = units.shown(unit)
        rest = spelled.replace(unit, " ") if unit else spelled
        if mention(rest, "scale", "weight") or _FACTOR.search(rest):
            warnings.append(f"{source}: its title {quoted(text)} may show a factor, and none is applied: check that")
    if len(found) > 1:
        raise InputError(f"{source} names more than one unit of area: keep one in its titles")
    if found:
        return found.popitem()
    for text, spelled in plain.items():
        if _NO_AREA.search(spelled):
            raise _not_an_area(source, text)
    if texts and (not any(map(_AREA.search, plain.values())) or re.search(r" \([a-z]+\)$", plain[texts[0]])):
        warnings.append(
            f"{source}: the contents, titled {quoted(texts[0])}, are read as areas in m2: confirm with the title "
            '"area [m2]"'
        )
    elif is_root:  # uproot drops a histogram's label, and with it any unit
        warnings.append(f'{source} names no unit, so its areas are read in m2: confirm with the title "area [m2]"')
    return 1.0, "m2 (assumed)"


def _remarks(texts: list[str], source: str, has_energies: bool) -> list[str]:
    """Name the metadata, and what a title says of the muons that the area is for."""
    warnings = []
    for text in texts:
        key = re.fullmatch(r"(\w+): .*", text)
        is_metadata = key is not None and not is_harmless(name_and_unit(key[1])[0]) and not _AREA.search(text.lower())
        is_one_charge = mention(text, "one charge") and not mention(text, "both charges")
        if is_metadata or is_one_charge or (amounts(text, "threshold") and not has_energies):
            warnings.append(f"{source}: {quoted(text)} is not applied: check that it agrees with the options")
    return warnings


def _unit_in(text: str) -> str:
    """The unit in a title, which may also name the axes' units or a cut, as in `area in cm2 vs E [GeV]`."""
    length = _SQUARED_LENGTH.search(text)
    if length is None:
        unit = split_unit(text)[1]
        is_of_something_else = units.energy_unit(unit.lstrip("0123456789.")) or units.angle_unit(unit)
        return unit if "[" in text and not is_of_something_else else ""
    for bracket in re.finditer(r"\[([^\[\]]*)\]", text):
        if bracket.start() < length.start() < bracket.end():
            return bracket[1]
    if enclosed := re.search(r"\(((?:[a-z]?m ?\^?2)[^(),;]*)\)", text):
        return enclosed[1]
    ends = [word.end() for word in re.finditer(r"[^\s,;_]+", text) if word.end() >= length.end()]
    for end in reversed(ends):
        unit = split_unit(f"area {text[:end]}")[1]
        if _SQUARED_LENGTH.search(unit):
            return unit
    return length[0]


def _not_an_area(source: str, title: str) -> InputError:
    return InputError(
        f"{source} is titled {quoted(title)}, which is no area in a unit that fitkit knows: fill it with areas, and "
        'title it "area [m2]". Divide an acceptance by the solid angle of its true cell, 2 pi (cos_high - cos_low), '
        "and an exposure by the live time too"
    )


def _contents(histogram: Any, source: str) -> tuple[Array, Array | None]:
    """The contents, and their errors if the histogram keeps the sums of squared weights."""
    values, variances = np.array(histogram.values(), dtype=float), histogram.variances()
    # With no weights stored, the variance is a copy of the content, which is no error of an area.
    if variances is None or not np.any(variances) or np.allclose(variances, values, rtol=1e-6, atol=0):
        return values, None
    if np.allclose(variances, values**2, rtol=1e-5, atol=0):
        raise InputError(
            f"{source} has an error of 100% in every cell, as if each was filled once with its area as the weight: "
            "set the contents and their errors instead"
        )
    return values, np.sign(variances) * np.sqrt(np.abs(variances))
