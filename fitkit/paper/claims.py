"""Each accuracy that the paper claims, measured as the largest relative deviation over its stated range.

Losses are compared with the integrals of the cross sections, and fluxes with the transport equation for the
same five-parameter spectrum. The paper compared with the NSS spectrum, which is not public.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval

from fitkit.checks import Array
from fitkit.models.analytic.correction import Correction
from fitkit.models.table.folding import TableFolding
from fitkit.models.table.model import bundled_table
from fitkit.paper import curves
from fitkit.paper.curves import BAIKAL_DEPTH_KMWE, DEEPEST_KMWE, exact_correction, model_flux
from fitkit.paper.curves import largest_deviation as deviation
from fitkit.physics.closed_form import continuous_flux
from fitkit.physics.losses import mean_losses
from fitkit.physics.losses.linear import THREE_SLOPES
from fitkit.physics.spectrum.atmosphere import cos_theta_star, effective_cosine
from fitkit.physics.spectrum.five_parameter import SPECTRA, density

Claim = tuple[str, str, float, float | None]  # the section, what is compared, the claim and the measurement


def measure_claims() -> list[dict[str, Any]]:
    """Return the claims in the paper's order. One that misses only past its last stated digit is `held as rounded`."""
    groups = (
        _spectrum(),
        _losses(),
        _survival(),
        _correction(),
        _series(),
        _formula(),
        _differential(),
        _cosine(),
    )
    rows = []
    for section, what, stated, measured in (claim for group in groups for claim in group):
        half_digit = 0.5 * 10.0 ** -len(f"{100 * stated:g}".partition(".")[2]) / 100
        if measured is None or "(needs " in what:
            verdict = "not testable"
        else:
            verdict = (
                "held" if measured <= stated else "held as rounded" if measured < stated + half_digit else "not held"
            )
        rows.append({"section": section, "claim": what, "stated": stated, "measured": measured, "verdict": verdict})
    return rows


def _spectrum() -> Iterator[Claim]:
    energy = np.geomspace(300, 2e5, 300)
    formula = density(SPECTRA["kbs"], energy, effective_cosine(np.ones(1), "modified"))
    nearest = deviation(formula, curves.vertical_spectrum_1998(energy))
    yield "III", "Eq. 3.3, vertical, 0.3-200 TeV (needs NSS; measured against the 1998 fit)", 0.05, nearest
    yield "III", "Eq. 3.3 at other angles (needs the NSS tables)", 0.05, None


def _losses() -> Iterator[Claim]:
    energy = np.unique(np.append(np.geomspace(1, 1e8, 321), [3, 50, 3e6, 7e7]))
    exact = curves.water_losses(energy)
    classic, radiative = mean_losses.ionisation_parts(energy)

    def between(low: float, high: float, fitted: Array, true: Array) -> float:
        inside = (energy >= low) & (energy <= high)
        return deviation(fitted[inside], true[inside])

    yield "IV A", "a_c, 1 GeV to 100 PeV", 0.002, deviation(classic, exact["bethe_bloch"])
    yield (
        "IV A",
        "a_e, 50 GeV to 100 PeV",
        0.002,
        between(50, 1e8, radiative, exact["ionisation"] - exact["bethe_bloch"]),
    )
    yield "IV A", "a(E), 1 GeV to 100 PeV", 0.002, deviation(classic + radiative, exact["ionisation"])
    terms = {name: 1e-6 * energy * polyval(np.log(energy), row) for name, row in mean_losses.B_COEFFICIENTS.items()}
    for process, stated in (("pair", 0.008), ("bremsstrahlung", 0.009), ("photonuclear", 0.006)):
        yield (
            "IV A",
            f"{process} b-term, 50 GeV to 70 PeV",
            stated,
            between(50, 7e7, terms[process], exact[process]),
        )
    summed = np.sum(list(terms.values()), axis=0)
    yield (
        "IV A",
        "b(E), 50 GeV to 100 PeV",
        0.005,
        between(50, 1e8, summed, exact["total"] - exact["ionisation"]),
    )
    yield (
        "IV A",
        "total loss, 1 GeV to 100 PeV",
        0.003,
        deviation(mean_losses.total_loss(energy), exact["total"]),
    )
    yield "IV A", "three slopes, 3 GeV to 3 PeV", 0.025, between(3, 3e6, THREE_SLOPES(energy), exact["total"])


def _survival() -> Iterator[Claim]:
    table = bundled_table()
    folding = TableFolding(table, slice(None))
    likely = folding.probability[folding.probability >= 0.1]
    yield (
        "IV B",
        "binomial error of P >= 0.1 with 1e5 muons",
        0.01,
        float(np.sqrt((1 - likely) / likely / 1e5).max()),
    )
    rows = (table.slant_depth_kmwe >= BAIKAL_DEPTH_KMWE) & (table.slant_depth_kmwe <= DEEPEST_KMWE)
    cos = effective_cosine(BAIKAL_DEPTH_KMWE / table.slant_depth_kmwe[rows], "modified")[:, None, None]
    parts = folding.probability[rows] * folding.widths_gev * density(SPECTRA["kbs"], table.energy_gev, cos)
    kept = (table.energy_gev >= 302) & (table.energy_gev <= 3.63e7)
    yield (
        "IV B",
        "I_fl from 302 GeV to 36.3 PeV only",
        0.005,
        deviation(parts[..., kept].sum(-1), parts.sum(-1)),
    )
    yield "IV B", "MUM against MUSIC (needs MUSIC)", 0.03, None


def _correction() -> Iterator[Claim]:
    slant, threshold = np.meshgrid(np.linspace(BAIKAL_DEPTH_KMWE, DEEPEST_KMWE, 25), [10, 100, 1e3, 1e4])
    slanted = exact_correction(slant, threshold, BAIKAL_DEPTH_KMWE / slant)
    yield (
        "V A",
        "C_f at the true angle against the vertical, h = 1.15 km",
        0.033,
        deviation(slanted, exact_correction(slant, threshold)),
    )
    for label, thresholds, deepest, stated in (
        ("1-100 GeV", np.geomspace(1, 100, 9), 22, 0.02),
        ("1 TeV", [1e3], 17, 0.03),
        ("10 TeV", [1e4], 15, 0.03),
    ):
        slant, threshold = np.meshgrid(np.linspace(1, deepest, 43), thresholds)
        measured = deviation(Correction.paper()(slant, threshold), exact_correction(slant, threshold))
        yield "V A", f"C_f polynomial, {label}, 1-{deepest} km", stated, measured
    depths = np.linspace(1, 13, 13)
    for label, energy, stated in (("10 GeV", 10.0, 0.05), ("1 TeV", 1e3, 0.07)):
        others = np.array([exact_correction(depths, energy, spectrum=row) for row in SPECTRA])
        yield (
            "V A",
            f"C_f of Table I's rows against kbs, {label}, 1-13 km",
            stated,
            deviation(others, exact_correction(depths, energy)),
        )


def _series() -> Iterator[Claim]:
    for label, terms, depths, thresholds, stated in (
        ("four terms of S, from 1 km", 4, np.geomspace(1, DEEPEST_KMWE, 30), np.geomspace(1, 1e4, 9), 0.001),
        ("two terms of S, 1.15 km, 1 GeV", 2, np.array([1.15]), np.ones(1), 0.013),
        (
            "two terms of S, from 2.5 km",
            2,
            np.geomspace(2.5, DEEPEST_KMWE, 30),
            np.geomspace(1, 1e4, 9),
            0.005,
        ),
    ):
        slant, threshold = np.meshgrid(depths, thresholds)
        cut = continuous_flux(slant, 1.0, threshold, terms=terms)
        yield "V B", f"{label}, vertical", stated, deviation(cut, continuous_flux(slant, 1.0, threshold))


def _formula() -> Iterator[Claim]:
    for label, thresholds, deepest, stated in (
        ("1 GeV to 1 TeV", np.geomspace(1, 1e3, 7), 16, 0.06),
        ("1-10 TeV", np.geomspace(1e3, 1e4, 3), 13, 0.07),
    ):
        slant, threshold, depth = np.meshgrid(np.linspace(1, deepest, 31), thresholds, [1.0, 2.0, 3.0])
        where = slant, threshold, np.minimum(depth / slant, 1)
        worst = {
            row: deviation(model_flux("analytic", *where, row), model_flux("transport", *where, row)) for row in SPECTRA
        }
        yield "V B", f"F_fl, all of Table I, {label}, 1-{deepest} km", stated, max(worst.values())
        yield "V B", f"F_fl, kbs, {label}, 1-{deepest} km", round(stated - 0.02, 2), worst["kbs"]
    yield "V B", "I_fl against Sinegovskaya and Sinegovsky (needs their tables)", 0.05, None
    depths = np.linspace(1, 16, 16)
    salty = model_flux("transport", depths, 10, medium="sea-water")
    yield (
        "V B",
        "sea water against pure water, 10 GeV, 1-16 km",
        0.02,
        deviation(salty, model_flux("transport", depths, 10)),
    )


def _differential() -> Iterator[Claim]:
    for depths, energies, stated in (
        ((1.15, 3), (20, 8e3), 0.04),
        ((3, 12), (30, 5e3), 0.08),
        ((23.2, 23.2), (90, 100), 0.1),
    ):
        slant, energy = np.meshgrid(np.linspace(depths[0], depths[1], 10), np.geomspace(energies[0], energies[1], 25))
        formula, exact = (
            model_flux(model, slant, energy, BAIKAL_DEPTH_KMWE / slant, differential=True)
            for model in ("analytic", "transport")
        )
        reach = f"{depths[0]:g}-{depths[1]:g} km" if depths[0] < depths[1] else "23.2 km (fitkit refuses 100-300 GeV)"
        yield (
            "V B",
            f"differential spectrum, {energies[0]:g}-{energies[1]:g} GeV, {reach}",
            stated,
            deviation(formula, exact),
        )


def _cosine() -> Iterator[Claim]:
    for label, low, high, method, stated in (
        ("seven terms of the series", 0.1, 1.0, "series", 0.001),
        ("polynomial", 0.0, 0.002, "polynomial", 0.00004),
        ("polynomial", 0.002001, 0.2, "polynomial", 0.003),
        ("polynomial", 0.200001, 0.8, "polynomial", 0.007),
        ("flat atmosphere", 0.8, 1.0, None, 0.003),
        ("flat atmosphere", 0.4, 1.0, None, 0.04),
    ):
        cos = np.linspace(low, high, 2000)
        measured = deviation(cos_theta_star(cos, method) if method else cos, cos_theta_star(cos))
        yield "A", f"cos(theta*), {label}, cos(theta) {low:.3g}-{high:g}", stated, measured
