"""The figures by their number in the paper, with their captions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import MappingProxyType

from matplotlib.figure import Figure

from fitkit.paper.figures import ingredients, survival, underwater

_NO_NSS = "The paper uses the NSS spectrum, which is not public, so Eq. 3.3 stands in for it."
_OWN_LOSSES = "The paper drew the output of MUM. These are the integrals of fitkit's cross sections."
_FORMULA = "The formula is drawn as far as C_f has a meaning."


@dataclass(frozen=True)
class PaperFigure:
    title: str
    draw: Callable[[], Figure]
    caption: str


_IN_ORDER = (
    (
        ingredients.effective_cosines,
        "The effective cosines. The paper gives the second from cos(theta) = 0.05. The step at 70 degrees is where "
        "the height of muon production changes its formula.",
    ),
    (
        ingredients.spectra,
        "Sea-level spectra from Eq. 3.3. The NSS tables, and the original VZK spectrum with Volkova's angular "
        "distribution, are not available. Table I's vzk row and the vertical spectrum of Bugaev et al. (1998) are "
        "drawn instead.",
    ),
    (
        ingredients.angular_distributions,
        "Angular distributions at sea level, from Eq. 3.3. The NSS tables, and the curves of Volkova and of "
        "Butkevich et al., are not available.",
    ),
    (ingredients.ionisation, f"The ionisation loss in pure water. {_OWN_LOSSES}"),
    (ingredients.b_terms, f"The b-terms of the radiative losses in pure water. {_OWN_LOSSES}"),
    (ingredients.total_loss, f"The energy loss in pure water. {_OWN_LOSSES}"),
    (survival.against_starting_energy, "Survival probabilities in pure water, from fitkit's Monte Carlo."),
    (
        survival.against_threshold,
        "Survival over 1.61 km of pure water. The paper also shows PROPMU and MUSIC, which are not available.",
    ),
    (
        survival.starting_energies,
        "Sea-level energies of the muons that reach a depth of 1.15 km. The least is the energy with a survival "
        f"probability of 1e-4, and 99.5% of the muons start below the greatest. {_NO_NSS} It has no knee.",
    ),
    (
        underwater.slanted_over_vertical,
        f"The flux at a depth of 1.15 km, over the vertical flux at the same slant depth. {_NO_NSS} Table I's vzk row "
        "stands in for the original VZK spectrum with Volkova's angular distribution.",
    ),
    (
        ingredients.correction_against_depth,
        "The correction factor in pure water: at the vertical, and at the angle seen from a depth of 1.15 km.",
    ),
    (
        ingredients.correction_against_gamma,
        "The correction factor at 10 GeV and the vertical. The lines are for Eq. 3.3 with gamma varied, and the "
        "points for three rows of Table I.",
    ),
    (
        underwater.angular_fluxes,
        f"Integral fluxes in pure water, from the transport equation and the paper's formula. {_FORMULA} {_NO_NSS}",
    ),
    (
        underwater.vertical_fluxes,
        "Vertical fluxes in pure water, from the transport equation and the paper's formula. The original VZK "
        "spectrum is not available, so its simplified form is drawn, with the factor k that depends on the depth.",
    ),
    (
        underwater.differential_spectra,
        "Differential spectra at a depth of 1.15 km, from the transport equation and the derivative of the paper's "
        f"formula. {_FORMULA} {_NO_NSS}",
    ),
)
FIGURES: Mapping[int, PaperFigure] = MappingProxyType(
    {
        number: PaperFigure(f"Figure {number}", draw, caption)
        for number, (draw, caption) in enumerate(_IN_ORDER, start=1)
    }
)
