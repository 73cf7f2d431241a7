"""A five-parameter fit with priors, against the script that a user would write.

The script evaluates the whole formula with scipy.special.hyp2f1 at every call of iminuit's LeastSquares, and
leaves the gradient to Minuit. Both sides minimise in the logarithms from the same start. Each is timed up to what
the user reads: the values, or the intervals, which the script takes from MINOS. The script has no nuisances, so
fitkit is timed without them and, as it runs by default, with them.
"""

from functools import partial

import numpy as np
from iminuit import Minuit
from iminuit.cost import LeastSquares, NormalConstraint
from numpy.polynomial.polynomial import polyval2d
from scipy.special import erfcx, hyp2f1
from timing import best_seconds

import fitkit

TARGET = 15  # for the same problem, which has no nuisances
LARGEST_DISAGREEMENT = 0.05
COEFFICIENTS = np.array(fitkit.Correction.paper().coefficients)
START = {
    "ln_A0": np.log(0.175),
    "ln_B0": np.log(0.037),
    "ln_E_pi": np.log(103),
    "ln_E_K": np.log(810),
    "gamma": 2.72,
}


def formula(where: np.ndarray, ln_A0: float, ln_B0: float, ln_E_pi: float, ln_E_K: float, gamma: float) -> np.ndarray:
    """F_fl above 10 GeV, as the paper prints it."""
    cos, depth_km = where
    height = np.where(cos > np.cos(np.radians(70)), 15, 34 - 10.5 * cos - 120 * cos**2 + 250 * cos**3)
    earth, scale = 6367.554, 6.4385
    xi = np.sqrt((cos**2 * earth / (2 * scale) + height / scale * (1 + height / (2 * earth))) / (1 + height / earth))
    effective = (0.986 + 0.014 / cos) * np.sqrt(2 * scale / (np.pi * (earth + height))) / erfcx(xi)
    depth = depth_km * 1e5
    joint = np.log((2.67e-3 + 35.3e3 * 3.4e-6) / (2.67e-3 + 10 * 3.4e-6)) / 3.4e-6
    deep = depth > joint
    alpha, beta = np.where(deep, -6.5e-3, 2.67e-3), np.where(deep, 3.66e-6, 3.4e-6)
    threshold, depth = np.where(deep, 35.3e3, 10.0), np.where(deep, depth - joint, depth)
    shrink, total = np.exp(-beta * depth), 0.0
    for amplitude, energy in ((np.exp(ln_A0), np.exp(ln_E_pi)), (np.exp(ln_A0 + ln_B0), np.exp(ln_E_K))):
        critical = energy / effective
        y = alpha / beta * (1 - shrink) + critical * shrink
        z = critical * shrink / (threshold + y)
        total += amplitude * critical * (threshold + y) ** -gamma * (1 - z) ** (1 - gamma) * hyp2f1(1, 1, gamma + 1, z)
    return shrink**gamma / gamma * total / polyval2d(depth_km, np.ones_like(depth_km), COEFFICIENTS)


def script(data: fitkit.Dataset) -> Minuit:
    cost = LeastSquares((data.cos_theta, data.slant_depth_kmwe), data.value, data.error_low, formula)
    shape = ["ln_B0", "ln_E_pi", "ln_E_K"]
    priors = NormalConstraint(shape, [START[name] for name in shape], [0.4, 0.1, 0.2])
    return Minuit(cost + priors, **START).migrad().hesse()


def script_values(data: fitkit.Dataset) -> dict:
    return script(data).values.to_dict()


def script_intervals(data: fitkit.Dataset) -> dict:
    minuit = script(data).minos()
    return {name: minuit.values[name] + np.array([item.lower, item.upper]) for name, item in minuit.merrors.items()}


def values(data: fitkit.Dataset, systematics: bool) -> dict:
    return fitkit.fit(data, systematics=systematics, profile=False).values


def intervals(data: fitkit.Dataset, systematics: bool) -> dict:
    return {name: item.interval for name, item in fitkit.fit(data, systematics=systematics).parameters.items()}


def disagreement(data: fitkit.Dataset) -> float:
    """The largest distance between the two sides' values and edges, in errors, with the bars taken as they are."""
    data = data.replace(relative_error=None)
    theirs = np.column_stack([list(script_values(data).values()), list(script_intervals(data).values())])
    ours = np.column_stack([list(values(data, False).values()), list(intervals(data, False).values())])
    ours[:4] = np.log(ours[:4])
    return float((np.abs(ours - theirs) / np.ptp(theirs, axis=1, keepdims=True) * 2).max())


def main() -> None:
    print("read       set      script ms  fitkit ms  ratio  with nuisances ms  ratio")
    sets = [fitkit.load(name, medium="water") for name in ("baikal", "amanda", "antares")]
    for theirs, ours, rounds in ((script_values, values, 100), (script_intervals, intervals, 15)):
        ratios = []
        for data in sets:
            jobs = {
                "script": partial(theirs, data),
                "same": partial(ours, data, systematics=False),
                "default": partial(ours, data, systematics=True),
            }
            plain, same, default = (1e3 * seconds for seconds in best_seconds(jobs, rounds).values())
            ratios.append(plain / same)
            print(
                f"{ours.__name__:10} {data.name:8} {plain:9.1f} {same:10.2f} {plain / same:6.1f} "
                f"{default:18.2f} {plain / default:6.1f}"
            )
        print(f"least ratio {min(ratios):.1f}, target {TARGET}: {'met' if min(ratios) >= TARGET else 'MISSED'}")
    apart = max(map(disagreement, sets))
    print(f"values and edges agree within {apart:.3f} of an error")
    if apart > LARGEST_DISAGREEMENT:
        raise SystemExit("the two fits do not give the same answer")


if __name__ == "__main__":
    main()
