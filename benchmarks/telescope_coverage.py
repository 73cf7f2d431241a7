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
