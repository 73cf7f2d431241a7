"""Fits through a simulation of bundles: how often their intervals hold the truth, and how other bundles bias them.

The counts are those of the events themselves, thrown with the true spectrum. So they rest on no formula of fitkit's.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from telescope_simulation import CUTS_GEV, Bundles, Generator, counts_table, rates_hz, selected

import fitkit

TRUTH = fitkit.SPECTRA["kbs"].replace(A0=0.2, gamma=2.76)
SITE = {"generator": "kbs", "medium": "sea-water", "livetime": "1d"}
FIT = {"model": "transport", "fix": ["B0", "E_pi", "E_K"]}
DAY_S = 86_400
BATCH = 500_000  # bundles thrown at once
NATURES = {
    "the same": Bundles(),
    "1.5 times the rate": Bundles(rate_factor=1.5),
    "larger": Bundles(exponent=3.0, slope=0.3),
    "smaller": Bundles(exponent=4.0, slope=0.7),
    "like energies": Bundles(correlation=0.5),
}


def true_counts(nature: Generator, bundles: Bundles, batches: int) -> dict[str, np.ndarray]:
    """The counts to expect in a day, for each cut."""
    counts = dict.fromkeys(CUTS_GEV, 0.0)
    for batch in range(batches):
        muons = nature.muons(BATCH, [1, batch], bundles)
        for cut in counts:
            counts[cut] += DAY_S * rates_hz(selected(muons, cut)) / batches
    return counts


def coverage(nature: Generator, generator: Generator, toys: int) -> None:
    """Each toy has a new simulation of 40,000 bundles and new counts. In the second row, nature's bundles vary too."""
    pulls = [-3, 0, 3]
    counts = [true_counts(nature, Bundles(rate_factor=np.exp(0.4 * pull)), 12)["trigger"] for pull in pulls]
    log_counts = CubicSpline(pulls, np.log(counts))
    random, rows = np.random.default_rng(2), []
    for toy in range(toys):
        events = selected(generator.muons(40_000, [3, toy]))
        data = fitkit.load(counts_table(random.poisson(np.exp(log_counts(0)))), effective_area=events, **SITE)
        cases = {
            "the bundles are known": data.replace(multiplicity_error=0),
            "their rate is drawn, and floats": data.replace(value=random.poisson(np.exp(log_counts(random.normal())))),
        }
        for case, dataset in cases.items():
            found = fitkit.fit(dataset, **FIT).parameters
            row = {"case": case}
            for name in ("A0", "gamma"):
                low, high = found[name].interval
                row[f"{name} covered"] = low < TRUTH.values[name] < high
            rows.append({**row, "bias of gamma": found["gamma"].value - TRUTH.gamma, "its error": found["gamma"].error})
    print(f"{toys} toys:\n{pd.DataFrame(rows).groupby('case').mean().round(3).to_string()}", flush=True)


def bias(nature: Generator, generator: Generator, batches: int) -> None:
    """Expected counts with other bundles, fitted through one large simulation, with the nuisance and without it."""
    parts = [generator.muons(BATCH, [4, batch]) for batch in range(batches)]
    parts = [part.assign(event=part.event + BATCH * n, rate_hz=part.rate_hz / batches) for n, part in enumerate(parts)]
    simulation = pd.concat(parts, ignore_index=True)
    counts = {name: true_counts(nature, bundles, 2 * batches) for name, bundles in NATURES.items()}
    true_flux = fitkit.flux(1, depth=0, threshold=3000, differential=True, spectrum=TRUTH, model="transport")
    rows = {}
    for cut in CUTS_GEV:
        events = selected(simulation, cut)
        data = fitkit.load(counts_table(counts["the same"][cut].round()), effective_area=events, **SITE)
        label = f"{cut} ({rates_hz(events).sum():.1f} Hz, {events.rate_hz.sum() / rates_hz(events).sum():.2f} muons)"
        for name in NATURES:
            row = {}
            for error, word in ((0.0, "held"), (0.4, "floating")):
                dataset = data.replace(value=counts[name][cut].round(), multiplicity_error=error)
                result = fitkit.fit(dataset, quote_energy=3000, **FIT)
                gamma, flux = result.parameters["gamma"], result.flux_to_quote
                row[word, "gamma"] = f"{gamma.value - TRUTH.gamma:+.3f} +- {gamma.error:.3f}"
                row[word, "flux"] = f"{flux.flux / true_flux - 1:+.1%} +- {(flux.high - flux.low) / 2 / true_flux:.1%}"
            rows[label, name] = {**row, ("floating", "p"): f"{result.p_value:.2f}"}
    print(f"Shifts of gamma and of the flux at 3 TeV:\n{pd.DataFrame(rows).T.to_string()}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--toys", type=int, default=500)
    parser.add_argument("--batches", type=int, default=12, help=f"of {BATCH:,} bundles, in the bias's simulation")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", fitkit.FitkitWarning)
    generators = Generator(TRUTH), Generator(fitkit.SPECTRA["kbs"])
    if arguments.batches:
        bias(*generators, arguments.batches)
    if arguments.toys:
        coverage(*generators, arguments.toys)
