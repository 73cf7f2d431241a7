"""How often the 68.3% intervals of a measured depth and normalisation hold the truth.

`world` is the prior. Each toy draws its centre anew, with those of the energy losses and of the spectrum's bends.
"""

import argparse
import warnings

import numpy as np

import fitkit


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--toys", type=int, default=2000)
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    warnings.simplefilter("ignore", fitkit.FitkitWarning)

    world = fitkit.FitResult.load("world")
    laboratory = fitkit.layout(
        2.9,
        kind="total",
        medium="standard-rock",
        threshold=1,
        relative_error="1%",
        model="transport",
        name="laboratory",
    )
    telescope = fitkit.layout(
        2.4, cos_edges=np.linspace(0.3, 1, 15), relative_error="2%", model="transport", name="telescope"
    )
    for seed, (data, free) in enumerate(((laboratory, "depth"), (telescope, "depth,norm"))):
        study = fitkit.toy_study(data, args.toys, seed=seed, full=True, priors=world, free=free, workers=args.workers)
        print(study[study.index.str.contains(data.name)].to_string(float_format="{:.4g}".format))


if __name__ == "__main__":
    main()
