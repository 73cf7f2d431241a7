"""How often the intervals, the limits and the bands of predictions hold the truth, over seeded toys.

Name the studies to run, or none for all of them. Each line is printed as soon as it is known.
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import fitkit
from fitkit.fitting.results.record import fit_problem
from fitkit.models.protocol import Predictor
from fitkit.observables.places import prepare_places
from fitkit.studies.coverage import for_each_toy
from fitkit.studies.predictions import band_sides
from fitkit.studies.toys import ToyPlan, plan_toys

TOYS, TOYS_WITHOUT_PRIORS = 2000, 300
COVERAGE_TARGET = 0.65, 0.72
LIMIT_COVERAGE_TARGET = 0.94
COSINES = np.linspace(1, 0.2, 17)


def zenith_points(relative_error: float, **options: Any) -> fitkit.Dataset:
    """Its errors are a fraction of the model, as those of `fitkit.load(relative_error=...)` are."""
    plan = fitkit.layout(2.3, cos_theta=COSINES, relative_error=relative_error, **options)
    return plan.replace(relative_error=relative_error)


def judged(met: bool) -> str:
    return "target met" if met else "target MISSED"


def on_target(coverages: Any) -> bool:
    return bool(pd.Series(coverages).between(*COVERAGE_TARGET).all())


def show(title: str, study: pd.DataFrame, has_target: bool = True) -> None:
    rows = study.loc[["A0", "gamma"]]
    print(
        f"{title}: A0 and gamma covered {rows.coverage.iloc[0]:.1%}, {rows.coverage.iloc[1]:.1%};",
        f"pull widths {rows.pull_width.iloc[0]:.2f}, {rows.pull_width.iloc[1]:.2f};",
        f"bias of gamma {study.bias['gamma']:+.4f}; {study.failed.max():.0f} failed;",
        judged(on_target(rows.coverage)) if has_target else "no target",
        flush=True,
    )


def layouts(count: int, workers: int | None) -> None:
    cases = {
        "one Gaussian set": [fitkit.layout(1.15, cos_theta=np.linspace(1, 0.1, 19), relative_error=0.05)],
        "low-count Poisson": [fitkit.layout(2.0, cos_edges=np.linspace(0.15, 1, 18), exposure=3e8)],
        "joint, with nuisances": ["baikal", "amanda", "antares"],
    }
    for seed, (name, data) in enumerate(cases.items(), start=1):
        show(name, fitkit.toy_study(data, count, seed=seed, workers=workers))


def relative_errors(count: int, workers: int | None) -> None:
    for seed, error in enumerate((0.05, 0.15), start=11):
        show(
            f"relative errors of {error:.0%}", fitkit.toy_study(zenith_points(error), count, seed=seed, workers=workers)
        )


def predictions(count: int, workers: int | None) -> None:
    """Fit at 2.3 km w.e., and predict above, at and below that depth. A band needs no profiles."""
    sites = {"depth": [1.2, 2.3, 3.5, 3.5], "cos_theta": [1, 1, 1, 0.5]}
    truth = fitkit.flux(**sites, model="transport")
    cases = {
        "5% points, 10% in normalisation": (zenith_points(0.05, norm_error=0.1), {}),
        "2% points, losses floated": (zenith_points(0.02), {"loss_error": "standard"}),
    }
    for seed, (name, (data, options)) in enumerate(cases.items(), start=21):
        plan = plan_toys(data, None, None, {"model": "transport", "profile": False, **options})
        band = partial(band_edges, plan, prepare_places(plan.problem.options.model, **sites).predictor, seed)
        shown = fitkit.FitResult(plan.fitted(seed, 0)).predict(**sites)
        np.testing.assert_allclose(band(0), [shown.flux_low, shown.flux_high], rtol=1e-3)
        low, high = np.stack(for_each_toy(band, count, workers, None, progress=False), axis=1)
        coverages = np.mean((low <= truth) & (truth <= high), axis=0)
        for depth, cos_theta, coverage in zip(*sites.values(), coverages, strict=True):
            title = f"{name}: prediction at {depth} km w.e., cos(theta) = {cos_theta}"
            print(f"{title}: covered {coverage:.1%}; {judged(on_target([coverage]))}", flush=True)


def band_edges(plan: ToyPlan, predictor: Predictor, seed: int, number: int) -> np.ndarray:
    """The band of `result.predict`, without solving the transport equation again for each toy."""
    record = plan.fitted(seed, number)
    flux = record.problem.flux(predictor, record.best)
    below, above = band_sides(record, predictor)
    return flux * np.exp([-below, above])


def table_i(count: int, workers: int | None) -> None:
    """The formula is not exact, so its intervals have no target."""
    for seed, row in enumerate(fitkit.SPECTRA, start=31):
        for model in ("analytic", "transport"):
            study = fitkit.toy_study(
                zenith_points(0.02), count, seed=seed, truth=row, true_model="transport", model=model, workers=workers
            )
            show(f"{row} from transport, fitted with {model}", study, has_target=model == "transport")


def default_priors(count: int, workers: int | None) -> None:
    """As a user would fit: the priors stay on `kbs` whatever the truth, so the coverage has no target."""
    for seed, (row, truth) in enumerate(fitkit.SPECTRA.items(), start=61):
        plan = plan_toys(zenith_points(0.02), row, None, {"model": "transport"})
        holds = for_each_toy(partial(holds_with_stated_priors, plan, seed, truth), count, workers, None, progress=False)
        a0, gamma = np.mean(holds, axis=0)
        print(f"{row} from transport, with the priors on kbs: A0 and gamma covered {a0:.1%}, {gamma:.1%}", flush=True)


def holds_with_stated_priors(plan: ToyPlan, seed: int, truth: fitkit.Spectrum, number: int) -> list[bool]:
    found = fit_problem(plan.problem.with_data(plan.toy(seed, number).data)).parameters
    return [found[name].interval[0] <= truth.values[name] <= found[name].interval[1] for name in ("A0", "gamma")]


def limits(count: int, workers: int | None) -> None:
    for seed, prompt in enumerate((0.0, 1e-3), start=41):
        truth = fitkit.SPECTRA["kbs"].replace(R_c=prompt)
        study = fitkit.toy_study(
            zenith_points(0.02), count, seed=seed, truth=truth, model="transport", free="R_c", workers=workers
        )
        row = study.loc["R_c"]
        print(
            f"95% limit, true R_c = {prompt:g}: covered {row.limit_coverage:.1%}; median limit {row.upper_limit:.2g};",
            f"zero excluded in {row.excludes_zero:.2%}; {row.failed:.0f} failed;",
            judged(row.limit_coverage >= LIMIT_COVERAGE_TARGET),
            flush=True,
        )


def no_priors(count: int, workers: int | None) -> None:
    """Most intervals are then open, so they must cover more often than 68.3%."""
    study = fitkit.toy_study(zenith_points(0.02), count, seed=51, priors=False, workers=workers)
    print(
        f"without priors, {count} toys:\n{study[['coverage', 'coverage_error', 'open', 'failed']].round(3)}", flush=True
    )


STUDIES: dict[str, Callable[..., None]] = {
    **{
        study.__name__: partial(study, count=TOYS)
        for study in (layouts, relative_errors, predictions, table_i, default_priors, limits)
    },
    "no_priors": partial(no_priors, count=TOYS_WITHOUT_PRIORS),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=", ".join(STUDIES))
    parser.add_argument("--toys", type=int, help="instead of 2,000, or of 300 without priors")
    parser.add_argument("--workers", type=int, help="the number of cores (all)")
    args = parser.parse_args()
    warnings.simplefilter("ignore", fitkit.FitkitWarning)  # the ranges do not matter to a closed loop
    for name in args.studies or STUDIES:
        STUDIES[name](workers=args.workers, **({"count": args.toys} if args.toys else {}))


if __name__ == "__main__":
    main()
