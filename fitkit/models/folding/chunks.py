"""Fluxes at more nodes than there is memory to keep kernels for."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.sparse import sparray

from fitkit.caveats import Caveat
from fitkit.checks import Array
from fitkit.models.protocol import NOMINAL, Linearised, Predictor, Shifts
from fitkit.models.weights import NodeWeights
from fitkit.physics.nodes import Nodes
from fitkit.physics.spectrum.family import SeaLevelSpectrum

_MOST_KEPT_NODES = 50_000  # as many as a fit may have; their kernel takes 75 MB
_NODES_PER_CHUNK = 4096
_SAMPLE_SIZE = 1000

MakePredictor = Callable[[Nodes, NodeWeights], Predictor]


def predictor_for(make: MakePredictor, nodes: Nodes, weights: sparray | None) -> Predictor:
    """Return the predictor that `make` gives, or one that works in chunks."""
    if weights is None and len(nodes) > _MOST_KEPT_NODES:
        return InChunks(make, nodes)
    return make(nodes, NodeWeights(weights))


def sample(nodes: Nodes) -> Nodes:
    """Return some of the nodes, among them those that are most likely to leave a range."""
    if len(nodes) <= _SAMPLE_SIZE:
        return nodes
    depth, energy, cos = nodes.slant_depth_kmwe, nodes.energy_gev, nodes.cos_theta
    start_gev = (energy + 600) * np.exp(0.4 * depth) - 600  # roughly, at sea level
    measures = (depth, energy, cos, start_gev, start_gev * cos)
    extremes = [pick(values) for values in measures for pick in (np.argmin, np.argmax)]
    return nodes[np.union1d(extremes, np.argsort(depth)[:: len(nodes) // _SAMPLE_SIZE])]


class InChunks:
    """A predictor with one datum for each node, which makes each chunk's kernel again whenever it is needed."""

    def __init__(self, make: MakePredictor, nodes: Nodes) -> None:
        self._make, self._nodes = make, nodes
        self._sample = make(sample(nodes), NodeWeights(None))

    def flux(self, spectrum: SeaLevelSpectrum, shifts: Shifts = NOMINAL) -> Array:
        return np.concatenate([chunk.flux(spectrum, shifts) for chunk in self._chunks()])

    def linearise(self, spectrum: SeaLevelSpectrum, shifts: Shifts, names: Sequence[str], by_depth: bool) -> Linearised:
        parts = [chunk.linearise(spectrum, shifts, names, by_depth) for chunk in self._chunks()]
        value, by_spectrum, depth, model, _ = zip(*parts, strict=True)
        return Linearised(np.hstack(value), np.hstack(by_spectrum), _joined(depth), _joined(model))

    def energy_quantile(self, spectrum: SeaLevelSpectrum, share: float) -> Array:
        return np.concatenate([chunk.energy_quantile(spectrum, share) for chunk in self._chunks()])

    def mean_energy(self, spectrum: SeaLevelSpectrum) -> Array | None:
        return _joined([chunk.mean_energy(spectrum) for chunk in self._chunks()])

    def air_excess(self, spectrum: SeaLevelSpectrum) -> Array:
        return np.concatenate([chunk.air_excess(spectrum) for chunk in self._chunks()])

    def air_lifetimes(self, spectrum: SeaLevelSpectrum) -> Array:
        return np.concatenate([chunk.air_lifetimes(spectrum) for chunk in self._chunks()])

    def warnings(self, spectrum: SeaLevelSpectrum) -> list[Caveat]:
        # A count of the sample's points would say nothing of the whole.
        return [Caveat(item.topic, item.text, item.short) for item in self._sample.warnings(spectrum)]

    def extras(self, spectrum: SeaLevelSpectrum) -> dict[str, Array]:
        parts = [chunk.extras(spectrum) for chunk in self._chunks()]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _chunks(self) -> Iterator[Predictor]:
        for first in range(0, len(self._nodes), _NODES_PER_CHUNK):
            yield self._make(self._nodes[first : first + _NODES_PER_CHUNK], NodeWeights(None))


def _joined(parts: Sequence[Array | None]) -> Array | None:
    present = [part for part in parts if part is not None]
    return np.hstack(present) if len(present) == len(parts) else None
