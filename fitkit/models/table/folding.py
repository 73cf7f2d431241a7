"""Quadrature over a survival table's energies (Eq. 4.5), with its errors."""

import numpy as np

from fitkit.caveats import Caveat
from fitkit.checks import Array
from fitkit.errors import RangeError
from fitkit.models.validity import span, transport_remedy
from fitkit.physics.nodes import Nodes
from fitkit.propagation.monte_carlo.survival_table import SurvivalTable

MAX_MISSING_SHARE = 0.005  # the paper's bound on the systematic error of its own grid

_FINE_STEP_DEX, _COARSE_STEP_DEX = 0.021, 0.101
_WARNED_ERROR, _REFUSED_ERROR = 0.01, 0.04


def larger_table_remedy(nodes: Nodes) -> str:
    """Return the advice for nodes that a table does not cover."""
    other_model = transport_remedy(nodes.slant_depth_kmwe, nodes.energy_gev)
    return f"make a table that covers it with `fitkit survival`, or {other_model}"


class TableFolding:
    """The trapezoidal rule in ln E, over some of a table's thresholds."""

    def __init__(self, table: SurvivalTable, thresholds: slice) -> None:
        if len(table.energy_gev) < 4:
            raise RangeError(f"a table of {len(table.energy_gev)} energies cannot be folded: use the default grid")
        self._table = table
        self._thresholds_gev = table.threshold_gev[thresholds]
        steps = np.diff(np.log(table.energy_gev))
        self.widths_gev = table.energy_gev * (np.append(steps, 0) + np.append(0, steps)) / 2
        self.probability = np.moveaxis(table.counts[:, :, thresholds], 0, -1) / table.muons

    def populated_part(self, nodes: Nodes) -> tuple[Array, Array, Array]:
        """Return the depths, thresholds and weights of a rectangle with survivors in every cell."""
        depths, thresholds = self._table.slant_depth_kmwe, self._thresholds_gev
        populated = self.probability.max(axis=-1) > 0
        last = min(int(np.searchsorted(depths, nodes.slant_depth_kmwe.max() * (1 - 1e-9))), len(depths) - 1)
        width = int(populated[last].sum())
        if not width or thresholds[width - 1] < nodes.energy_gev.max() * (1 - 1e-9):
            raise RangeError(
                f"no muon of the table reaches {depths[last]:g} km w.e. with {nodes.energy_gev.max():g} GeV: make "
                f"a table with higher energies, or {transport_remedy(nodes.slant_depth_kmwe, nodes.energy_gev)}"
            )
        height = int(populated[:, width - 1].sum())
        return depths[:height], thresholds[:width], self.probability[:height, :width] * self.widths_gev

    def error(self, probability: Array, sea_level: Array) -> Array:
        """Return the binomial error of the flux. Each energy has its own muons, so their variances add."""
        variance = probability * (1 - probability) / self._table.muons
        return np.sqrt(np.vecdot(variance, (self.widths_gev * sea_level) ** 2))

    def missing_share(self, contributions: Array, probability: Array, sea_level: Array) -> Array:
        """Estimate the share of the flux that starts outside the table's energies.

        Above the top every muon is counted as arriving. Below the bottom the probability there is taken to
        hold for one more e-fold of a spectrum as steep as E^-4.
        """
        energy = self._table.energy_gev
        with np.errstate(divide="ignore", invalid="ignore"):
            index = np.log(sea_level[..., -2] / sea_level[..., -1]) / np.log(energy[-1] / energy[-2])
            above = np.where(sea_level[..., -1] > 0, energy[-1] * sea_level[..., -1] / np.maximum(index - 1, 0), 0)
            below = probability[..., 0] * energy[0] * sea_level[..., 0] * np.expm1(3) / 3
            return (above + below) / contributions.sum(axis=-1)

    def step_warnings(self, onset_gev: Array, contributions: Array) -> list[Caveat]:
        """Warn or refuse if the energy step is coarse where the probability rises, or wherever there is flux."""
        energy = self._table.energy_gev
        gaps = np.diff(np.log(energy))
        widest = np.maximum(np.append(gaps, 0), np.append(0, gaps))
        # The trapezoidal rule's error on a spectrum as steep as E^-3.7.
        error = (contributions @ ((2.7 * widest) ** 2 / 12) / contributions.sum(axis=-1)).max()
        rough = f"the table's energies are so far apart that the integral over them may be off by {error:.0%}"
        if error > _REFUSED_ERROR:
            raise RangeError(f"{rough}: use steps of 0.01 dex")
        cells = np.clip(np.searchsorted(energy, onset_gev) - 1, 0, len(energy) - 2)
        steps = np.diff(np.log10(energy))[cells]
        # The rise is sharpest at shallow depths, where ionisation alone stops the muon.
        coarse = steps > np.where(onset_gev < 3e4, _FINE_STEP_DEX, _COARSE_STEP_DEX / 2)
        problem = f"the table's energies are up to {steps.max():.2g} dex apart where muons begin to arrive"
        if steps.max() > _COARSE_STEP_DEX:
            raise RangeError(f"{problem}, too far to integrate over: use steps of 0.01 dex")
        if coarse.any():
            return [
                Caveat(
                    "model range",
                    f"{problem} ({span(onset_gev[coarse])} GeV), which can cost several percent: use 0.01 dex",
                )
            ]
        if error > _WARNED_ERROR:
            return [Caveat("model range", f"{rough}: use steps of 0.01 dex")]
        return []
