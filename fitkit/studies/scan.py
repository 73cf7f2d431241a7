"""One fit for each value of one choice, with every flux quoted at one energy.

A row is the fit that `fitkit.fit` would give with that value. Rows are independent, so they share the cores as toys do.
"""

from __future__ import annotations

import dataclasses
import math
import warnings
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fitkit import checks
from fitkit.blas import single_threaded
from fitkit.caveats import Caveat
from fitkit.checks import Mask
from fitkit.data.dataset import Dataset
from fitkit.data.detector.generator import is_carried
from fitkit.data.options import OPTIONS, refuse_unknown_keys
from fitkit.data.recipe import recipe_of
from fitkit.errors import FitkitWarning, InputError
from fitkit.files import plain
from fitkit.fitting.problem.datasets import as_datasets
from fitkit.fitting.problem.keywords import KEYWORDS, checked_keywords, chosen_model, chosen_spectrum
from fitkit.fitting.problem.options import FitOptions
from fitkit.fitting.problem.problem import Problem
from fitkit.fitting.results.as_prior import with_earlier_fit
from fitkit.fitting.results.codec import encode
from fitkit.fitting.results.findings import FluxAtEnergy, ParameterEstimate
from fitkit.fitting.results.record import fit_problem
from fitkit.models.floor import FLOOR
from fitkit.physics.losses.cross_sections import PROCESSES
from fitkit.physics.spectrum.registry import NAMED_SPECTRA
from fitkit.progress import progress_bar
from fitkit.studies.analysis import Analysis, checksum, names_file
from fitkit.version import __version__
from fitkit.workers import open_workers

FORMAT, FORMAT_VERSION = "fitkit scan", 1
CUT = "cos_low"

_LOSSES = tuple(f"{keyword}.{process}" for keyword in ("loss_scale", "loss_error") for process in PROCESSES)
_SAME_CHI2 = 1e-6
_SAME_VALUE = 1e-3  # in errors
_COSINE_ROUNDING = 1e-9


@dataclass(frozen=True)
class ScanRow:
    """The fit at one value, or the `failure` that says why there is none."""

    label: str
    failure: str = ""
    valid: bool = False
    chi2: float | None = None
    ndof: int | None = None
    p_value: float | None = None
    points: int | None = None
    model: str = ""
    flux: FluxAtEnergy | None = None
    parameters: dict[str, ParameterEstimate] = field(default_factory=dict)
    warnings: tuple[Caveat, ...] = ()
    notes: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()
    files: tuple[str, ...] = field(default=(), compare=False)


@dataclass(frozen=True, eq=False)
class ScanRecord:
    """A scan of `name`, with a row for each of its `values`. `checksums` are those of the files as they were read."""

    analysis: Analysis
    name: str
    values: Sequence[Any]
    rows: Sequence[ScanRow]
    checksums: Mapping[str, str | None]

    @property
    def fitted(self) -> list[ScanRow]:
        return [row for row in self.rows if not row.failure]

    @property
    def energy_gev(self) -> float | None:
        """Where the fluxes are quoted, or None if there are none, or if that is what is scanned."""
        energies = {row.flux.energy_gev for row in self.rows if row.flux}
        return energies.pop() if len(energies) == 1 else None

    @property
    def parameters(self) -> dict[str, ParameterEstimate]:
        """Each parameter that any row has, as the first of those has it."""
        found: dict[str, ParameterEstimate] = {}
        for row in self.rows:
            for name, item in row.parameters.items():
                found.setdefault(name, item)
        return found

    def having(self, *statuses: str) -> list[str]:
        """Return the parameters that have one of these statuses in some row."""
        found = {name for row in self.rows for name, item in row.parameters.items() if item.status in statuses}
        return [name for name in self.parameters if name in found]

    @property
    def changes_nothing(self) -> bool:
        fitted = self.fitted
        return len(fitted) > 1 and all(_is_same_fit(fitted[0], row) for row in fitted[1:])

    @property
    def own_warnings(self) -> list[str]:
        """Those on the scan as a whole."""
        texts = [f"{self.name} = {row.label} gave no fit: {row.failure}" for row in self.rows if row.failure]
        if self.changes_nothing:
            remedy = "check that it applies to these data and this model"
            if self.name == "spectrum":
                remedy = 'a free parameter only starts from it, so hold its shape with `fix="B0,E_pi,E_K"`'
            texts.append(f"{self.name} changes nothing here: {remedy}")
        return texts

    @property
    def warnings(self) -> list[str]:
        return [*self.own_warnings, *self.by_rows(lambda row: [caveat.text for caveat in row.warnings])]

    def by_rows(self, texts_of: Callable[[ScanRow], Sequence[str]]) -> list[str]:
        """Return each text once: first those of every fit, and then the others, after the values that have them."""
        labels: dict[str, list[str]] = {}
        for row in self.fitted:
            for text in dict.fromkeys(texts_of(row)):
                labels.setdefault(text, []).append(row.label)
        common = [text for text in labels if len(labels[text]) == len(self.fitted)]
        others = [f"{self.name} = {', '.join(labels[text])}: {text}" for text in labels if text not in common]
        return [*common, *others]

    def to_dict(self) -> dict[str, Any]:
        """Return the document that `fitkit scan --json` prints."""
        rows = []
        for value, row in zip(self.values, self.rows, strict=True):
            rows.append({"value": value if is_number(value) else row.label, **encode(row)})
        header = {"format": FORMAT, "format_version": FORMAT_VERSION, "fitkit_version": __version__}
        return plain(
            {**header, "name": self.name, "energy_gev": self.energy_gev, "rows": rows, "warnings": self.warnings}
        )


def is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)


@single_threaded  # as in other processes, so that every digit is the same
def run_scan(analysis: Analysis, workers: int | None, scheduler: Any, progress: bool) -> ScanRecord:
    """Fit each value of the analysis's scan. Whatever is wrong for every value alike is refused first."""
    name, values = analysis.studies["scan"]["name"], analysis.studies["scan"]["values"]
    ready = _with_one_model(_prepared(analysis, name), name, values)
    labels = [_label(name, value, place) for place, value in enumerate(values, start=1)]
    place = open_workers(partial(_row, ready, name, values, labels), workers, scheduler)
    with place as pool, progress_bar(show=progress, desc="scan", total=len(values), smoothing=0) as bar:
        rows = []
        for _, row in pool.results((index, None) for index in range(len(values))):
            rows.append(row)
            bar.update()

        # Each fit has chosen its own energy. Those that differ from the most are quoted again.
        energies = Counter(row.flux.energy_gev for row in rows if row.flux)
        if energies and name != "quote_energy" and ready.keywords.get("quote_energy") is None:
            ((energy_gev, _),) = energies.most_common(1)
            others = [
                (index, energy_gev)
                for index, row in enumerate(rows)
                if not row.failure and (row.flux is None or row.flux.energy_gev != energy_gev)
            ]
            bar.total += len(others)
            for (index, _), row in pool.results(others):
                rows[index] = row
                bar.update()
    files = {file for row in rows for file in row.files}
    return ScanRecord(analysis, name, values, rows, {file: checksum(Path(file)) for file in files})


def _prepared(analysis: Analysis, name: str) -> Analysis:
    """The analysis with all opened and checked that the scanned value does not touch."""
    others = {key: value for key, value in analysis.keywords.items() if key != name}
    keywords = checked_keywords(with_earlier_fit(others))
    if "[" not in name:  # a nuisance is known only to the fit
        known = [CUT, *KEYWORDS, *OPTIONS, *_LOSSES, *chosen_spectrum(keywords).values, FLOOR]
        try:
            refuse_unknown_keys([name], dict.fromkeys(known))
        except InputError as error:
            raise InputError(f"cannot scan the {error}") from None
    sources = analysis.sources
    if name in OPTIONS and name not in KEYWORDS:
        from fitkit.data.readers.parts import locate

        for source in sources:
            if names_file("source", source.source):
                locate(source.source)
    else:
        sources = tuple(source._replace(source=source.loaded(), keywords={}) for source in sources)
        as_datasets([source.source for source in sources])
    return dataclasses.replace(analysis, sources=sources, keywords=keywords)


def _with_one_model(analysis: Analysis, name: str, values: Sequence[Any]) -> Analysis:
    """A value may choose the model, as `cross_sections="proposal"` does. The other values must then have it too."""
    if name not in ("cross_sections", "shape_error", "loss_scale", "loss_error") or "model" in analysis.keywords:
        return analysis
    models = set()
    for value in values:
        with suppress(InputError):  # its row will say why
            models.add(chosen_model(checked_keywords({**analysis.keywords, name: value})).name)
    if models == {"analytic", "transport"}:
        return analysis.with_keywords({"model": "transport"})
    return analysis


def _row(
    analysis: Analysis, name: str, values: Sequence[Any], labels: Sequence[str], task: tuple[int, float | None]
) -> ScanRow:
    index, energy_gev = task
    if energy_gev is not None:
        analysis = analysis.with_keywords({"quote_energy": energy_gev})
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FitkitWarning)  # the fit repeats those of its data
            return _fitted_row(analysis, name, values[index], labels[index])
    except InputError as refusal:
        return ScanRow(labels[index], str(refusal))
    except Exception as error:  # a user's function may raise anything
        return ScanRow(labels[index], f"{type(error).__name__}: {error}")


def _fitted_row(analysis: Analysis, name: str, value: Any, label: str) -> ScanRow:
    analysis = _at_value(analysis, name, value)
    options = FitOptions.parse(**with_earlier_fit(analysis.keywords))
    datasets, masks = as_datasets(analysis.datasets()), None
    caveats: list[Caveat] = []
    if name == CUT:
        datasets, masks, caveats = _cut(datasets, value)
    if name in ("medium", "surface"):
        caveats = _moved_generators(datasets, name)
    record = fit_problem(Problem(datasets, options, masks=masks))
    return ScanRow(
        label,
        valid=record.valid,
        chi2=record.chi2,
        ndof=record.ndof,
        p_value=record.p_value,
        points=record.problem.point_count,
        model=record.model_name,
        flux=record.flux_to_quote,
        parameters=record.parameters,
        warnings=(*caveats, *record.warnings),
        notes=tuple(record.notes),
        left_out=tuple(error.source for error in record.errors_left_out),
        files=(*(file for data in datasets for file in data.source_files), *options.files.values()),
    )


def _moved_generators(datasets: Sequence[Dataset], name: str) -> list[Caveat]:
    """The fit rests on the ratio of two fluxes, and a change that acts on both all but cancels."""
    text = (
        f"`{name}` also carries the `generator` down, so this scan hides most of its effect: load the data with that "
        f"of the simulation, and fit data.replace({name}=...)"
    )
    recipes = {data.name: recipe_of(data) for data in datasets}
    moved = [own for own, recipe in recipes.items() if recipe and is_carried(recipe.keywords.get("generator"))]
    return [Caveat("data", text).about(own) for own in moved]


def _at_value(analysis: Analysis, name: str, value: Any) -> Analysis:
    if name == CUT:
        return analysis
    if name in KEYWORDS:
        return analysis.with_keywords({name: value})
    if name in OPTIONS:
        return analysis.with_load_keywords({name: value})
    if name in _LOSSES:
        keyword, _, process = name.partition(".")
        others = analysis.keywords.get(keyword)
        if keyword == "loss_error" and not isinstance(others, Mapping):  # "standard", or what `full` implies
            held = FitOptions.parse(**analysis.keywords).model
            analysis = analysis.with_keywords({keyword: dict(getattr(held, "loss_errors", {}))})
        return analysis.with_keywords({keyword: {process: value}})
    fix = analysis.keywords.get("fix", ())
    values = dict(fix) if isinstance(fix, Mapping) else {}
    free = [other for other in analysis.keywords.get("free", ()) if other != name]
    return analysis.with_keywords({"fix": [*fix, name], "free": free, "values": {**values, name: value}})


def _cut(datasets: Sequence[Dataset], value: Any) -> tuple[list[Dataset], list[Mask], list[Caveat]]:
    """The points whose whole bin has at least this cosine."""
    least = checks.single(CUT, checks.non_negative(CUT, value))
    kept, masks, caveats = [], [], []
    for data in datasets:
        lowest = data.cos_low
        if lowest is None:
            lowest = np.zeros(len(data)) if data.traits.all_angles else data.cos_theta
        passes = lowest >= least - _COSINE_ROUNDING
        if not passes.any():
            caveats.append(Caveat("data", f"no point of {data.name} passes the cut, so that set is left out"))
            continue
        if data.response is None:  # or else the bins that are cut must stay, to smear muons into the others
            data, passes = data.select(passes), passes[passes]
        kept.append(data)
        masks.append(passes)
    if not kept:
        raise InputError(f"no point has a cosine of {least:g} or more over its whole bin: lower the cut")
    return kept, masks, caveats


def _label(name: str, value: Any, place: int) -> str:
    if is_number(value):
        return f"{value:.10g}"
    if names_file(name, value):
        return _short_path(Path(value))
    if isinstance(value, str | bool | np.bool_ | None):
        return str(value)
    if isinstance(value, list | tuple | Mapping) and len(str(value)) <= 40:
        return str(value)
    for known, spectrum in NAMED_SPECTRA.items():
        if spectrum is value:
            return known
    own_name = getattr(value, "__name__", None) or getattr(value, "name", None) or type(value).__name__
    return f"{own_name} #{place}"


def _short_path(path: Path) -> str:
    if path.is_relative_to(Path.cwd()):
        return str(path.relative_to(Path.cwd()))
    return str(path)


def _is_same_fit(first: ScanRow, second: ScanRow) -> bool:
    if first.ndof != second.ndof or not math.isclose(first.chi2 or 0, second.chi2 or 0, abs_tol=_SAME_CHI2):
        return False
    numbers = [_numbers(row) for row in (first, second)]
    if numbers[0].keys() != numbers[1].keys():
        return False
    return all(abs(value - numbers[1][key][0]) <= _SAME_VALUE * scale for key, (value, scale) in numbers[0].items())


def _numbers(row: ScanRow) -> dict[str, tuple[float, float]]:
    """What a row has found, each with the scale on which a change counts."""
    found = {}
    if row.flux:
        found["flux"] = row.flux.flux, _SAME_VALUE * row.flux.flux
    for name, item in row.parameters.items():
        if item.error:
            found[name] = item.value, item.error
            found[f"{name} error"] = item.error, item.error
        if item.upper_limit is not None:
            found[f"{name} limit"] = item.upper_limit, item.upper_limit
    return found
