"""The figures of docs/validation.md: the models against MUM, against each other, and on pseudo-data."""

import warnings
from pathlib import Path

import numpy as np

import fitkit
from fitkit.physics.losses.cross_sections import PROCESSES
from fitkit.physics.losses.integrals import mean_loss

MUM_FLUXES = Path(__file__).parents[1] / "tests" / "reference" / "mum-flux-water.csv"
MEDIA = ("water", "ice", "sea-water", "standard-rock")
SHAPE = ["B0", "E_pi", "E_K"]


def spread(ratio: np.ndarray) -> str:
    return f"{np.min(ratio) - 1:+.3%} to {np.max(ratio) - 1:+.3%}"


def against_mum() -> None:
    depth, threshold, mum, error = np.loadtxt(MUM_FLUXES, delimiter=",", skiprows=1, unpack=True)
    for model, label, chosen in (
        ("analytic", "to 1 TeV and 16 km", (threshold <= 1e3) & (depth <= 16)),
        ("analytic", "above 1 TeV, to 13 km", (threshold > 1e3) & (depth <= 13)),
        *((model, "to 10 km", depth <= 10) for model in ("table", "transport")),
        *((model, "past 10 km", depth > 10) for model in ("table", "transport")),
    ):
        ratio = fitkit.flux(slant_depth=depth[chosen], threshold=threshold[chosen], model=model) / mum[chosen]
        beyond = (np.abs(ratio - 1) - 2 * (error / mum)[chosen]).max()
        print(f"{model} / MUM, {label}: {spread(ratio)}; past two of MUM's errors by {beyond:.2%}")


def against_monte_carlo() -> None:
    depth, threshold = np.meshgrid([1, 2, 4, 7, 10, 15], [1, 10, 100, 1e3, 1e4], indexing="ij")
    for seed, medium in enumerate(MEDIA, start=21):
        energies = np.geomspace(200, 1e8, 571)
        table = fitkit.survival(energies, depth[:, 0], threshold[0], 20_000, medium=medium, seed=seed, progress=False)
        folded = fitkit.flux_table(slant_depth=depth, threshold=threshold, model=fitkit.Table(table))
        exact = fitkit.flux(slant_depth=depth, threshold=threshold, model="transport", medium=medium).ravel()
        pulls, errors = (exact - folded.flux) / folded.mc_error, folded.mc_error / folded.flux
        print(f"transport - Monte Carlo, {medium}: {pulls.min():+.1f} to {pulls.max():+.1f} errors", end=" ")
        print(f"of {errors.min():.2%} to {errors.max():.2%}")


def solver() -> None:
    depth, threshold = np.meshgrid(np.append([0.1, 0.2, 0.5], np.arange(1, 31.0)), [1, 10, 100, 1e3, 1e4, 1e5])
    chosen = fitkit.formulae.TWO_SLOPES.starting_energy(threshold, depth) < 1e8
    where = {"slant_depth": depth[chosen], "threshold": threshold[chosen]}
    finer = fitkit.flux(**where, model=fitkit.Transport(step_dex=0.025))
    print(f"half the step: {spread(fitkit.flux(**where, model='transport') / finer)}")
    chosen &= fitkit.formulae.TWO_SLOPES.starting_energy(threshold, depth) < 4e7  # past 5e7 the model refuses
    smooth = fitkit.flux(
        slant_depth=depth[chosen], threshold=threshold[chosen], model=fitkit.Transport(fluctuations=False)
    )
    continuous = fitkit.formulae.numerical_continuous_flux(
        depth[chosen],
        1,
        threshold[chosen],
        loss=lambda energy: sum(mean_loss(name, "water", energy) for name in PROCESSES),
    )
    print(f"no fluctuations / I_cl: {spread(smooth / continuous)}")


def floated_losses() -> None:
    errors = {"ionisation": 0.01, "bremsstrahlung": 0.02, "pair": 0.02, "photonuclear": 0.15}
    data = fitkit.layout(3, cos_theta=np.linspace(0.2, 1, 9), relative_error=0.01, model="transport")
    cost = fitkit.FluxCost(data, model=fitkit.Transport(loss_errors=errors), systematics=True)
    for reach in (1, 2):
        ratios = []
        for pulls in reach * (2 * np.array(list(np.ndindex(2, 2, 2, 2))) - 1):
            scaled = fitkit.Transport(dict(zip(errors, np.exp(pulls * list(errors.values())), strict=True)))
            exact = fitkit.flux(data.cos_theta, depth=3, model=scaled)
            ratios.append(cost.prediction([0.175, 0.037, 103, 810, 2.72, *pulls]) / exact)
        print(f"floated losses / solved, all four at {reach} sigma, to 15 km: {spread(np.array(ratios))}")


def recovered_gamma() -> None:
    for gamma in (2.5, 3.0):
        truth = fitkit.SPECTRA["kbs"].replace(gamma=gamma)
        data = fitkit.layout(
            1.15, cos_theta=np.linspace(1, 0.1, 19), relative_error=0.02, spectrum=truth, model="table"
        )
        for model in ("transport", "analytic"):
            values = fitkit.fit(data, model=model, fix=SHAPE).values
            print(
                f"gamma = {gamma}, {model}: gamma {values['gamma'] - gamma:+.4f}, A0 {values['A0'] / truth.A0 - 1:+.1%}"
            )


def corrections() -> None:
    depth, threshold = np.meshgrid(np.linspace(1, 15, 57), np.geomspace(10, 1e3, 21))
    ratio = fitkit.Correction.bundled("water")(depth, threshold) / fitkit.formulae.correction_factor(depth, threshold)
    print(f"regenerated C_f / paper: {spread(ratio)}")
    for medium in MEDIA:
        where = {"slant_depth": depth, "threshold": threshold, "medium": medium}
        ratio = fitkit.flux(**where) / fitkit.flux(**where, model="transport")
        print(f"analytic / transport, {medium}: {spread(ratio)}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", fitkit.FitkitWarning)  # the models are compared to the ends of their ranges
    for check in (
        against_mum,
        against_monte_carlo,
        solver,
        floated_losses,
        recovered_gamma,
        corrections,
    ):
        check()
