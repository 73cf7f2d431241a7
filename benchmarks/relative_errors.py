"""The bias of A0 when each point's error is 15% of its flux, with the bars taken from the model or from the data.

The noise is normal. Each toy has a twin with the opposite noise, which cancels most of the scatter of the mean.
With gamma free, A0 has an error of a factor 1.5, so the mean is that of its logarithm.
"""

import warnings

import numpy as np

import fitkit

RELATIVE_ERROR = 0.15
PAIRS = 1000
SHAPE = ["B0", "E_pi", "E_K"]
TRUTH = fitkit.SPECTRA["kbs"]


def fitted_a0(data: fitkit.Dataset, fix: list[str]) -> float:
    return fitkit.fit(data, fix=fix, profile=False).values["A0"] / TRUTH.A0


def main() -> None:
    warnings.simplefilter("ignore", fitkit.FitkitWarning)
    plan = fitkit.layout(1.5, cos_theta=np.linspace(0.2, 1, 16), relative_error=RELATIVE_ERROR)
    noise = RELATIVE_ERROR * np.random.default_rng(1).standard_normal((PAIRS, len(plan)))
    ratios = {(bars, free): [] for free in ("A0", "A0, gamma") for bars in ("model", "data")}
    for shift in np.stack([noise, -noise], axis=1).reshape(-1, len(plan)):
        value = plan.value * (1 + shift)
        of_data = plan.replace(value=value, error_low=RELATIVE_ERROR * value, error_high=RELATIVE_ERROR * value)
        datasets = {"data": of_data, "model": of_data.replace(relative_error=RELATIVE_ERROR)}
        for bars, free in ratios:
            ratios[bars, free].append(fitted_a0(datasets[bars], SHAPE if "gamma" in free else [*SHAPE, "gamma"]))

    print(f"free       bars from  bias of A0 in {2 * PAIRS} toys")
    for (bars, free), found in ratios.items():
        offsets = np.log(found) if "gamma" in free else np.array(found) - 1
        of_pairs = offsets.reshape(PAIRS, 2).mean(axis=1)
        print(f"{free:10} {bars:10} {of_pairs.mean():+.2%} +- {of_pairs.std() / np.sqrt(PAIRS):.2%}")


if __name__ == "__main__":
    main()
