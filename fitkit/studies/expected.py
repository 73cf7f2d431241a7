"""Datasets whose values are exactly what a model expects (Asimov data)."""

from __future__ import annotations

from collections.abc import Sequence

from fitkit.checks import Array
from fitkit.data.dataset import Dataset
from fitkit.errors import warn
from fitkit.fitting.problem.problem import project
from fitkit.fitting.results.messages import grouped
from fitkit.models.protocol import AnySpectrum, FluxModel
from fitkit.models.registry import get_model
from fitkit.physics.spectrum.five_parameter import Spectrum, get_spectrum


def expected_data(datasets: Sequence[Dataset], spectrum: str | AnySpectrum, model: str | FluxModel) -> list[Dataset]:
    """Return the datasets with the model's values, less the points that it does not reach."""
    source, carrier = spectrum if callable(spectrum) else get_spectrum(spectrum), get_model(model)
    made, warnings = [], []
    for dataset in datasets:
        projection = project(dataset, carrier, fitting=False)
        warnings += [
            (dataset.name, message) for message in (*projection.warnings, *projection.predictor.warnings(source))
        ]
        if not projection.used.all():
            dataset = dataset.select(projection.used)
            projection = project(dataset, carrier, fitting=False)
        made_for = f" for A0 = {source.A0:.4g} and gamma = {source.gamma:.4g}" if isinstance(source, Spectrum) else ""
        origin = f"These are pseudo-data from the {carrier.name} model{made_for}, not a measurement."
        expected = _with_values(dataset, projection.to_data(projection.predictor.flux(source)))
        made.append(expected.replace(assumptions=(origin,), credit="", understood=(), warnings=()))
    warn(grouped(warnings))
    return made


def _with_values(dataset: Dataset, values: Array) -> Dataset:
    """Errors keep their size relative to the values, unless a value is not positive."""
    if dataset.error_low is None or dataset.error_high is None or (dataset.value <= 0).any():
        return dataset.replace(value=values)
    return dataset.scaled(values / dataset.value).replace(value=values)
