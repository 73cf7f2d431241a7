"""The figures by their number in the paper."""

from collections.abc import Callable, Mapping
from types import MappingProxyType

from matplotlib.figure import Figure

from fitkit.paper.figures import losses, sea_level, survival, underwater

_IN_ORDER = (
    sea_level.effective_cosines,
    sea_level.spectra,
    sea_level.angular_distributions,
    losses.ionisation,
    losses.b_terms,
    losses.total,
    survival.against_starting_energy,
    survival.against_threshold,
    survival.starting_energies,
    underwater.slanted_over_vertical,
    underwater.correction_against_depth,
    underwater.correction_against_gamma,
    underwater.angular_fluxes,
    underwater.vertical_fluxes,
    underwater.differential_spectra,
)
FIGURES: Mapping[int, Callable[[], Figure]] = MappingProxyType(dict(enumerate(_IN_ORDER, start=1)))
