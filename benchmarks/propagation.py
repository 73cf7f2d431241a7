"""The propagation beside MUM, PROPOSAL and the PDG's table, and the solver beside the Monte Carlo at its limits."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import fitkit
from fitkit.physics.gauss_legendre import panels
from fitkit.physics.losses.cross_sections import PROCESSES, cross_section
from fitkit.physics.losses.energy_loss import EnergyLoss
from fitkit.physics.losses.integrals import mean_loss
from fitkit.physics.losses.sets import CROSS_SECTION_SETS
from fitkit.physics.media import MEDIA
from fitkit.physics.particle_constants import MUON_MASS_GEV
from fitkit.propagation.monte_carlo.survival_table import AXES
from fitkit.propagation.transport import DEPTHS_KMWE, energy_grid, solve

REFERENCE = Path(__file__).parents[1] / "tests" / "reference"
COLUMNS = {"bremsstrahlung": "brems_KKP", "pair": "pair_KKP", "photonuclear": "photo_ALLM97_BM"}
# PROPOSAL takes I = 79.7 eV, with the density effect of 75 eV. Another density gives fitkit that pair.
PROPOSALS_WATER = replace(MEDIA["water"], name="PROPOSAL's water", excitation_ev=79.7, density_g_cm3=(79.7 / 75) ** 2)
STEP_DEX = 0.05
THRESHOLDS_GEV = [1, 10, 100]


def spread(ratio: np.ndarray) -> str:
    return f"{np.min(ratio) - 1:+.3%} to {np.max(ratio) - 1:+.3%}"


def vertical_spectrum(energy_gev: np.ndarray) -> np.ndarray:
    return fitkit.formulae.sea_level_flux(energy_gev, 1.0)


def solved_fluxes(medium: fitkit.Medium, energy_loss: EnergyLoss, depths_kmwe: list[float]) -> np.ndarray:
    """Return fluxes [depth, threshold], at depths that lie on the solver's grid."""
    rows = [np.flatnonzero(np.isclose(DEPTHS_KMWE, depth))[0] for depth in depths_kmwe]
    return solve(medium, energy_loss, slice(0, 41, 20), STEP_DEX, True)[rows] @ vertical_spectrum(energy_grid(STEP_DEX))


def cross_sections() -> None:
    own = {"iron": ("Fe", 7.874), "lead": ("Pb", 11.35)}
    media = {
        name: fitkit.Medium.from_composition(name, density, atoms={atom: 1}) for name, (atom, density) in own.items()
    }
    differential, mean = (pd.read_csv(REFERENCE / f"proposal-{name}.csv") for name in ("dndv", "mean-loss"))
    for process, column in COLUMNS.items():
        ratios = [
            cross_section(process, medium, rows.energy_gev, rows.v, "proposal") / rows[column]
            for medium, rows in differential[differential[column] > 0].groupby("medium")
        ]
        losses = [
            1e3 * mean_loss(process, media.get(medium, medium), rows.energy_gev, "proposal") / rows[column]
            for medium, rows in mean.groupby("medium")
        ]
        print(f"{process} / PROPOSAL: d sigma/dv {spread(np.hstack(ratios))}, mean loss {spread(np.hstack(losses))}")


def pdg_table() -> None:
    rows = pd.read_csv(REFERENCE / "pdg-mean-loss.csv")
    energy = rows.kinetic_gev + MUON_MASS_GEV
    for name in CROSS_SECTION_SETS:
        ours = {process: 1e3 * mean_loss(process, "standard-rock", energy, name) for process in PROCESSES}
        for process in PROCESSES:
            print(f"{name} / PDG, {process}: {spread(ours[process] / rows[process])}")
        print(f"{name} / PDG, total: {spread(sum(ours.values()) / rows[list(PROCESSES)].sum(axis=1))}")


def survival_beside_mum() -> None:
    for medium, rows in pd.read_csv(REFERENCE / "mum-survival.csv", comment="#").groupby("medium"):
        rows = rows.sort_values(list(AXES))
        table = fitkit.survival(*(rows[axis] for axis in AXES), 50_000, medium=medium)
        ours, theirs = table.probability.ravel(), (rows.survivors / rows.muons).to_numpy()
        error = np.sqrt(ours * (1 - ours) / table.muons + theirs * (1 - theirs) / rows.muons.to_numpy())
        gap = np.abs(ours - theirs)
        print(f"survival in {medium} - MUM: within {gap.max():.4f}; three errors plus {(gap - 3 * error).max():.5f}")


def survival() -> None:
    rows = pd.read_csv(REFERENCE / "proposal-survival-water.csv").sort_values(list(AXES))
    theirs = (rows.survivors / rows.muons).to_numpy()
    for name, medium in (("mum", MEDIA["water"]), ("proposal", MEDIA["water"]), ("proposal", PROPOSALS_WATER)):
        table = fitkit.survival(*(rows[axis] for axis in AXES), 400_000, medium=medium, cross_sections=name)
        ours = table.probability.ravel()
        pooled = (table.counts.ravel() + rows.survivors.to_numpy()) / (table.muons + rows.muons.to_numpy())
        error = np.sqrt(pooled * (1 - pooled) * (1 / table.muons + 1 / rows.muons.to_numpy()))
        pulls = (ours - theirs)[error > 0] / error[error > 0]
        print(
            f"survival, {name} in {medium.name} - PROPOSAL: within {np.abs(ours - theirs).max():.4f}, "
            f"{pulls.min():+.1f} to {pulls.max():+.1f} errors, rms {np.sqrt(np.mean(pulls**2)):.2f}"
        )


def fluxes() -> None:
    """PROPOSAL's own fluxes are not stored. The solver stands in, with the physics that `survival` has checked."""
    depths = [1.0, 2.0, 3.0, 5.0, 10.0, 15.2]
    like_proposal = solved_fluxes(PROPOSALS_WATER, EnergyLoss("proposal"), depths)
    for name in CROSS_SECTION_SETS:
        ratio = solved_fluxes(MEDIA["water"], EnergyLoss(name), depths) / like_proposal
        each = ", ".join(f"{depth:g} km {value - 1:+.1%}" for depth, value in zip(depths, ratio[:, 1], strict=True))
        print(f"flux, {name} / PROPOSAL's physics: {spread(ratio)}; above 10 GeV: {each}")


def shallow_depths() -> None:
    """Survival rises almost as a step here, so the beams lie much closer than in a usual table."""
    depths = [0.1, 0.15, 0.2, 0.3, 0.5, 1.0]
    edges = np.log(np.concatenate([np.geomspace(12, 700, 700, endpoint=False), np.geomspace(700, 1e6, 40)]))
    nodes, weights = (array.ravel() for array in panels(edges, 2))
    energy = np.exp(nodes)
    parts = weights * energy * vertical_spectrum(energy)
    for medium, name in (("water", "mum"), ("standard-rock", "mum"), ("standard-rock", "proposal")):
        table = fitkit.survival(energy, depths, THRESHOLDS_GEV, 4000, medium=medium, cross_sections=name)
        counted = np.tensordot(parts, table.probability, 1)
        error = np.sqrt(np.tensordot(parts**2, table.probability * (1 - table.probability), 1) / table.muons)
        ratio = solved_fluxes(MEDIA[medium], EnergyLoss(name), depths) / counted
        print(f"solver / Monte Carlo, {medium}, {name}: {spread(ratio)}; errors up to {(error / counted).max():.3%}")


def highest_energies() -> None:
    """The Monte Carlo ends at 1e9 GeV, so these are depths at which few of the muons start above that."""
    depths, thresholds = np.array([1.0, 2.5, 5.0]), np.array([3e5, 1e6, 1e7])
    edges = np.log(np.append(np.geomspace(3e5, 3e8, 200, endpoint=False), np.geomspace(3e8, 1e9, 5)))
    nodes, weights = (array.ravel() for array in panels(edges, 2))
    energy = np.exp(nodes)
    parts = weights * energy * vertical_spectrum(energy)
    for medium, name in (("water", "mum"), ("standard-rock", "proposal")):
        table = fitkit.survival(energy, depths, thresholds, 4000, medium=medium, cross_sections=name)
        counted = np.tensordot(parts, table.probability, 1)
        error = np.sqrt(np.tensordot(parts**2, table.probability * (1 - table.probability), 1) / table.muons)
        physics = {"model": "transport", "medium": medium, "cross_sections": name}
        solved = fitkit.flux(slant_depth=depths[:, None], threshold=thresholds, **physics)
        print(
            f"solver / Monte Carlo up to 10 PeV, {medium}, {name}: {spread(solved / counted)}; errors up to "
            f"{(error / counted).max():.3%}; pulls up to {np.abs((solved - counted) / error).max():.1f}"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", fitkit.FitkitWarning)  # the spectrum is only a weight here, at any energy
    for check in (cross_sections, pdg_table, survival_beside_mum, survival, fluxes, shallow_depths, highest_energies):
        check()
