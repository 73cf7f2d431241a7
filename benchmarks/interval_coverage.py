"""Coverage of the 68.3% intervals over 2,000 toys for each of three layouts. The target is 65% to 72%."""

import warnings

import numpy as np

import fitkit

TOYS = 2000


def layouts() -> dict[str, list[fitkit.Dataset]]:
    gaussian = fitkit.layout(1.15, cos_theta=np.linspace(1, 0.1, 19), relative_error=0.05)
    sparse = fitkit.layout(2.0, cos_edges=np.linspace(0.15, 1, 18), exposure=3e8)
    events = sparse.value
    print(f"Poisson bins expect {events.min():.2f} to {events.max():.1f} events, {events.sum():.0f} in all")
    return {
        "one Gaussian set": [gaussian],
        "low-count Poisson": [sparse],
        "joint, with nuisances": [fitkit.load(name) for name in ("baikal", "amanda", "antares")],
    }


def main() -> None:
    warnings.simplefilter("ignore", fitkit.FitkitWarning)  # the ranges do not matter to a closed loop
    met = True
    for seed, (name, data) in enumerate(layouts().items(), start=1):
        study = fitkit.toy_study(data, TOYS, seed=seed, progress=True)
        print(f"\n{name}\n{study.round(4).to_string()}")
        met &= bool(study.coverage[["A0", "gamma"]].between(0.65, 0.72).all())
    print(f"\ntarget {'met' if met else 'MISSED'}")


if __name__ == "__main__":
    main()
