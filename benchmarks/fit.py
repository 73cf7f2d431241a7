"""A five-parameter fit with priors, against the script that a user would write.

The script evaluates the whole formula with scipy.special.hyp2f1 at every call of iminuit's LeastSquares, and
leaves the gradient to Minuit. Both sides minimise in the logarithms from the same start, and end with HESSE.
"""

from functools import partial

import numpy as np
from iminuit import Minuit
from iminuit.cost import LeastSquares, NormalConstraint
from numpy.polynomial.polynomial import polyval2d
from scipy.special import erfcx, hyp2f1
from timing import best_seconds

import fitkit

TARGET = 5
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


def ours(data: fitkit.Dataset) -> Minuit:
    return fitkit.fit(data, systematics=False, profile=False).minuit


def with_profiles(data: fitkit.Dataset) -> dict:
    return fitkit.fit(data, systematics=False).to_dict()


def main() -> None:
    print("set      script ms  fitkit ms  ratio  chi2 differs  values differ (sigma)  errors differ  whole report ms")
    ratios = []
    for name in ("baikal", "amanda", "antares"):
        data = fitkit.load(name, medium="water")
        theirs, mine = script(data), ours(data)
        apart = np.abs((np.array(mine.values) - theirs.values) / mine.errors).max()
        errors = np.abs(np.array(mine.errors) / theirs.errors - 1).max()
        if not (theirs.valid and mine.valid and apart < 0.05):
            raise SystemExit(f"{name}: the two fits do not reach the same minimum")
        seconds = best_seconds({job.__name__: partial(job, data) for job in (script, ours)}, rounds=200)
        seconds |= best_seconds({"with_profiles": partial(with_profiles, data)}, rounds=20)
        ratios.append(seconds["script"] / seconds["ours"])
        print(
            f"{name:8} {1e3 * seconds['script']:9.1f} {1e3 * seconds['ours']:10.2f} {ratios[-1]:6.1f} "
            f"{mine.fval - theirs.fval:13.1e} {apart:22.3f} {errors:14.1%} {1e3 * seconds['with_profiles']:16.1f}"
        )
    print(f"least ratio {min(ratios):.1f}, target {TARGET}: {'met' if min(ratios) >= TARGET else 'MISSED'}")


if __name__ == "__main__":
    main()
