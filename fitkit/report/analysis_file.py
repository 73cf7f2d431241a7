"""The `analysis.toml` of a report, which runs it again.

Nothing is taken on trust. The data are loaded again and the problem is built again, and both are compared with what was
fitted. A dataset that its source does not give is taken from the report's JSON. Anything else that differs is listed
under `[missing]`, and the file is then refused until that is supplied.
"""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fitkit.data.catalogue import WORLD, bundled_path
from fitkit.data.dataset import Dataset
from fitkit.data.recipe import recipe_of
from fitkit.errors import FitkitWarning, InputError
from fitkit.files import PathLike, plain
from fitkit.fitting.problem import priors as prior_forms
from fitkit.fitting.problem.datasets import as_datasets
from fitkit.fitting.problem.keywords import KEYWORDS, checked_keywords, chosen_model, chosen_spectrum
from fitkit.fitting.problem.options import FitOptions
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.results.as_prior import with_earlier_fit
from fitkit.fitting.results.record import FitRecord
from fitkit.models.floor import FLOOR, floor_of, with_floor
from fitkit.physics.media import Medium, get_medium
from fitkit.physics.spectrum.bent import STANDARD_SHAPE_ERROR
from fitkit.physics.spectrum.registry import NAMED_SPECTRA
from fitkit.studies.analysis import ABSENT, Source, checksum, names_file
from fitkit.studies.scan import ScanRecord
from fitkit.version import __version__

ANALYSIS_FILE = "analysis.toml"

_MARK = b"# Written by fitkit, with the checksum "
_ONLY_WORDS = ("understood", "warnings", "assumptions")
_SAME_RESIDUAL = 1e-4  # in errors; a prior that has followed the physics comes from a minimiser


class AnalysisFile(NamedTuple):
    """The file's bytes, what it could not hold, and the files that it names."""

    content: bytes
    missing: list[str]
    inputs: list[str]


def fit_analysis_file(
    record: FitRecord, folder: PathLike, saved: tuple[str, bytes], studies: Mapping[str, Mapping[str, Any]]
) -> AnalysisFile:
    """Return the file of a fit. `saved` has the name and the content of the JSON that is written beside it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitkitWarning)  # the fit has given them
        sources = _sources_of_fit(record.problem)
        keywords, missing = _keywords_of_fit(record)
    writer = _Writer(folder, missing)
    sets = []
    for number, source in enumerate(sources, start=1):
        if source is None:
            writer.checksums[saved[0]] = checksum(saved[1])
            name = record.datasets[number - 1].name
            writer.notes.append(f"No source gives {name!a} as it was fitted, so its points are read from {saved[0]}.")
            sets.append({"saved": f"{saved[0]}:{number}"})
        else:
            sets.append(writer.data_table(source))
    return writer.finished(keywords, sets, studies)


def scan_analysis_file(scan: ScanRecord, folder: PathLike) -> AnalysisFile:
    """Return the file of a scan, which has kept its arguments."""
    analysis = scan.analysis
    writer = _Writer(folder, {})
    writer.inputs += scan.checksums
    writer.checksums = {writer.relative(Path(file)): as_read for file, as_read in scan.checksums.items() if as_read}
    sets = []
    for source in analysis.sources:
        given = source.source
        if isinstance(given, Dataset):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", FitkitWarning)
                found = _loaded_again(given)
            if found is None or not _same_data(found[1], given):
                writer.missing["data"] = f"the dataset {given.name}, which no file gives as it was fitted"
                continue
            source = Source(found[0].source, {**found[0].keywords, **source.keywords})
        sets.append(writer.data_table(source))
    return writer.finished(analysis.keywords, sets, analysis.studies)


def require_replaceable(folder: PathLike) -> None:
    """Refuse a folder whose analysis file a person has written or edited."""
    path = Path(folder) / ANALYSIS_FILE
    if os.path.isfile(path) and not is_unedited(path):  # noqa: PTH113, as it never raises
        raise InputError(f"writing to {folder} would replace your own {ANALYSIS_FILE}: choose another folder")


def is_unedited(path: PathLike) -> bool:
    """Whether this is the analysis file of a report, just as it was written."""
    if Path(path).name != ANALYSIS_FILE or not os.path.isfile(path):  # noqa: PTH113
        return False
    first, _, rest = Path(path).read_bytes().replace(b"\r\n", b"\n").partition(b"\n")
    return first == _MARK + str(checksum(rest)).encode()


class _NotText(Exception):
    """A value that TOML cannot hold."""


class _Writer:
    """Turns keywords into tables, and keeps account of their files and of what has no place in them."""

    def __init__(self, folder: PathLike, missing: Mapping[str, str]) -> None:
        self.folder = os.path.realpath(folder)
        self.missing = dict(missing)
        self.checksums: dict[str, str | None] = {}
        self.inputs: list[str] = []
        self.notes: list[str] = []

    def data_table(self, source: Source) -> dict[str, Any]:
        table = {}
        for name, value in {"source": source.source, **source.keywords}.items():
            try:
                if value is not None:
                    table[name] = self._value(name, value)
            except _NotText as what:
                self.missing["data"] = f"the {name} of a dataset, which was {what}"
        return table

    def finished(
        self, keywords: Mapping[str, Any], sets: Sequence[Mapping[str, Any]], studies: Mapping[str, Mapping[str, Any]]
    ) -> AnalysisFile:
        import tomli_w

        tables = {"fit": self._table(keywords, "")}
        tables.update({study: self._table(table, f"{study}.") for study, table in studies.items()})
        command = next(iter(studies), "fit")
        lines = [f"To run this again, as fitkit {__version__} did: fitkit {command} {ANALYSIS_FILE}", *self.notes]
        if self.missing:
            lines.append("It could not hold what is listed under [missing], and is refused until that is supplied.")
        parts = ["".join(f"# {line}\n" for line in lines)]
        parts += [tomli_w.dumps({name: table}) for name, table in {"missing": self.missing, **tables}.items() if table]
        for table in sets:
            # Left to itself, tomli-w would put a short table on one line, where it is hard to edit.
            parts.append("[[data]]\n" + tomli_w.dumps({"data": table}).removeprefix("[data]\n"))
        if self.checksums:
            parts.append(tomli_w.dumps({"checksums": self.checksums}))
        body = "\n".join(parts).encode(errors="replace")
        content = _MARK + f"{checksum(body)}\n".encode() + body
        return AnalysisFile(content, list(self.missing.values()), self.inputs)

    def _table(self, keywords: Mapping[str, Any], prefix: str) -> dict[str, Any]:
        table = {}
        for name, value in keywords.items():
            try:
                if prefix + name == "scan.values":
                    table[name] = [self._scanned(keywords["name"], item) for item in value]
                elif value is not None:
                    table[name] = self._value(name, value)
            except _NotText as what:
                self.missing[prefix + name] = f"the keyword {name}, which was {what}"
        return table

    def _scanned(self, name: str, value: Any) -> Any:
        if value is None:
            raise _NotText("a list with None")
        return self._value(name, value)

    def _value(self, name: str, value: Any) -> Any:
        if name == "prior_from":
            value = getattr(value, "source", value)
        if not names_file(name, value):
            return _as_toml(value)
        from fitkit.data.readers.parts import locate
        from fitkit.data.sidecar import find_sidecar

        try:
            path, part = locate(value)
        except InputError:  # a value of a scan that failed
            return os.path.abspath(value)  # noqa: PTH100
        sidecar = find_sidecar(path) if name == "source" else None
        if name == "source" and sidecar is None:  # settings that appear there later would be read
            self.checksums[self.relative(path.with_name(f"{path.stem}.toml"))] = ABSENT
        for file in filter(None, (path, sidecar)):
            self.inputs.append(str(file))
            if file.is_file() and self.relative(file) not in self.checksums:
                self.checksums[self.relative(file)] = checksum(file)
        return self.relative(path) + (f":{part}" if part else "")

    def relative(self, path: Path) -> str:
        """A report may move with its data. A file with which it shares no folder keeps its whole path."""
        whole = path.parent.resolve() / path.name  # a link keeps its name, which names the set and its settings
        if whole.parts[:2] != Path(self.folder).parts[:2]:
            return str(whole)
        relative = Path(os.path.relpath(whole, self.folder)).as_posix()
        is_taken_for_name = "/" not in relative and ("." not in relative or relative.startswith("~"))
        return f"./{relative}" if is_taken_for_name else relative


def _as_toml(value: Any) -> Any:
    if value is None:
        return "none"
    if isinstance(value, Medium) and _is_named_medium(value):
        return value.name
    if type(value) is np.ndarray or isinstance(value, np.generic):
        return _as_toml(value.tolist())
    if isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, Mapping):
        return {",".join(key) if isinstance(key, tuple) else str(key): _as_toml(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range) and not isinstance(value, prior_forms.ResultPrior):
        return [_as_toml(item) for item in value]
    if callable(value):
        raise _NotText("a Python function")
    raise _NotText(f"a {type(value).__name__} in Python")


def _is_named_medium(medium: Medium) -> bool:
    try:
        return get_medium(medium.name) == medium
    except InputError:
        return False


def _loaded_again(dataset: Dataset) -> tuple[Source, Dataset] | None:
    """The source that may give this dataset, and what it gives now."""
    recipe = recipe_of(dataset)
    if recipe is None:  # as in a saved fit
        source = Source(dataset.name, {})
        if not bundled_path(dataset.name):
            return None
    else:
        source = Source(recipe.source, recipe.keywords)
    try:
        _as_toml([source.source, source.keywords])
        return source, source.loaded()
    except (_NotText, InputError):
        return None


def _same_data(first: Dataset, second: Dataset) -> bool:
    documents = [data.to_dict() for data in (first, second)]
    numbers = [{key: value for key, value in item.items() if key not in _ONLY_WORDS} for item in documents]
    return numbers[0] == numbers[1]


def _sources_of_fit(problem: Problem) -> list[Source | None]:
    """A fit changes its data, as `full` curves the surface. So they are compared as a problem holds them."""
    found = [_loaded_again(dataset) for dataset in problem.datasets]
    datasets = [pair[1] if pair else fitted for pair, fitted in zip(found, problem.datasets, strict=True)]
    if not all(map(_same_data, datasets, problem.datasets)):
        try:
            datasets = Problem(as_datasets(datasets), problem.options).datasets
        except InputError:
            return [None] * len(found)
    compared = zip(found, datasets, problem.datasets, strict=True)
    return [pair[0] if pair and _same_data(again, fitted) else None for pair, again, fitted in compared]


def _keywords_of_fit(record: FitRecord) -> tuple[dict[str, Any], dict[str, str]]:
    """The keywords that give a fit's options, with none that only repeats a default; and what no keyword can give."""
    options = record.options
    missing: dict[str, str] = {}
    keywords = {}
    for name, keyword in KEYWORDS.items():
        if keyword.setting and getattr(options, keyword.setting) != keyword.default:
            keywords[name] = getattr(options, keyword.setting)
    if options.full and options.shape_error == STANDARD_SHAPE_ERROR and options.model.name != "analytic":
        del keywords["shape_error"]
    keywords = {**_model_keywords(record, missing), **_spectrum_keywords(options, missing), **keywords}
    keywords.update({name: list(names) for name, names in (("fix", options.fix), ("free", options.free)) if names})
    keywords.update(_prior_keywords(options))

    # What is missing already is lent to the check, so that it finds whatever else is.
    lent: dict[str, Any] = {name: getattr(options.model, name) for name in ("correction", "table") if name in missing}
    lent.update({name: getattr(options, name) for name in ("model", "spectrum") if name in missing})
    # The bundled fit is slow to open, and cannot be the prior of a fit without the air.
    is_ruled_out = keywords.get("prior_from") == WORLD and not options.model.air
    if is_ruled_out or not _gives_same_problem({**keywords, **lent}, record):
        if options.earlier:
            missing["prior_from"] = "the earlier result that was the prior"
            del keywords["prior_from"]
        else:
            missing["fit"] = "all that was chosen for this fit, such as the points that it used"
    return keywords, missing


def _model_keywords(record: FitRecord, missing: dict[str, str]) -> dict[str, Any]:
    options, model = record.options, record.options.model
    implied: dict[str, Any] = {"full": options.full, "shape_error": options.shape_error}
    keywords: dict[str, Any] = {}
    if model.name != "analytic" or chosen_model(implied).name != model.name:
        keywords["model"] = model.name
    plain_model = chosen_model({**implied, **keywords})
    attributes = {"loss_scale": "loss_scales", "loss_error": "loss_errors"}
    for name in ("air", "cosine", "cross_sections", "loss_scale", "loss_error"):
        value, default = (getattr(item, attributes.get(name, name), None) for item in (model, plain_model))
        if value != default and not (name == "cosine" and model.air):
            keywords[name] = value
    for name in ("correction", "table"):
        value = getattr(model, name, None)
        if isinstance(value, str):
            keywords[name] = value
        elif value is not None and name in options.files:
            keywords[name] = options.files[name]
        elif value is not None:
            missing[name] = f"the {name}, for which no file is known"
            return keywords

    thresholds_gev = np.concatenate([data.energy_gev for data in record.datasets])
    try:
        again = chosen_model(checked_keywords({**implied, **keywords}))
        again = with_floor(again, floor_of(model), FLOOR in options.free)
        is_same = again == model or plain(again.to_dict(thresholds_gev)) == plain(model.to_dict(thresholds_gev))
    except InputError:
        is_same = False
    if not is_same:
        files = [name for name in ("correction", "table") if name in keywords]
        for name in files:
            del keywords[name]
            missing[name] = f"the {name}, which its file no longer gives"
        if not files:
            missing["model"] = "the model, which has settings that only Python can give"
    return keywords


def _spectrum_keywords(options: FitOptions, missing: dict[str, str]) -> dict[str, Any]:
    spectrum, values = options.spectrum, dict(options.values)
    if floor_of(options.model):
        values[FLOOR] = floor_of(options.model)  # type: ignore[assignment]
    candidates: list[dict[str, Any]] = [{"spectrum": name} for name in NAMED_SPECTRA]
    if "spectrum_file" in options.files:
        candidates.append({"spectrum_file": options.files["spectrum_file"]})
    matches = []
    for keywords in candidates:
        try:
            base = chosen_spectrum(keywords)
        except InputError:
            continue
        if type(base) is type(spectrum):
            changes = {name: value for name, value in spectrum.values.items() if value != base.values.get(name)}
            if base.replace(**changes) == spectrum:
                matches.append((keywords, {**changes, **values}))
    if matches:
        keywords, values = min(matches, key=lambda match: len(match[1]))
    else:
        keywords = {}
        missing["spectrum"] = "the spectrum, which was a function or a table in Python"
    if keywords.get("spectrum") == KEYWORDS["spectrum"].default:
        keywords = {}
    return {**keywords, "values": values} if values else keywords


def _prior_keywords(options: FitOptions) -> dict[str, Any]:
    keywords: dict[str, Any] = {}
    of_earlier = options.earlier.names if options.earlier else ()
    if options.earlier:
        keywords["prior_from"] = options.files.get("prior_from", WORLD)
    own = options.without((), priors_on=of_earlier)
    defaults = prior_forms.default_priors(options.spectrum)
    stated = prior_forms.stated(own.priors, own.correlations)
    priors = {key: prior for key, prior in stated.items() if key not in defaults or prior != defaults[key]}
    dropped = [name for name in defaults if name not in options.priors]
    if dropped and len(dropped) == len(defaults):
        keywords["no_priors"] = True
    else:
        priors.update(dict.fromkeys(dropped))
    return {**keywords, "priors": priors} if priors else keywords


def _gives_same_problem(keywords: Mapping[str, Any], record: FitRecord) -> bool:
    problem = record.problem
    try:
        options = FitOptions.parse(**with_earlier_fit(keywords))
        if options.earlier and problem.options.earlier.set_names != options.earlier.set_names:  # type: ignore[union-attr]
            return False
        again = Problem(problem.datasets, options, problem.projections)
    except InputError:
        return False
    layouts = [[(item.name, item.free) for item in each.parameters] for each in (problem, again)]
    if layouts[0] != layouts[1] or again.size != problem.size or not np.allclose(again.start, problem.start):
        return False
    # A prior's width shows only away from its centre.
    aside = record.best.copy()
    aside[problem.free] += 0.1 * problem.steps[problem.free]
    for x in (record.best, np.clip(aside, problem.low, problem.high)):
        if not np.isclose(problem.chi2(x), again.chi2(x), rtol=_SAME_RESIDUAL**2, atol=_SAME_RESIDUAL):
            return False
    return True
