"""Predictions for underground laboratories, beside their measurements: python benchmarks/laboratories.py [MAP.csv]

The measurements come from the papers' abstracts, or second-hand from public compilations, and the depths of flat
sites are the standard-rock equivalents of MUTE (Fedynitch, Woodley and Piro, ApJ 928 (2022) 27). MAP.csv is the rock
above Gran Sasso, from Table V of Ambrosio et al., Phys. Rev. D 52 (1995) 3793, which fitkit does not bundle.
"""

import math
import sys
import warnings
from typing import Any

import numpy as np

import fitkit

ROCK: dict[str, Any] = {"medium": "standard-rock", "threshold": 1, "model": "transport"}

# The site, its depth in km w.e., the flux and its errors in cm-2 s-1, its geometry where known, and the paper.
FLAT_SITES = (
    ("WIPP", 1.54, 4.77e-7, (9e-9,), {}, "astro-ph/0408486"),
    ("Soudan", 2.07, 1.65e-7, (2e-9, 1e-8), {}, "arXiv:1407.3246"),
    ("Soudan, if horizontal", 2.07, 1.65e-7, (2e-9, 1e-8), {"aperture": "horizontal"}, "arXiv:1407.3246"),
    ("Boulby, 2003", 2.83, 4.09e-8, (1.5e-9,), {}, "hep-ex/0306014"),
    ("Boulby, 2013", 2.83, 3.75e-8, (9e-10,), {}, "Astropart. Phys. 47 (2013) 67"),
    ("SUPL", 2.93, 6.33e-8, (4e-10, 3.5e-9), {}, "arXiv:2603.11981"),
    ("SURF, Majorana", 4.38, 5.31e-9, (1.7e-10,), {}, "arXiv:1602.07742"),
    ("SURF, LZ", 4.38, 5.09e-9, (8e-11, 1e-10), {}, "arXiv:2602.16799"),
    ("SNOLAB", 6.13, 3.31e-10, (1e-12, 9e-12), {"cos_low": 0.4}, "arXiv:0902.2776"),
)

# The experiment, its depth in km w.e., alpha_T and its errors, and the paper. Borexino's depth is a flat equivalent.
SEASONAL = (
    ("MINOS near", 0.225, 0.428, (0.003, 0.059), "arXiv:1406.7019"),
    ("Daya Bay EH1", 0.250, 0.362, (0.031,), "arXiv:1708.01265"),
    ("Daya Bay EH2", 0.265, 0.433, (0.038,), "arXiv:1708.01265"),
    ("Daya Bay EH3", 0.860, 0.641, (0.057,), "arXiv:1708.01265"),
    ("MINOS far", 2.07, 0.874, (0.009, 0.01), "arXiv:0909.4012"),
    ("Soudan", 2.07, 0.898, (0.025,), "arXiv:1904.12730"),
    ("Borexino", 3.1, 0.90, (0.02,), "arXiv:1808.04207"),
)

MACRO_TOTAL = 3.22e-8


def flat_sites() -> None:
    """The last figure is the depth at which the bundled world fit gives the measured flux."""
    world = fitkit.FitResult.load("world")
    print("| Site | Depth (km w.e.) | Measured (cm⁻² s⁻¹) | Over `kbs` | Over `world` | Depth that fits | Paper |")
    for site, depth, measured, errors, geometry, paper in FLAT_SITES:
        over_kbs = measured / fitkit.integrated_flux(depth, **ROCK, **geometry)
        depths = depth * np.array([1.0, 0.9, 0.8])
        predicted = world.predict(depth=depths, integrate=True, **ROCK, **geometry)
        flux = predicted.integrated_flux.to_numpy()
        band = math.log(predicted.integrated_flux_high[0] / predicted.integrated_flux_low[0]) / 2
        fitting = np.polyval(np.polyfit(np.log(flux / measured), depths, 2), 0)
        error = math.hypot(*errors) / measured
        print(
            f"| {site} | {depth} | {measured:.2e} ± {error:.0%} | {over_kbs:.2f} | {measured / flux[0]:.2f} ± "
            f"{band:.0%} | {fitting / depth - 1:+.1%} | {paper} |"
        )


def seasonal_coefficients() -> None:
    print("| Experiment | Depth (km w.e.) | Measured | fitkit with `air` | Difference, in errors | Paper |")
    for experiment, depth, measured, errors, paper in SEASONAL:
        alpha_t = fitkit.flux_table(depth=depth, integrate=True, air=True, **ROCK).alpha_t[0]
        error = math.hypot(*errors)
        pull = (measured - alpha_t) / error
        print(f"| {experiment} | {depth} | {measured:.3f} ± {error:.3f} | {alpha_t:.3f} | {pull:+.1f} | {paper} |")


def gran_sasso(path: str) -> None:
    """The rock has Z = 11.42 and A = 22.83 on average, which a mixture of two whole Z gives."""
    rock = fitkit.Medium.from_composition("Gran Sasso rock", 2.71, atoms={"11/21.99": 0.58, "12/23.99": 0.42})
    for name, medium in (("its own rock", rock), ("standard rock", "standard-rock")):
        (point,) = fitkit.flux_table(overburden=path, integrate=True, **{**ROCK, "medium": medium}).itertuples()
        print(
            f"Gran Sasso with {name}: {point.integrated_flux:.3e} cm-2 s-1 in {point.solid_angle_sr:.2f} sr, "
            f"{point.integrated_flux / MACRO_TOTAL:.0%} of MACRO's total; mean energy {point.mean_energy_gev:.0f} GeV"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", fitkit.FitkitWarning)
    flat_sites()
    print()
    seasonal_coefficients()
    for argument in sys.argv[1:]:
        gran_sasso(argument)
