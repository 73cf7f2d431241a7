"""How often the spectrum's band and the limit on R_c hold a truth that lacks the five-parameter form.

Run: python benchmarks/shape_coverage.py [--mceq TABLE] [--toys N]. TABLE has the columns energy, cos_theta and flux of
MCEq from 10 GeV to 10 PeV, which fitkit may not distribute. Without it, only `kbs` is tried.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from scipy.special import ndtri

import fitkit
from fitkit.fitting.results.band import VerticalFlux
from fitkit.fitting.search.minimise import descend
from fitkit.physics.spectrum.family import SpectrumNodes
from fitkit.studies.toys import ToyPlan, plan_toys

DAEMONFLUX = Path(__file__).parents[1] / "tests" / "reference" / "daemonflux.csv"
DEPTHS_KMWE = (1.5, 2.5)
COSINES = np.linspace(1, 0.2, 17)
RELATIVE_ERROR = 0.02
PROMPT = 1.5e-3
LIMIT_RISE = ndtri(0.95) ** 2
WHOLE_FITS = 2
WIDTH_AT_GEV = 3e3
LEAST_BAND_COVERAGE, WIDEST_BAND, LEAST_LIMIT_COVERAGE = 0.58, 0.025, 0.94

Flux = Callable[[np.ndarray, np.ndarray], np.ndarray]
KBS = fitkit.SPECTRA["kbs"]


def table(path: Path) -> fitkit.TabulatedSpectrum:
    return fitkit.TabulatedSpectrum(*np.loadtxt(path, delimiter=",", skiprows=1, unpack=True))


def continued(short: fitkit.TabulatedSpectrum, wide: fitkit.TabulatedSpectrum) -> Flux:
    """Past each of its ends, the short table goes on with the shape of the wide one."""

    def flux(energy_gev: np.ndarray, cos_theta: np.ndarray) -> np.ndarray:
        inside = np.clip(energy_gev, *short.energy_range_gev)
        return short(inside, cos_theta) * wide(energy_gev, cos_theta) / wide(inside, cos_theta)

    return flux


def with_prompt(conventional: Flux) -> Flux:
    """Prompt muons are added in the share that R_c gives them in `kbs`."""

    def flux(energy_gev: np.ndarray, cos_theta: np.ndarray) -> np.ndarray:
        nodes = SpectrumNodes.checked(energy_gev, cos_theta, "geometric")
        return conventional(energy_gev, cos_theta) * KBS.replace(R_c=PROMPT).density(nodes) / KBS.density(nodes)

    return flux


def truths(mceq_path: Path | None) -> Iterator[tuple[str, object, object, fitkit.Transport]]:
    """Yield each name, its spectrum without and with prompt muons, and its model. The tables hold the air already."""
    if mceq_path is not None:
        mceq = table(mceq_path)
        for name, short in (("MCEq", mceq), ("daemonflux", table(DAEMONFLUX))):
            flux = continued(short, mceq)
            yield name, flux, with_prompt(flux), fitkit.Transport()
    yield "kbs", KBS, KBS.replace(R_c=PROMPT), fitkit.Transport(air=True)


def band_study(plan: ToyPlan, truth: object, model: fitkit.Transport, toys: int) -> tuple[np.ndarray, float]:
    """Return the coverage at nine energies across the band, and its median half-width at 3 TeV."""
    energy = np.geomspace(*plan.fitted(0, 0).energy_range_gev, 9)
    true_flux = fitkit.flux(1, depth=0, threshold=energy, differential=True, spectrum=truth, model=model)
    vertical = VerticalFlux(plan.problem, np.append(energy, WIDTH_AT_GEV))
    covered, widths = [], []
    for number in range(toys):
        fit = plan.fitted(1, number)
        flux, slopes = vertical(fit.best)
        width = np.sqrt(np.einsum("ie,ij,je->e", slopes, fit.coordinate_covariance, slopes))
        covered.append(fit.valid & (np.abs(np.log(flux[:-1] / true_flux)) <= width[:-1]))
        widths.append(width[-1])
    return np.mean(covered, axis=0), float(np.median(widths))


def limit_study(plan: ToyPlan, toys: int) -> float:
    """Return the coverage of the 95% limit.

    The limit holds the truth if the best fit lies above it, or if chi2 rises by less than 2.71 there. That takes two
    minimisations, where a whole fit takes forty. The first toys check that a whole fit says the same.
    """
    index, covered = plan.problem.index("R_c"), 0
    for number in range(toys):
        toy = plan.toy(2, number)
        problem = plan.problem.with_data(toy.data, plan.problem.options.changed(priors=toy.priors))
        start = problem.start.copy()
        start[index] = PROMPT
        at_truth = descend(problem, problem.normalised(start), pinned=(index,))
        best = descend(problem, at_truth.x)
        holds = best.converged and (best.x[index] >= PROMPT or at_truth.chi2 - best.chi2 <= LIMIT_RISE)
        if number < WHOLE_FITS:
            limit = plan.fitted(2, number).parameters["R_c"].upper_limit
            assert holds == (limit is None or limit >= PROMPT)
        covered += holds
    return covered / toys


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mceq", type=Path)
    parser.add_argument("--toys", type=int, default=1000)
    args = parser.parse_args()
    print("truth       km w.e.  shape  band: mean  least  most  half-width  limit")
    for name, conventional, prompt, model in truths(args.mceq):
        for depth in DEPTHS_KMWE:
            points = fitkit.layout(depth, cos_theta=COSINES, relative_error=RELATIVE_ERROR, model="transport")
            points = points.replace(relative_error=RELATIVE_ERROR)
            for shape_error in (0.2, 0.0):
                options = {"model": "transport", "air": True, "shape_error": shape_error, "profile": False}
                plan = plan_toys(points, conventional, model, options)
                band, width = band_study(plan, conventional, model, args.toys)
                limit = limit_study(plan_toys(points, prompt, model, {**options, "free": "R_c"}), args.toys)
                is_narrow = width < WIDEST_BAND or depth < max(DEPTHS_KMWE)
                met = band.mean() >= LEAST_BAND_COVERAGE and is_narrow and limit >= LEAST_LIMIT_COVERAGE
                verdict = "targets met" if met else "target MISSED"
                print(
                    f"{name:11} {depth:7} {shape_error:6} {band.mean():11.1%} {band.min():6.0%} {band.max():5.0%}",
                    f"{width:11.2%} {limit:6.1%}",
                    verdict if shape_error else "",
                    flush=True,
                )


if __name__ == "__main__":
    warnings.simplefilter("ignore", fitkit.FitkitWarning)
    main()
