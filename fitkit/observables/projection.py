"""The one step from a model's fluxes to data of any kind: a fixed, sparse sum over nodes."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from fitkit.caveats import Caveat
from fitkit.checks import Array, Mask
from fitkit.data.kinds import KINDS, kind_of
from fitkit.data.kinds.quadrature import Quadrature
from fitkit.data.layout import Layout
from fitkit.errors import RangeError
from fitkit.models.floor import refuse_floor
from fitkit.models.protocol import FluxModel, Predictor
from fitkit.models.sea_level import prepare
from fitkit.observables import multiplicity
from fitkit.observables.holes import hole_warnings
from fitkit.observables.reach import NEGLIGIBLE_SHARE, Reach
from fitkit.observables.usable import Usable, nearly_whole_sums, whole_rows, without_leaks
from fitkit.physics.bundles import mean_multiplicity
from fitkit.physics.nodes import Nodes
from fitkit.physics.spectrum.family import SeaLevelSpectrum
from fitkit.physics.spectrum.five_parameter import SPECTRA

_PROBED_SHARES = (0.05, 0.95)


class Projection:
    """A model's prediction of the data of one layout, without any background.

    Parameters
    ----------
    fitting
        Keep to the range in which the model's accuracy is stated, not to all that it can compute.
    differential
        Give the data per GeV at each threshold.
    max_missing
        The largest share of a sum over directions or energies that may lie beyond the model's range.

    Attributes
    ----------
    used
        The rows that the model can predict. Every result has one element for each of these.
    log_depth_room
        How far the logarithm of the depth scale may move down and up before the model ends.
    multiplicity, simulation_error
        The mean number of muons in an event, and the relative error from the errors of the effective area,
        or None. They hardly depend on the spectrum, so they are computed once, for `kbs`.
    predictor
        The model, summed into the used rows at the nominal multiplicity.
    """

    def __init__(
        self,
        dataset: Layout,
        model: FluxModel,
        fitting: bool = True,
        differential: bool = False,
        max_missing: float = NEGLIGIBLE_SHARE,
    ) -> None:
        self.dataset = dataset
        self.multiplicity: Array | None = None
        self.simulation_error: Array | None = None
        kind = kind_of(dataset) if type(dataset) is Layout else KINDS[dataset.kind]
        quadrature = kind.quadrature(dataset)
        if quadrature.energy_cells or dataset.counts_bundles:
            refuse_floor(model, f"{dataset.name}, which has bundles or an area that depends on the energy")
        if differential:
            quadrature = replace(quadrature, nodes=replace(quadrature.nodes, differential=True))
        try:
            usable, nodes, weights = self._select(quadrature, model, fitting, max_missing)
            self.predictor: Predictor = prepare(model, nodes, weights)
        except RangeError as error:
            raise RangeError(f"{dataset.name}: {error}") from None
        self._model, self._nodes, self._weights = model, nodes, weights
        self._has_energy_cells = quadrature.energy_cells
        self._at_energy_scales: dict[float, Predictor] = {}
        self.used: Mask = usable.rows
        self.log_depth_room = usable.log_depth_room
        self.warnings = [*hole_warnings(dataset, self.used, kind.quadrature, model), *usable.warnings]

    def signal(self, spectrum: SeaLevelSpectrum) -> Array:
        """Return the expected data, with no nuisance."""
        return self.predictor.flux(spectrum)

    def model_warnings(self, spectrum: SeaLevelSpectrum) -> list[Caveat]:
        """Return the warnings that this spectrum's signal needs, or raise RangeError if it means nothing."""
        return [caveat.among(int(self.used.sum())) for caveat in self.predictor.warnings(spectrum)]

    def energy_range_gev(self, spectrum: SeaLevelSpectrum) -> tuple[float, float]:
        """Return the sea-level energies between which every datum has at least 90% of its signal."""
        low, high = (self.predictor.energy_quantile(spectrum, share) for share in _PROBED_SHARES)
        return float(low.min()), float(high.max())

    def at_energy_scale(self, factor: float) -> Predictor:
        """Return the predictor with every energy times this factor, or raise RangeError. It has no Jacobian."""
        if factor not in self._at_energy_scales:
            energy_gev = self._nodes.energy_gev * factor
            if self._has_energy_cells:  # the last cell ends where the model does, and next to no muons are there
                energy_gev = np.minimum(energy_gev, self._model.threshold_limits(self._nodes.medium)[1])
            nodes = replace(self._nodes, energy_gev=energy_gev)
            self._at_energy_scales[factor] = prepare(self._model, nodes, self._weights)
        return self._at_energy_scales[factor]

    @property
    def per_gev(self) -> bool:
        """Whether the nodes are fluxes per GeV, and not above a threshold."""
        return self._nodes.differential

    def slant_depths_kmwe(self) -> tuple[Array, Array]:
        """Return the mean slant depth of each datum's muons, and its standard deviation, both for `kbs`."""
        slant, weights = self._nodes.slant_depth_kmwe, self._weights
        if weights is None:
            return slant, np.zeros(len(slant))
        total, first, second = (weights @ (self._typical_flux * slant**power) for power in (0, 1, 2))
        mean = first / total
        return mean, np.sqrt(np.maximum(second / total - mean**2, 0))

    @cached_property
    def _typical_flux(self) -> Array:
        """The flux of `kbs` at each node. Every toy and refit asks for it again."""
        return prepare(self._model, self._nodes).flux(SPECTRA["kbs"])

    def _select(
        self, quadrature: Quadrature, model: FluxModel, fitting: bool, max_missing: float
    ) -> tuple[Usable, Nodes, sparse.csr_array | None]:
        """The usable rows, the nodes that they need, and the weights [used row, node] if those are no identity."""
        layout, nodes = self.dataset, quadrature.nodes
        if layout.at_sea_level:
            return Usable(np.ones(len(layout), dtype=bool), (0.0, 0.0), []), nodes, quadrature.weights
        whole = None if quadrature.edges is None else whole_rows(layout, quadrature.edges, model, fitting)
        if whole is not None and quadrature.weights is None and not layout.counts_bundles:
            return whole, nodes if whole.rows.all() else nodes[whole.rows], None
        if not len(nodes):
            raise RangeError("the map holds none of these directions: check the cut and the map")

        cells = sparse.eye_array(len(nodes), format="csr") if quadrature.weights is None else quadrature.weights
        weights = cells if quadrature.mixing is None else quadrature.mixing @ cells
        reach = Reach(nodes, model, fitting, quadrature.energy_cells)
        if whole is None:
            usable = nearly_whole_sums(quadrature, weights, reach, model, max_missing)
        else:
            usable = whole if quadrature.mixing is None or reach.complete else without_leaks(whole, weights, reach)
        rows = np.flatnonzero(usable.rows)
        if len(rows) < len(layout):
            weights = weights[rows]

        events_per_muon = np.ones(len(nodes))
        if layout.bundles is not None:
            events_per_muon /= mean_multiplicity(layout.bundles, nodes.vertical_depth_kmwe, nodes.cos_theta)
            self.multiplicity = (weights @ reach.flux) / (weights @ (reach.flux * events_per_muon))
            usable.warnings.extend(multiplicity.range_warnings(layout.bundles, nodes, weights, reach.flux))
            usable.warnings.extend(multiplicity.selection_warnings(layout, nodes, weights, reach.flux))
            per_event = weights.data * events_per_muon[weights.indices]
            weights = sparse.csr_array((per_event, weights.indices, weights.indptr), weights.shape)
        elif layout.multiplicity is not None:
            self.multiplicity = layout.multiplicity[rows]
            weights = sparse.diags_array(1 / self.multiplicity) @ weights
        if quadrature.mixing is not None and quadrature.mixing_errors is not None:
            rates = cells @ (reach.flux * events_per_muon)
            variance = quadrature.mixing_errors.power(2) @ rates**2
            self.simulation_error = np.sqrt(variance[rows]) / (quadrature.mixing @ rates)[rows]

        weights = sparse.csr_array(weights)
        needed = reach.inside & (np.bincount(weights.indices, minlength=len(nodes)) > 0)
        if needed.all():
            return usable, reach.nodes, weights
        return usable, reach.nodes[needed], weights[:, np.flatnonzero(needed)]
