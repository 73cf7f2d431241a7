"""Each accuracy that the paper claims, measured as the largest relative deviation over its stated range.

Losses are compared with the integrals of the cross sections, and fluxes with the transport equation for the
same five-parameter spectrum. The paper compared with the NSS spectrum, which is not public.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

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
from fitkit.physics.spectrum.atmosphere import cos_theta_star
from fitkit.physics.spectrum.five_parameter import SPECTRA

_WIDE_MISS = 0.05  # a claim that is wrong by more than this would mislead a measurement


@dataclass(frozen=True)
class Claim:
    """A stated accuracy and its measurement. If `missing` names what the test needs, any measurement is a stand-in."""

    section: str
    subject: str
    scope: str
    stated: float
    measured: float | None
    missing: str = ""

    @property
    def claim(self) -> str:
        words = ", ".join(part for part in (self.subject, self.scope) if part)
        return f"{words} (needs {self.missing})" if self.missing else words

    @property
    def excess(self) -> float:
        """By how much the deviation is larger than stated; 0 for a claim that cannot be tested."""
        return 0.0 if self.measured is None or self.missing else self.measured - self.stated

    @property
    def misses_widely(self) -> bool:
        return self.excess > _WIDE_MISS

    @property
    def verdict(self) -> Literal["held", "held as rounded", "not held", "not testable"]:
        """A claim that misses only past its last stated digit is held as rounded."""
        if self.missing:
            return "not testable"
        if self.excess <= 0:
            return "held"
        decimals = len(f"{100 * self.stated:g}".partition(".")[2])
        return "held as rounded" if 100 * self.excess < 0.5 * 10.0**-decimals else "not held"

    def to_dict(self) -> dict[str, Any]:
        names = ("section", "claim", "stated", "measured", "verdict", "misses_widely")
        return {name: getattr(self, name) for name in names}


def measure_claims() -> Iterator[Claim]:
    """Yield the claims in the paper's order."""
    for group in (_spectrum, _losses, _survival, _correction, _series, _formula, _differential, _cosine):
        yield from group()


def _spectrum() -> Iterator[Claim]:
    energy = np.geomspace(300, 2e5, 300)
    nearest = deviation(curves.sea_level("kbs", energy, 1.0), curves.vertical_spectrum_1998(energy))
    yield Claim("III", "Eq. 3.3", "vertical, 0.3-200 TeV", 0.05, nearest, "NSS; measured against the 1998 fit")
    yield Claim("III", "Eq. 3.3 at other angles", "", 0.05, None, "the NSS tables")


def _losses() -> Iterator[Claim]:
    energy = np.unique(np.append(np.geomspace(1, 1e8, 321), [3, 50, 3e6, 7e7]))
    exact = curves.water_losses(energy)
    classic, radiative = mean_losses.ionisation_parts(energy)
    terms = {name: 1e-6 * energy * polyval(np.log(energy), row) for name, row in mean_losses.B_COEFFICIENTS.items()}
    ranges_gev = {
        "1 GeV to 100 PeV": (1, 1e8),
        "50 GeV to 100 PeV": (50, 1e8),
        "50 GeV to 70 PeV": (50, 7e7),
        "3 GeV to 3 PeV": (3, 3e6),
    }

    def claim(subject: str, scope: str, stated: float, fitted: Array, true: Array) -> Claim:
        low, high = ranges_gev[scope]
        inside = (energy >= low) & (energy <= high)
        return Claim("IV A", subject, scope, stated, deviation(fitted[inside], true[inside]))

    yield claim("a_c", "1 GeV to 100 PeV", 0.002, classic, exact["bethe_bloch"])
    yield claim("a_e", "50 GeV to 100 PeV", 0.002, radiative, exact["ionisation"] - exact["bethe_bloch"])
    yield claim("a(E)", "1 GeV to 100 PeV", 0.002, classic + radiative, exact["ionisation"])
    for process, stated in (("pair", 0.008), ("bremsstrahlung", 0.009), ("photonuclear", 0.006)):
        yield claim(f"{process} b-term", "50 GeV to 70 PeV", stated, terms[process], exact[process])
    summed = np.sum(list(terms.values()), axis=0)
    yield claim("b(E)", "50 GeV to 100 PeV", 0.005, summed, exact["total"] - exact["ionisation"])
    yield claim("total loss", "1 GeV to 100 PeV", 0.003, mean_losses.total_loss(energy), exact["total"])
    yield claim("three slopes", "3 GeV to 3 PeV", 0.025, THREE_SLOPES(energy), exact["total"])


def _survival() -> Iterator[Claim]:
    table = bundled_table()
    folding = TableFolding(table, slice(None))
    likely = folding.probability[folding.probability >= 0.1]
    largest_error = float(np.sqrt((1 - likely) / likely / 1e5).max())
    yield Claim("IV B", "binomial error of P >= 0.1 with 1e5 muons", "", 0.01, largest_error)
    rows = (table.slant_depth_kmwe >= BAIKAL_DEPTH_KMWE) & (table.slant_depth_kmwe <= DEEPEST_KMWE)
    cos = (BAIKAL_DEPTH_KMWE / table.slant_depth_kmwe[rows])[:, None, None]
    parts = folding.probability[rows] * folding.widths_gev * curves.sea_level("kbs", table.energy_gev, cos)
    kept = (table.energy_gev >= 302) & (table.energy_gev <= 3.63e7)
    left_out = deviation(parts[..., kept].sum(-1), parts.sum(-1))
    yield Claim("IV B", "I_fl from 302 GeV to 36.3 PeV only", "", 0.005, left_out)
    yield Claim("IV B", "MUM against MUSIC", "", 0.03, None, "MUSIC")


def _correction() -> Iterator[Claim]:
    slant, threshold = np.meshgrid(np.linspace(BAIKAL_DEPTH_KMWE, DEEPEST_KMWE, 25), [10, 100, 1e3, 1e4])
    slanted = exact_correction(slant, threshold, BAIKAL_DEPTH_KMWE / slant)
    measured = deviation(slanted, exact_correction(slant, threshold))
    yield Claim("V A", "C_f at the true angle against the vertical", "h = 1.15 km", 0.033, measured)
    for label, thresholds, deepest, stated in (
        ("1-100 GeV", np.geomspace(1, 100, 9), 22, 0.02),
        ("1 TeV", [1e3], 17, 0.03),
        ("10 TeV", [1e4], 15, 0.03),
    ):
        slant, threshold = np.meshgrid(np.linspace(1, deepest, 43), thresholds)
        measured = deviation(Correction.paper()(slant, threshold), exact_correction(slant, threshold))
        yield Claim("V A", "C_f polynomial", f"{label}, 1-{deepest} km", stated, measured)
    depths = np.linspace(1, 13, 13)
    for label, energy, stated in (("10 GeV", 10.0, 0.05), ("1 TeV", 1e3, 0.07)):
        others = np.array([exact_correction(depths, energy, spectrum=row) for row in SPECTRA])
        measured = deviation(others, exact_correction(depths, energy))
        yield Claim("V A", "C_f of Table I's rows against kbs", f"{label}, 1-13 km", stated, measured)


def _series() -> Iterator[Claim]:
    all_thresholds = np.geomspace(1, 1e4, 9)
    for number, terms, scope, depths, thresholds, stated in (
        ("four", 4, "from 1 km", np.geomspace(1, DEEPEST_KMWE, 30), all_thresholds, 0.001),
        ("two", 2, "1.15 km, 1 GeV", np.array([1.15]), np.ones(1), 0.013),
        ("two", 2, "from 2.5 km", np.geomspace(2.5, DEEPEST_KMWE, 30), all_thresholds, 0.005),
    ):
        slant, threshold = np.meshgrid(depths, thresholds)
        measured = deviation(
            continuous_flux(slant, 1.0, threshold, terms=terms), continuous_flux(slant, 1.0, threshold)
        )
        yield Claim("V B", f"{number} terms of S", f"{scope}, vertical", stated, measured)


def _formula() -> Iterator[Claim]:
    for label, thresholds, deepest, stated_for_kbs, stated_for_all in (
        ("1 GeV to 1 TeV", np.geomspace(1, 1e3, 16), 16, 0.04, 0.06),
        ("1-10 TeV", np.geomspace(1e3, 1e4, 11), 13, 0.05, 0.07),
    ):
        slant, threshold, depth = np.meshgrid(np.linspace(1, deepest, 31), thresholds, [1.0, 2.0, 3.0])
        where = slant, threshold, np.minimum(depth / slant, 1)
        worst = {
            row: deviation(model_flux("analytic", *where, row), model_flux("transport", *where, row)) for row in SPECTRA
        }
        scope = f"{label}, 1-{deepest} km"
        yield Claim("V B", "the formula F_fl for all of Table I", scope, stated_for_all, max(worst.values()))
        yield Claim("V B", "the formula F_fl for kbs", scope, stated_for_kbs, worst["kbs"])
    yield Claim("V B", "I_fl against Sinegovskaya and Sinegovsky", "", 0.05, None, "their tables")
    depths = np.linspace(1, 16, 16)
    measured = deviation(model_flux("transport", depths, 10, medium="sea-water"), model_flux("transport", depths, 10))
    yield Claim("V B", "sea water against pure water", "10 GeV, 1-16 km", 0.02, measured)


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
        scope = f"{energies[0]:g}-{energies[1]:g} GeV, {reach}"
        yield Claim("V B", "differential spectrum", scope, stated, deviation(formula, exact))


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
        yield Claim("A", f"cos(theta*), {label}", f"cos(theta) {low:.3g}-{high:g}", stated, measured)
