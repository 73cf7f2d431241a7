"""Labels and notes that several of the paper's figures share."""

from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from fitkit.plot_style import FLUX_UNIT, MODEL_COLOUR

ENERGY = "Muon energy $E$ (GeV)"
SEA_LEVEL_ENERGY = "Sea-level energy $E_0$ (GeV)"
THRESHOLD = "Threshold $E_f$ (GeV)"
FLUX = f"Flux ({FLUX_UNIT})"
SURVIVAL = r"$P(E_0, R, \geq E_f)$"
NO_NSS = "Eq. 3.3 stands in for the NSS spectrum."
DECADE_THRESHOLDS_GEV = (10.0, 100.0, 1e3, 1e4)


def energy_name(energy_gev: float) -> str:
    """Return `100 GeV` or `10 TeV`."""
    return f"{energy_gev:.3g} GeV" if energy_gev < 1e3 else f"{energy_gev / 1e3:.3g} TeV"


def line_key(axes: Axes, styles: Mapping[str, Any], place: Any) -> None:
    """Add a second legend, which says what each style of line means."""
    lines = [Line2D([], [], linestyle=style, color=MODEL_COLOUR) for style in styles.values()]
    axes.add_artist(Legend(axes, lines, list(styles), loc=place, frameon=False, fontsize=9))
