"""Labels and notes that several of the paper's figures share."""

from fitkit.plot_style import FLUX_UNIT

ENERGY = "Muon energy $E$ (GeV)"
SEA_LEVEL_ENERGY = "Sea-level energy $E_0$ (GeV)"
THRESHOLD = "Threshold $E_f$ (GeV)"
FLUX = f"Flux ({FLUX_UNIT})"
SURVIVAL = r"$P(E_0, R, \geq E_f)$"
NO_NSS = "The NSS spectrum is not public, so Eq. 3.3 stands in for it."
DECADE_THRESHOLDS_GEV = (10.0, 100.0, 1e3, 1e4)


def energy_name(energy_gev: float) -> str:
    """Return `100 GeV` or `10 TeV`."""
    return f"{energy_gev:.3g} GeV" if energy_gev < 1e3 else f"{energy_gev / 1e3:.3g} TeV"
