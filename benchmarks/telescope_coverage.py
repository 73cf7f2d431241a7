"""How often the 68.3% intervals hold the truth, for a telescope's counts and for laboratories' total fluxes."""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import fitkit

FOLDER = Path(__file__).parents[1] / "tests" / "detector" / "telescope"
TRUTH = fitkit.SPECTRA["kbs"].replace(A0=0.2, gamma=2.75)


def telescope() -> fitkit.Dataset:
    """The made-up telescope of the tests, with every kind of nuisance that counts can have."""
    area = pd.read_csv(FOLDER / "area.csv")
    toward_horizon = np.linspace(1, 0, 14)
    return fitkit.layout(
        2.6,
        medium="sea-water",
        effective_area=area.assign(area_error_m2=0.02 * area.area_m2),
        livetime="1d",
        height="600m",
        bundles="km3net",
        background=150,
        background_error=30,
        norm_error="10%",
        depth_error="1%",
        correlated_errors={"absorption": {"up": 0.03 * toward_horizon, "down": -0.06 * toward_horizon}},
        model="transport",
    )


def laboratories() -> fitkit.Dataset:
    depths = np.geomspace(1, 7, 30)
    return fitkit.layout(
        depths, kind="total", medium="standard-rock", threshold=1, relative_error="5%", model="transport"
    )


def simulated_events(muons: int, random: np.random.Generator) -> pd.DataFrame:
    """Muons through 2,000 m2, even in cos(theta) from 0.3 and in ln E from 10 GeV to 10 TeV, in six smeared bins."""
    cos, energy = random.uniform(0.3, 1, muons), 10 ** random.uniform(1, 4, muons)
    row = np.digitize(cos + random.normal(0, 0.03, muons), np.linspace(0.4, 1, 7))
    weight = 2000 * 2 * np.pi * 0.7 * energy * np.log(1e3) / muons
    events = pd.DataFrame({"bin": row, "cos_true": cos, "energy_true": energy, "weight_m2_sr_gev": weight})
    return events[(row >= 1) & (row <= 6) & (random.random(muons) < energy / (energy + 100))]


def new_simulations(count: int) -> None:
    """Toys take the simulation's error as normal. Here each fit has a small simulation of its own instead."""
    random = np.random.default_rng(11)
    site = {"depth": 2.6, "livetime": "10d"}
    expected = fitkit.layout(effective_area=simulated_events(4_000_000, random), spectrum=TRUTH, **site).value
    covered = {True: 0, False: 0}
    for _ in range(count):
        data = fitkit.layout(effective_area=simulated_events(3000, random), **site)
        data = data.replace(value=random.poisson(expected))
        for with_error in covered:
            result = fitkit.fit(data, fix=["B0", "E_pi", "E_K"], systematics=with_error)
            low, high = result.parameters["gamma"].interval
            covered[with_error] += low < TRUTH.gamma < high
    print(
        f"{count} new simulations of 3,000 muons: gamma's interval covers {covered[True] / count:.1%} with their "
        f"errors, and {covered[False] / count:.1%} without"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--toys", type=int, default=2000)
    parser.add_argument("--workers", type=int, default=1)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", fitkit.FitkitWarning)
    for name, data in (("30 total fluxes", laboratories()), ("the telescope", telescope())):
        study = fitkit.toy_study(
            data, arguments.toys, seed=11, truth=TRUTH, model="transport", workers=arguments.workers
        )
        print(f"{name}, {arguments.toys} toys:\n{study.loc[['A0', 'gamma']].to_string()}", flush=True)
    new_simulations(arguments.toys // 2)
