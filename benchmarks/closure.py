"""Whether a fit returns the spectrum that made its data, when another model made them. The data have no scatter."""

import warnings

import numpy as np

import fitkit

SHAPE = ["B0", "E_pi", "E_K"]


def misses(truth: fitkit.Spectrum, depth_kmwe: float, made_by: str, fitted_with: str) -> tuple[float, float, float]:
    """Return the error of gamma, the fractional error of A0, and the chi2 of the truth itself."""
    data = fitkit.layout(
        depth_kmwe, cos_theta=np.linspace(1, 0.1, 19), relative_error=0.02, spectrum=truth, model=made_by
    )
    found = fitkit.fit(data, model=fitted_with, spectrum=truth, values={"A0": 0.1, "gamma": 2.6}, fix=SHAPE).values
    at_truth = fitkit.fit(data, model=fitted_with, spectrum=truth, fix=[*SHAPE, "A0", "gamma"], priors=False)
    return found["gamma"] - truth.gamma, found["A0"] / truth.A0 - 1, at_truth.chi2 / at_truth.ndof


def main() -> None:
    warnings.simplefilter("ignore", fitkit.FitkitWarning)  # leaving the formula's range is the point
    cases = [(1.15, "table", "transport"), *((depth, "transport", "analytic") for depth in (1.15, 2, 3))]
    for depth, made_by, fitted_with in cases:
        gamma, a0, chi2 = np.abs([misses(row, depth, made_by, fitted_with) for row in fitkit.SPECTRA.values()]).max(0)
        print(
            f"Table I's rows from {made_by} at {depth} km w.e., fitted with {fitted_with}:",
            f"gamma within {gamma:.4f}, A0 within {a0:.1%}; the row's chi2 per point is at most {chi2:.2g}",
        )
    for slope in (2.5, 3.0):
        for model in ("transport", "analytic"):
            gamma, a0, _ = misses(fitkit.SPECTRA["kbs"].replace(gamma=slope), 1.15, "table", model)
            print(f"gamma = {slope} from table, fitted with {model}: gamma off by {gamma:+.4f}, A0 by {a0:+.1%}")


if __name__ == "__main__":
    main()
