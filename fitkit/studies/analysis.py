"""An analysis: the data and the keywords of a fit, before anything is loaded.

It comes from the arguments of a call, or from a TOML file in which `[fit]` has the keywords of `fit` and each
`[[data]]` those of `load`. Either way it means just what those keywords mean in Python. Such files are written by
`report/analysis_file.py`.
"""

from __future__ import annotations

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from fitkit import checks
from fitkit.data.catalogue import bundled_path
from fitkit.data.dataset import Dataset
from fitkit.data.idle_options import options_for_set
from fitkit.data.options import OPTIONS, checked_options, refuse_unknown_keys
from fitkit.data.recipe import read_again, recipe_of
from fitkit.errors import InputError, SettingsError, warn
from fitkit.fitting.problem.keywords import KEYWORDS, FitKeywords, checked_keywords, split_names
from fitkit.fitting.results.as_prior import with_earlier_fit

ABSENT = "absent"  # in place of a checksum

_TABLES = ("fit", "data", "crosscheck", "scan", "missing", "checksums")
_STUDY_KEYS = {"crosscheck": ("vary", "standard"), "scan": ("name", "values")}
_BY_ENTRY = ("values", "priors", "loss_scale", "loss_error", "vary")
# Where one of these is passed, it takes the place of the other in the file.
_RIVALS = {"spectrum": "spectrum_file", "spectrum_file": "spectrum"}


class Source(NamedTuple):
    """What `load` takes, or a dataset, with keywords of `load`."""

    source: Any
    keywords: Mapping[str, Any]

    def loaded(self) -> Dataset:
        from fitkit.data.loading import load  # the readers are slow to load

        if not isinstance(self.source, Dataset):
            return load(self.source, **self.keywords)
        if not self.keywords:
            return self.source
        recipe = recipe_of(self.source)
        if recipe is None:
            return self.source.replace(**_as_attributes(self.source, self.keywords))
        return read_again(self.source, dict(self.keywords))

    @property
    def origin(self) -> Any:
        """What `load` is given, or was given."""
        recipe = recipe_of(self.source) if isinstance(self.source, Dataset) else None
        return recipe.source if recipe else self.source


@dataclass(frozen=True)
class Analysis:
    """`studies` has the tables of a cross-check and a scan. `missing` says, by keyword, what a file could not hold."""

    sources: tuple[Source, ...]
    keywords: Mapping[str, Any] = field(default_factory=dict)
    studies: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    missing: Mapping[str, str] = field(default_factory=dict)
    path: Path | None = None

    def datasets(self) -> list[Dataset]:
        return [source.loaded() for source in self.sources]

    def with_keywords(self, passed: Mapping[str, Any]) -> Analysis:
        """Return the analysis with these keywords of a fit put over its own. Tables are joined entry by entry."""
        replaced = [_RIVALS[name] for name in passed if name in _RIVALS]
        own = {name: value for name, value in self.keywords.items() if name not in replaced}
        return replace(self, keywords=_over(own, passed))._supplied([*passed, *replaced])

    def with_load_keywords(self, passed: Mapping[str, Any]) -> Analysis:
        """Return the analysis with these keywords of `load` for every set.

        Those that describe one detector or file pass over the bundled sets beside the user's own.
        """
        every = [source.origin for source in self.sources]
        sources = []
        for source in self.sources:
            keywords = options_for_set(source.origin, every, passed)
            sources.append(Source(source.source, {**source.keywords, **keywords}))
        return replace(self, sources=tuple(sources))

    def with_study(self, study: str, **passed: Any) -> Analysis:
        """Return the analysis with those keywords of a cross-check or a scan that are not None."""
        given = {name: value for name, value in passed.items() if value is not None}
        studies = {**self.studies, study: _over(self.studies.get(study, {}), given)}
        return replace(self, studies=studies)._supplied([f"{study}.{name}" for name in given])

    def anchored(self) -> Analysis:
        """Return the analysis with whole paths, which hold in another process or folder."""

        def placed(keywords: Mapping[str, Any]) -> dict[str, Any]:
            return {name: _placed(name, value, Path()) for name, value in keywords.items()}

        sources = [Source(_placed("source", source, Path()), placed(keywords)) for source, keywords in self.sources]
        studies = _with_scan_placed(self.studies, Path())
        return replace(self, sources=tuple(sources), keywords=placed(self.keywords), studies=studies)

    def require_whole(self, study: str = "") -> None:
        """Refuse a file that lacks something which this use of it needs."""
        for name, what in self.missing.items():
            owner, _, keyword = name.rpartition(".")
            if owner in ("", study):
                remedy = f"pass `{keyword}` beside the file" if keyword != "fit" else "go on from the saved fit"
                raise SettingsError(
                    f"{self.path} could not hold {what}, so it would give other numbers: {remedy}, or delete "
                    f"{name} from [missing] to run it as it is"
                )

    def _supplied(self, names: list[str]) -> Analysis:
        return replace(self, missing={name: what for name, what in self.missing.items() if name not in names})


def is_analysis_file(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and os.fsdecode(source).lower().endswith(".toml")


def as_analysis(data: Any, keywords: Mapping[str, Any]) -> Analysis:
    """Return the analysis that the arguments of a call stand for."""
    if isinstance(data, Analysis):
        return data.with_keywords(keywords)
    sources = list(data) if isinstance(data, list | tuple) else [data]
    files = [source for source in sources if is_analysis_file(source)]
    if not files:
        return Analysis(tuple(Source(source, {}) for source in sources), dict(keywords))
    if len(sources) > 1:
        raise InputError(f"{files[0]} is a whole analysis, so it stands alone: add the other data to it, as [[data]]")
    analysis = read_analysis(Path(files[0]).expanduser()).with_keywords(keywords)
    if hasattr(keywords.get("priors"), "as_prior"):
        return analysis._supplied(["prior_from"])
    return analysis


def opened(data: Any, keywords: Mapping[str, Any]) -> tuple[list[Any], FitKeywords]:
    """Return the data and the keywords of a fit, with any analysis file and any earlier fit opened."""
    analysis = as_analysis(data, keywords)
    analysis.require_whole()
    sources = [source.loaded() if source.keywords else source.source for source in analysis.sources]
    return sources, with_earlier_fit(analysis.keywords)


def read_analysis(path: Path) -> Analysis:
    """Read an analysis file, and warn of each input that has changed since a report wrote it."""
    from fitkit.data.sidecar import keys_of, read_toml

    if not os.path.isfile(path):  # noqa: PTH113, as it never raises
        raise InputError(f"there is no file {path}: check the path")
    tables = read_toml(path)
    with keys_of(path):
        _check_tables(tables)
        changed = []
        for name, expected in tables.get("checksums", {}).items():
            if (checksum(path.parent / name) or ABSENT) != expected:
                changed.append(f"{name} has changed since {path} was written, so the numbers may differ from before")
        sources = tuple(_source(table, place, path.parent) for place, table in enumerate(tables["data"], start=1))
    warn(changed)
    studies = _with_scan_placed({study: tables[study] for study in _STUDY_KEYS if study in tables}, path.parent)
    return Analysis(sources, _fit_values(tables.get("fit", {}), path), studies, tables.get("missing", {}), path)


def names_file(name: str, value: Any) -> bool:
    """Whether this value is a path, as the `source` of a set or as a keyword of `load` or `fit`."""
    if name == "source":
        return isinstance(value, str | os.PathLike) and bundled_path(value) is None
    declared = KEYWORDS.get(name) or OPTIONS.get(name)
    return declared is not None and declared.names_file(value)


def checksum(content: Path | bytes) -> str | None:
    """Return enough of the SHA-256 to notice a change, or None for a file that cannot be read."""
    if isinstance(content, bytes):
        return hashlib.sha256(content).hexdigest()[:16]
    if not os.path.isfile(content):  # noqa: PTH113, as it never raises
        return None
    try:
        with content.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()[:16]
    except OSError:
        return None


def _as_attributes(dataset: Dataset, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """A layout or a saved set has no table to read again, but it has attributes for the commonest keywords."""
    changes = dict(keywords)
    options = checked_options({name: changes.pop(name, None) for name in ("threshold", "depth", "altitude")})
    if options.altitude is not None:
        changes["altitude_m"] = options.altitude
    if options.threshold and dataset.has_threshold:
        changes["energy_gev"] = options.threshold.number
    if options.depth and not dataset.at_sea_level:
        medium = checked_options({"medium": keywords.get("medium")}).medium or dataset.medium
        changes["depth_kmwe"] = options.depth.kmwe(medium)
    return changes


def _over(own: Mapping[str, Any], passed: Mapping[str, Any]) -> dict[str, Any]:
    joined = {**own, **passed}
    for name in _BY_ENTRY:
        if isinstance(own.get(name), Mapping) and isinstance(passed.get(name), Mapping):
            joined[name] = {**own[name], **passed[name]}
    return joined


def _check_tables(tables: Mapping[str, Any]) -> None:
    for key in tables:
        if key in OPTIONS or key in KEYWORDS or key == "source":
            place = "[fit]" if key in KEYWORDS else "[[data]]"
            raise InputError(f"{key} is in no table: put it below {place}, or give the data file that this describes")
    refuse_unknown_keys(tables, _TABLES)
    missing = tables.get("missing")
    if isinstance(missing, Mapping) and "data" in missing:
        raise InputError(f"it could not hold {missing['data']}: give that as a file, and delete data from [missing]")
    sets = tables.get("data")
    if not (isinstance(sets, list) and sets and all(isinstance(table, Mapping) for table in sets)):
        raise InputError('it lists no data: write [[data]], in double brackets, and below it source = "NAME"')
    for name, table in tables.items():
        if name != "data" and not isinstance(table, Mapping):
            raise InputError(f"{name} must be one table: write [{name}]")
        if name in _STUDY_KEYS:
            refuse_unknown_keys(table, _STUDY_KEYS[name])


def _fit_values(table: Mapping[str, Any], path: Path) -> dict[str, Any]:
    from fitkit.data.sidecar import keys_of, table_values

    with keys_of(path):
        _refuse_misplaced(table, OPTIONS.keys() - KEYWORDS.keys(), "[[data]]")
        values = table_values(table, KEYWORDS, path.parent)
        if isinstance(values.get("priors"), Mapping):
            values["priors"] = dict(map(_prior, values["priors"].items()))
        checked_keywords(values)
    return values


def _prior(entry: tuple[str, Any]) -> tuple[Any, Any]:
    """TOML has no None, and no key with several names."""
    key, prior = entry
    names = tuple(split_names(key))
    return names if len(names) > 1 else key, None if prior == "none" else prior


def _source(table: Mapping[str, Any], place: int, folder: Path) -> Source:
    from fitkit.data.sidecar import table_values

    try:
        _refuse_misplaced(table, KEYWORDS.keys() - OPTIONS.keys(), "[fit]")
        refuse_unknown_keys((key.replace("-", "_") for key in table), ["source", "saved", *OPTIONS])
        options = {key: value for key, value in table.items() if key not in ("source", "saved")}
        keywords = table_values(options, OPTIONS, folder)
        checked_options(keywords)
        given = [table[key] for key in ("source", "saved") if key in table]
        if len(given) != 1 or not isinstance(given[0], str):
            raise InputError('it needs one source, as in source = "zenith.csv"')
        if "saved" in table:
            return Source(_saved_dataset(folder / table["saved"]), keywords)
    except InputError as error:
        raise InputError(f"[[data]] number {place}: {error}") from None
    return Source(_placed("source", table["source"], folder), keywords)


def _refuse_misplaced(table: Mapping[str, Any], foreign: set[str], home: str) -> None:
    for key in table:
        if key.replace("-", "_") in foreign:
            raise InputError(f"{key} is in the wrong table: put it below {home}")


def _placed(name: str, value: Any, folder: Path) -> Any:
    if names_file(name, value):
        return os.path.join(folder.absolute(), os.path.expanduser(value))  # noqa: PTH111, PTH118, to keep any :PART
    return value


def _with_scan_placed(studies: Mapping[str, Mapping[str, Any]], folder: Path) -> Mapping[str, Mapping[str, Any]]:
    scan = studies.get("scan", {})
    if not isinstance(scan.get("values"), list):
        return studies
    values = [_placed(str(scan.get("name")), value, folder) for value in scan["values"]]
    return {**studies, "scan": {**scan, "values": values}}


def _saved_dataset(address: Path) -> Dataset:
    """The dataset that `fit.json:2` names: the second one in a saved fit or cross-check."""
    import json

    from fitkit.data.readers.decoding import read_bytes
    from fitkit.data.readers.parts import locate

    path, number = locate(address)
    content = read_bytes(path)
    try:
        document = json.loads(content)
        sets = document.get("baseline", document)["datasets"]
        place = checks.whole_number("the number of the set", int(number or 1), 1, len(sets))
        dataset = Dataset.from_dict(sets[place - 1]["data"])
    except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
        raise InputError(f"{address} names no dataset of a saved fit ({error}): write it as fit.json:1") from None
    return dataset.replace(source_files=[str(path.resolve())])
