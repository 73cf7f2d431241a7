"""The cost of a toy against that of a fit with its intervals, and how a whole report grows with the points."""

import warnings
from functools import partial

import numpy as np
from timing import best_seconds, peak_megabytes

import fitkit

TOYS = 40


def intervals(data: list[fitkit.Dataset]) -> dict:
    return fitkit.fit(data).parameters


def report(data: list[fitkit.Dataset], model: str) -> dict:
    return fitkit.fit(data, model=model).to_dict()


def main() -> None:
    warnings.simplefilter("ignore", fitkit.FitkitWarning)
    print("layout                 fit ms  toy ms  ratio")
    for names in (["baikal"], ["baikal", "amanda", "antares"]):
        data = [fitkit.load(name) for name in names]
        jobs = {
            "fit": partial(intervals, data),
            "toys": partial(fitkit.toy_study, data, TOYS, seed=1, workers=1),
        }
        fit, toys = best_seconds(jobs, rounds=5).values()
        print(f"{'+'.join(names):22} {1e3 * fit:6.1f} {1e3 * toys / TOYS:7.1f} {toys / TOYS / fit:6.2f}")

    print("\nmodel      points  seconds  peak MB  time ratio  memory ratio (linear is 10 or less)")
    for model in ("analytic", "transport"):
        before = None
        for count in (100, 1000, 10000):
            plan = fitkit.layout(1.5, cos_theta=np.linspace(0.1, 1, count), relative_error=0.05, model=model)
            job = partial(report, next(fitkit.toys(plan, 1, seed=1, model=model)).data, model)
            now = np.array([best_seconds({"fit": job}, rounds=2)["fit"], peak_megabytes(job)])
            ratios = "" if before is None else "{:11.1f} {:13.1f}".format(*(now / before))
            print(f"{model:10} {count:6} {now[0]:8.3f} {now[1]:8.1f} {ratios}")
            before = now


if __name__ == "__main__":
    main()
