"""Carry a beam of muons of one energy through a medium."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fitkit.checks import Array
from fitkit.errors import InputError
from fitkit.machine import require_memory
from fitkit.physics.geometry import G_CM2_PER_KMWE
from fitkit.physics.losses.cross_sections import LOWEST_ENERGY_GEV
from fitkit.physics.losses.energy_loss import EnergyLoss
from fitkit.physics.losses.sets import DEFAULT_CROSS_SECTIONS
from fitkit.physics.media import Medium, get_medium
from fitkit.propagation.monte_carlo import settings
from fitkit.propagation.monte_carlo.sampling_tables import SamplingTables, sampling_tables
from fitkit.propagation.monte_carlo.settings import DEFAULT_MUONS, DEFAULT_SEED, DEFAULT_V_CUT, Physics

# A batch is small enough for Ctrl-C to act at once, and for its arrivals to stay in the processor's cache.
_BATCH_MUONS = 12_500
_BATCH_ARRIVALS = 500_000


def propagate(
    energy_gev: float | str,
    slant_depth_kmwe: ArrayLike,
    muons: int = DEFAULT_MUONS,
    *,
    medium: str | Medium = "water",
    v_cut: float = DEFAULT_V_CUT,
    cross_sections: str = DEFAULT_CROSS_SECTIONS,
    loss_scales: Mapping[str, float] | None = None,
    seed: int = DEFAULT_SEED,
) -> Array:
    """Carry a beam of muons through a medium by Monte Carlo, and return the energy of each at a slant depth.

    Parameters
    ----------
    energy_gev
        The total energy at the start, from 1 to 1e9 GeV. It may have a unit, as in ``"10TeV"``.
    slant_depth_kmwe
        One depth or several, in km w.e. A length, such as ``"1400m"``, is multiplied by the density.
    muons
        The number of muons.
    medium
        A name, a `Medium`, or the path of a TOML file that describes one.
    v_cut
        Collisions that take a larger fraction of the energy are sampled, and the others are averaged.
    cross_sections
        ``"mum"`` for those of the paper's Monte Carlo, or ``"proposal"`` for the defaults of PROPOSAL.
    loss_scales
        Factors on the processes, such as ``{"pair": 1.02}``.
    seed
        The same seed gives the same muons, here and in `survival`.

    Returns
    -------
    numpy.ndarray
        Total energies in GeV, with 0 for a muon that fell below 1 GeV. The shape is (muons,) for one depth, and
        (depths, muons) for several. The muons are the same at each depth.

    Examples
    --------
    >>> energies = fitkit.propagate("10TeV", 3.0, muons=10_000)
    >>> print(f"{(energies > 1000).mean():.1f} of the muons keep more than 1 TeV")
    0.8 of the muons keep more than 1 TeV
    """
    energy_loss = EnergyLoss(cross_sections, {} if loss_scales is None else loss_scales)
    physics = Physics(get_medium(medium), settings.checked_v_cut(v_cut), energy_loss)
    energy = settings.energies("the energy", energy_gev)
    if energy.ndim:
        raise InputError("a beam has one energy: call propagate for each, or use survival for a grid")
    depth = settings.depths(slant_depth_kmwe, physics.medium)
    if not depth.size:
        raise InputError("the list of slant depths is empty: give at least one")
    muons, seed = settings.checked_muons(muons), settings.checked_seed(seed)
    require_memory(8 * muons * depth.size, "this beam", "use fewer muons or depths, or count them by survival")

    ascending, order = np.unique(depth.ravel(), return_inverse=True)
    tables = sampling_tables(physics, float(energy))
    result = np.empty((depth.size, muons))
    done = 0
    for batch in arrivals(tables, float(energy), ascending, LOWEST_ENERGY_GEV, seed, range(muons)):
        result[:, done : done + batch.shape[1]] = np.where(batch < LOWEST_ENERGY_GEV, 0, batch)[order]
        done += batch.shape[1]
    return result.reshape(*depth.shape, muons)


def arrivals(
    tables: SamplingTables, energy_gev: float, depth_kmwe: Array, stop_gev: float, seed: int, muons: range
) -> Iterator[NDArray[np.float32]]:
    """Yield energies [depth, muon] batch by batch. One below `stop_gev` may be given as 0."""
    from fitkit.propagation.monte_carlo.kernel import carry

    # Keyed by the energy itself, not its place in a grid, so that its muons are the same in every grid.
    stream = np.random.SeedSequence(seed, spawn_key=(int(np.float64(energy_gev).view(np.uint64)),))
    key = stream.generate_state(2, np.uint64)
    drift, fraction = (table.reshape(-1).view(np.uint64) for table in tables)
    depth_g_cm2 = (depth_kmwe * G_CM2_PER_KMWE).astype(np.float32)
    size = int(np.clip(_BATCH_ARRIVALS // depth_kmwe.size, 100, _BATCH_MUONS))
    for first in muons[::size]:
        batch = np.zeros((depth_kmwe.size, min(size, muons.stop - first)), np.float32)
        carry(drift, fraction, key, first, float(energy_gev), float(stop_gev), depth_g_cm2, batch)
        yield batch
