"""The options of `load`, each declared once. Its flags, the keys of the TOML file and the help come from here."""

# ruff: noqa: RUF009, as `_option` returns a dataclass field

import dataclasses
import difflib
import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fitkit.checks import Array
from fitkit.data import option_checks as check
from fitkit.data.cells.numbers import DECIMALS
from fitkit.data.cells.raw_table import quoted
from fitkit.data.kinds import KINDS, Kind
from fitkit.data.layout import APERTURES
from fitkit.data.option_checks import Amount, Check
from fitkit.errors import InputError
from fitkit.inputs import units
from fitkit.physics.bundles import BUNDLES, TUNES
from fitkit.physics.geometry import SURFACES
from fitkit.physics.media import Medium
from fitkit.physics.nodes import DEFAULT_THRESHOLD_GEV

SEA_LEVEL = "sea-level"
DECLARED_KINDS = (*KINDS, SEA_LEVEL)
FROM_CALLER = "option"
# The flags of the first group override any set. The others describe one detector or file, so they pass over the
# bundled sets that are fitted beside the user's own.
SITE, DETECTOR, FILE = "site and errors", "detector", "how to read a file"


def traits(kind: str) -> Kind:
    """Return what a declared kind measures."""
    return KINDS["differential" if kind == SEA_LEVEL else kind]


class Option(NamedTuple):
    """How an option is checked and shown. A flag with no `metavar` takes no value."""

    check: Check
    group: str
    metavar: str
    help: str

    def names_file(self, value: Any) -> bool:
        """Whether this value of the option is a path."""
        if not isinstance(value, str | os.PathLike):
            return False
        if self.check is check.generator:
            return "." in str(value) or not isinstance(value, str)
        return self.metavar == "FILE" or (self.check is check.medium and ".toml" in str(value).lower())


def _option(*declaration: Any) -> Any:
    return field(default=None, metadata={"option": Option(*declaration)})


@dataclass(frozen=True, eq=False)
class LoadOptions:
    """Checked options. `origin` says where each one that is set came from, and `files` which files they name."""

    depth: Amount | None = _option(check.depth, SITE, "KMWE", "vertical depth in km w.e., or 2200mwe, or 2475m")
    threshold: Amount | None = _option(
        check.energy, SITE, "GEV", f"muon threshold in GeV (default {DEFAULT_THRESHOLD_GEV:g}), or 1TeV"
    )
    medium: Medium | None = _option(
        check.medium, SITE, "NAME", "water (default), ice, sea-water, standard-rock, or a TOML file"
    )
    surface: str | None = _option(
        check.choice((*SURFACES, "given")), SITE, "NAME", "flat (default), curved, or given: keep the slant depths"
    )
    altitude: float | None = _option(check.metres, SITE, "METRES", "of the surface, for a model with air: 450m")
    norm_error: float | None = _option(check.fraction, SITE, "FRACTION", "error of each set's normalisation: 25%")
    depth_error: float | None = _option(check.fraction, SITE, "FRACTION", "error of each set's depth scale: 2%")
    tilt_error: float | None = _option(
        check.fraction, SITE, "FRACTION", "error of each set's acceptance, per doubling of the slant depth: 5%"
    )
    energy_scale_error: float | None = _option(check.fraction, SITE, "FRACTION", "error of each set's energies: 3%")
    scatter: float | None = _option(check.fraction, SITE, "FRACTION", "error of the model, added to each bar: 3%")

    effective_area: Any = _option(check.source, DETECTOR, "FILE", "for counts: simulated events, or an area in cells")
    generator: Any = _option(
        check.generator, DETECTOR, "NAME", f"the flux behind rate_hz: {', '.join(TUNES)}, or a sea-level spectrum"
    )
    livetime: float | Array | None = _option(
        check.seconds, DETECTOR, "TIME", "with an effective area: seconds, 36h, 1d, 2yr"
    )
    height: Amount | None = _option(check.depth, DETECTOR, "KMWE", "the detector's vertical extent: 600m")
    bundles: str | None = _option(
        check.choice(BUNDLES), DETECTOR, "NAME", f"{' or '.join(BUNDLES)}: the data count events, not muons"
    )
    exposure: Array | None = _option(check.exposure, DETECTOR, "CM2_S_SR", "for counts: area x time x solid angle")
    response: Any = _option(check.source, DETECTOR, "FILE", "for counts: the chance [i, j] that bin j is seen in bin i")
    aperture: str | None = _option(
        check.choice(APERTURES), DETECTOR, "NAME", "of total fluxes: sphere (default) or horizontal"
    )
    overburden: Any = _option(check.source, DETECTOR, "FILE", "a map of zenith, azimuth and slant_depth")

    kind: str | None = _option(check.choice(DECLARED_KINDS), FILE, "KIND", ", ".join(DECLARED_KINDS))
    cos_theta: tuple[float, ...] | None = _option(check.cosines, FILE, "COS", "the angle of a table that has none")
    relative_error: float | None = _option(check.fraction, FILE, "FRACTION", "error of the points that have no bar: 5%")
    columns: tuple[tuple[str, str | None], ...] | None = _option(
        check.columns, FILE, "NAMES", "a name for each column (cos_theta,flux,skip), or pairs (flux=Rate,error=4)"
    )
    flux_unit: str | None = _option(
        check.unit(units.flux_unit, "'m-2 s-1 sr-1' or 'cm-2 s-1 sr-1 TeV-1'"), FILE, "UNIT", "such as 'm-2 s-1 sr-1'"
    )
    angle_unit: str | None = _option(check.unit(units.angle_unit, "cos, deg or rad"), FILE, "UNIT", "cos, deg or rad")
    depth_unit: str | None = _option(
        check.unit(units.depth_unit, "kmwe, mwe, hg/cm2, m or km"), FILE, "UNIT", "of a column: kmwe, mwe, hg/cm2, m"
    )
    energy_unit: str | None = _option(
        check.unit(units.energy_unit, "GeV or TeV"), FILE, "UNIT", "of a column: MeV, GeV or TeV"
    )
    flip_zenith: bool | None = _option(check.switch, FILE, "", "down-going muons have cos(theta) = -1 in the file")
    decimal: str | None = _option(check.choice(DECIMALS), FILE, "MARK", "point or comma, where 1,234 leaves it open")
    covariance: Any = _option(check.source, FILE, "FILE", "the full covariance, in the order and unit of the rows")
    correlated: tuple[str, ...] | None = _option(
        check.names, FILE, "LABELS", "the errors that are correlated between points, or none"
    )
    name: str | None = _option(check.text, FILE, "TEXT", "what the result calls the set")
    credit: str | None = _option(check.text, FILE, "TEXT", "whose the set is")
    assumptions: tuple[str, ...] | None = _option(check.texts, FILE, "TEXT", "a line to print with the set")
    assumed: tuple[str, ...] | None = _option(
        check.some_of(("threshold", "kind")), FILE, "NAMES", "threshold or kind, if that is a guess to cross-check"
    )

    origin: Mapping[str, str] = field(default_factory=dict)
    files: Mapping[str, str] = field(default_factory=dict)
    row_labels: Mapping[str, Any] = field(default_factory=dict)  # the index of an option that came from pandas

    def over(self, other: "LoadOptions") -> "LoadOptions":
        """Return `other` with the options that are set here put over it."""
        changes = {key: getattr(self, key) for key in self.origin}
        origin, files = {**other.origin, **self.origin}, {**other.files, **self.files}
        row_labels = {**other.row_labels, **self.row_labels}
        return dataclasses.replace(other, **changes, origin=origin, files=files, row_labels=row_labels)

    def explicit(self, key: str) -> bool:
        """Whether the caller gave this option, and not a file."""
        return self.origin.get(key) == FROM_CALLER

    def whence(self, key: str) -> str:
        """Say, to follow a value, where it came from if the caller did not give it."""
        if key not in self.origin:
            return " (the default)"
        return "" if self.explicit(key) else f", from {self.origin[key]}"

    def is_assumed(self, key: str) -> bool:
        """Whether `assumed` lists an option, and the caller did not replace that option alone."""
        return key in (self.assumed or ()) and (self.explicit("assumed") or not self.explicit(key))


OPTIONS: Mapping[str, Option] = {
    item.name: item.metadata["option"] for item in dataclasses.fields(LoadOptions) if item.metadata
}


def refuse_unknown_keys(keys: Iterable[str], known: Collection[str]) -> None:
    """Refuse a key that is not known, and name the nearest one that is."""
    for key in keys:
        if key not in known:
            close = difflib.get_close_matches(key.lower(), known, 1)
            remedy = f"did you mean {close[0]}?" if close else f"choose from {', '.join(known)}"
            raise InputError(f"unknown key {quoted(key)}: {remedy}")


def checked_options(values: Mapping[str, Any], origin: str = FROM_CALLER) -> LoadOptions:
    """Check the names, types and ranges of options. None means not given."""
    refuse_unknown_keys(values, OPTIONS)
    checked = {key: OPTIONS[key].check(key, value) for key, value in values.items() if value is not None}
    files = {key: os.fspath(values[key]) for key in checked if OPTIONS[key].names_file(values[key])}
    indices = {key: getattr(values[key], "index", None) for key in checked}
    row_labels = {key: index for key, index in indices.items() if hasattr(index, "is_unique")}
    return LoadOptions(**checked, origin=dict.fromkeys(checked, origin), files=files, row_labels=row_labels)
