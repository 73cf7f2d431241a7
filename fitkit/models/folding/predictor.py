"""What the table and transport models share: data as kernels times the spectrum."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Protocol

import numpy as np

from fitkit.caveats import Caveat
from fitkit.checks import Array, Mask
from fitkit.models.floor import floor_of
from fitkit.models.folding.grid import WeightGrid
from fitkit.models.folding.kernel import Kernel, folding
from fitkit.models.folding.response import CENTRE, DEPTH_KNOT_STEP, Response, Solution
from fitkit.models.protocol import NOMINAL, FluxModel, Linearised, Shifts
from fitkit.models.sea_level import Ground
from fitkit.models.validity import LOW_SHARE, neutrino_warnings, spectrum_warnings
from fitkit.models.weights import NodeWeights, ratio
from fitkit.physics.nodes import Nodes
from fitkit.physics.spectrum.family import SeaLevelSpectrum, SpectrumNodes
from fitkit.physics.spectrum.low_energies import below_range, density_after_air

_MOST_KERNELS = 26  # kept at a time, in at most 2 GB; one step of a fit needs at most 23
_LARGEST_ANGULAR_ERROR = 0.005
_TINY = 1e-300


class Grids(Protocol):
    """A model's weights over the depths and thresholds of some nodes, each made when it is first needed."""

    def flux(self, log_loss_scales: tuple[float, ...] = (), log_depth_scale: float = 0.0) -> WeightGrid:
        """Return those of the flux, with a factor on each loss that the model floats, and one on the depths."""

    def energy(self) -> WeightGrid | None:
        """Return those of the flux times the energy at depth, if the model has them."""

    def all_muons(self, nodes: Nodes) -> tuple[WeightGrid, Nodes]:
        """Return those for the lowest threshold, and the nodes at that threshold."""


class FoldedPredictor(ABC):
    """A model's weights, summed over the nodes of fixed data."""

    def __init__(self, model: FluxModel, nodes: Nodes, weights: NodeWeights, grids: Grids) -> None:
        self.model, self.nodes, self.weights, self.grids = model, nodes, weights, grids
        self.energy_gev = grids.flux().energy_gev
        self.ground = Ground(model, nodes.altitude_m)
        self.folding = folding(nodes, weights, self.energy_gev, self.ground)
        self.kernel = self.folding.kernel(grids.flux())
        self._response = Response(np.array(list(model.nuisance_errors.values())))
        self._kernels = {CENTRE: self.kernel}
        self._last_parts: tuple[SeaLevelSpectrum, Array] | None = None

    @abstractmethod
    def own_warnings(self, spectrum: SeaLevelSpectrum) -> list[Caveat]:
        """Return the warnings on the model's own limits, or raise RangeError."""

    @abstractmethod
    def extras(self, spectrum: SeaLevelSpectrum) -> dict[str, Array]:
        """Return what else the model knows, by column name."""

    def flux(self, spectrum: SeaLevelSpectrum, shifts: Shifts = NOMINAL) -> Array:
        return self._interpolate(spectrum, shifts, (), by_depth=False, by_losses=False).value

    def linearise(self, spectrum: SeaLevelSpectrum, shifts: Shifts, names: Sequence[str], by_depth: bool) -> Linearised:
        return self._interpolate(spectrum, shifts, names, by_depth, by_losses=bool(shifts.model))

    def contributions(self, spectrum: SeaLevelSpectrum) -> Array:
        """Return each sea-level energy's part of each datum."""
        if self._last_parts is None or self._last_parts[0] is not spectrum:
            self._last_parts = spectrum, self.folding.by_energy(self.kernel, lambda at: spectrum.gradient(at, ()))
        return self._last_parts[1]

    def energy_quantile(self, spectrum: SeaLevelSpectrum, share: float) -> Array:
        below = np.cumsum(self.contributions(spectrum), axis=1)
        below /= np.where(below[:, -1:] > 0, below[:, -1:], 1)
        log_energy = np.log(self.energy_gev)
        cell_tops = np.append((log_energy[1:] + log_energy[:-1]) / 2, log_energy[-1])
        # The last crossing is taken, since the transport weights ripple below the energy that first arrives.
        last = np.minimum(below.shape[1] - 1 - np.argmax(below[:, ::-1] < share, axis=1), below.shape[1] - 2)
        before, after = (below[np.arange(len(below)), index] for index in (last, last + 1))
        part = np.clip((share - before) / np.maximum(after - before, _TINY), 0, 1)
        return np.exp(cell_tops[last] + part * (cell_tops[last + 1] - cell_tops[last]))

    def mean_energy(self, spectrum: SeaLevelSpectrum) -> Array | None:
        if self._energy_kernel is None:
            return None
        energy, flux = self.folding.fold([self._energy_kernel, self.kernel], lambda at: spectrum.gradient(at, ()))[:, 0]
        return ratio(energy, flux)

    def air_excess(self, spectrum: SeaLevelSpectrum) -> Array:
        flux = self.contributions(spectrum).sum(axis=1)
        if self.model.air or not spectrum.leaves_out_air:
            return np.zeros(len(flux))
        cos = self.weights.mean(self.nodes.cos_theta, self._reference_flux)
        too_low = below_range(self.energy_quantile(spectrum, LOW_SHARE), cos)
        if not too_low.any():
            return np.zeros(len(flux))
        altitude_m = self.nodes.altitude_m
        left = self.folding.fold([self.kernel], lambda at: density_after_air(spectrum, at, altitude_m)[None])[0, 0]
        return np.where(too_low, ratio(flux - left, left), 0)

    def air_lifetimes(self, spectrum: SeaLevelSpectrum) -> Array:
        def with_lifetimes(at: SpectrumNodes) -> Array:
            flux = spectrum.density(at)
            return np.array([flux * self.ground.lifetimes(self.energy_gev, at.cos_theta), flux])

        return ratio(*self.folding.fold([self.kernel], with_lifetimes)[0])

    def warnings(self, spectrum: SeaLevelSpectrum) -> list[Caveat]:
        for nodes in self.folding.spectrum_nodes:
            spectrum.require_valid(nodes)
        messages = self.own_warnings(spectrum)
        if not spectrum.is_smooth:
            error = self.folding.angular_error(self.kernel, lambda at: spectrum.gradient(at, ()))
            if error > _LARGEST_ANGULAR_ERROR:
                messages.append(
                    Caveat(
                        "model range",
                        "this spectrum has kinks, steps or noise in the angle, and sums over angles need a smooth one: "
                        f"the flux may be off by {error:.1%}; smooth it",
                    )
                )

        def flux_of_all_muons(nodes: Nodes) -> Array:
            grid, lowest = self.grids.all_muons(nodes)
            return np.vecdot(grid.at(lowest), self.at_ground(spectrum, nodes.cos_theta))

        count = self.weights.counter(self._reference_flux, self._significant)
        messages += spectrum_warnings(self, self.model, spectrum, self.significant_nodes.cos_theta, count)
        if floor_of(self.model) is None:
            messages += neutrino_warnings(self.nodes, self.weights, flux_of_all_muons)
        return messages

    def at_ground(self, spectrum: SeaLevelSpectrum, cos_theta: Array, energy_gev: Array | None = None) -> Array:
        """Return the flux at the ground as [cosine, energy], on the grid's energies by default."""
        made, weight = self.ground(self.energy_gev if energy_gev is None else energy_gev, cos_theta[:, None])
        return spectrum.density(made) if weight is None else weight * spectrum.density(made)

    @cached_property
    def significant_nodes(self) -> Nodes:
        """The nodes that carry all but a negligible part of each datum."""
        return self.nodes[self._significant]

    @cached_property
    def _significant(self) -> Mask:
        return self.weights.significant(self._reference_flux)

    @cached_property
    def _reference_flux(self) -> Array:
        return self.grids.flux().reference_flux(self.nodes)

    @cached_property
    def _energy_kernel(self) -> Kernel | None:
        grid = None if self.nodes.differential else self.grids.energy()
        return None if grid is None else self.folding.kernel(grid)

    def _interpolate(
        self, spectrum: SeaLevelSpectrum, shifts: Shifts, names: Sequence[str], by_depth: bool, by_losses: bool
    ) -> Linearised:
        if not (by_depth or by_losses or shifts.depth or any(shifts.model)):
            rows = self.folding.fold([self.kernel], lambda at: spectrum.gradient(at, names))[0]
            return Linearised(rows[0], rows[1:])
        solutions, weights = self._response.weights(shifts, by_depth, by_losses)
        exact = self.folding.fold([self._kernel(key) for key in solutions], lambda at: spectrum.gradient(at, names))
        fluxes = np.where(exact[:, 0] == 0, _TINY, exact[:, 0])
        # Logarithms of ratios to the first solution allow the negative fluxes through which a fit may pass.
        logs = weights @ np.log(np.abs(fluxes / fluxes[0]))
        value = exact[0, 0] * np.exp(logs[0])
        by_spectrum = np.einsum("s,snd->nd", weights[0], exact[:, 1:] / fluxes[:, None])
        return Linearised(
            value, value * by_spectrum, value * logs[1] if by_depth else None, value * logs[2:] if by_losses else None
        )

    def _kernel(self, solution: Solution) -> Kernel:
        """The kernel of an exact solution. Those that were used last are kept."""
        kernel = self._kernels.pop(solution, None)
        if kernel is None:
            log_scales = tuple(self._response.log_loss_scales[solution.losses]) if solution.losses else ()
            log_depth_scale = solution.knot * DEPTH_KNOT_STEP
            kernel = self.folding.kernel(self.grids.flux(log_scales, log_depth_scale), log_depth_scale)
        self._kernels[solution] = kernel
        if len(self._kernels) > _MOST_KERNELS:
            del self._kernels[next(iter(self._kernels))]
        return kernel
