"""Datasets whose values are exactly what a model expects (Asimov data)."""

from __future__ import annotations

from collections.abc import Sequence

from fitkit.checks import Array
from fitkit.data.dataset import Dataset
from fitkit.errors import InputError, warn
from fitkit.fitting.results.messages import grouped
from fitkit.models.floor import floor_of
from fitkit.models.protocol import FluxModel
from fitkit.models.registry import get_model
from fitkit.observables.projection import Projection
from fitkit.observables.templates import with_smooth_errors
from fitkit.physics.spectrum.family import SeaLevelSpectrum
from fitkit.physics.spectrum.registry import SpectrumLike, get_spectrum

_FAR_BELOW = 1e-3


def expected_data(datasets: Sequence[Dataset], spectrum: SpectrumLike, model: str | FluxModel) -> list[Dataset]:
    """Return the datasets with the model's values, less the points that it does not reach."""
    truth, carrier = get_spectrum(spectrum), get_model(model)
    origin = f"These are pseudo-data from the {carrier.name} model{_made_for(truth)}, not a measurement."
    reached, projections, warnings = [], [], []
    for dataset in datasets:
        projection = Projection(dataset, carrier, fitting=False)
        warnings += [(dataset.name, message) for message in (*projection.warnings, *projection.model_warnings(truth))]
        if not projection.used.all():
            dataset = dataset.select(projection.used)
            projection = Projection(dataset, carrier, fitting=False)
        reached.append(dataset)
        projections.append(projection)
    made = []
    for dataset, projection in zip(with_smooth_errors(reached, projections), projections, strict=True):
        signal = projection.signal(truth)
        if floor_of(carrier) == 0 and not dataset.traits.counts and (signal < _FAR_BELOW * dataset.value).any():
            raise InputError(
                f"{dataset.name}: with no neutrino floor, its deepest points and their errors would shrink to "
                'nothing: set the true floor, as in `values={"neutrino_floor": 2e-13}`'
            )
        expected = _with_signal(dataset, signal)
        made.append(expected.replace(assumptions=(origin,), credit="", understood=(), warnings=()))
    warn(grouped(warnings))
    return made


def _made_for(spectrum: SeaLevelSpectrum) -> str:
    names = [name for name in (spectrum.normalisation, spectrum.slope) if name]
    return " for " + " and ".join(f"{name} = {spectrum.values[name]:.4g}" for name in names) if names else ""


def _with_signal(dataset: Dataset, signal: Array) -> Dataset:
    """Errors keep their size relative to the values, unless a value is not positive."""
    if dataset.traits.counts:
        return dataset.replace(value=signal if dataset.background is None else signal + dataset.background)
    if (dataset.value <= 0).any():
        return dataset.replace(value=signal)
    return dataset.scaled(signal / dataset.value).replace(value=signal)
