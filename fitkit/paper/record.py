"""All the numbers of the reproduction."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

from fitkit.errors import FitkitWarning
from fitkit.fitting.results.codec import encode
from fitkit.paper import refits
from fitkit.paper.claims import Claim, measure_claims
from fitkit.paper.refits import Refit
from fitkit.paper.table_i import Closure, OutsideFit, closure, outside_fits
from fitkit.physics.spectrum.five_parameter import SPECTRA
from fitkit.progress import progress_bar
from fitkit.version import __version__

FORMAT = "fitkit reproduction"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class PaperRecord:
    """The paper's four tables made again, and its claims measured."""

    closures: tuple[Closure, ...]
    outside_fits: tuple[OutsideFit, ...]
    table_ii: tuple[Refit, ...]
    table_iii: tuple[Refit, ...]
    table_iv: tuple[Refit, ...]
    claims: tuple[Claim, ...]

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "fitkit_version": __version__,
            "table_i": {item.row: item.to_dict() for item in self.closures},
            "outside_data": {item.row: item.to_dict() for item in self.outside_fits},
            "table_ii": encode(self.table_ii),
            "table_iii": encode(self.table_iii),
            "table_iv": encode(self.table_iv),
            "claims": encode(self.claims),
        }


def compute_record(progress: bool) -> PaperRecord:
    """Do all the work of `reproduce`."""
    with warnings.catch_warnings():
        # Pseudo-data may leave the range where the spectrum describes nature. Each fit keeps its own warnings.
        warnings.simplefilter("ignore", FitkitWarning)
        return PaperRecord(
            closures=tuple(closure(row) for row in progress_bar(SPECTRA, show=progress, desc="Table I")),
            outside_fits=outside_fits(),
            table_ii=refits.b_terms(),
            table_iii=refits.correction_factor(),
            table_iv=refits.effective_cosine(),
            claims=tuple(progress_bar(measure_claims(), show=progress, desc="claims", unit=" claims")),
        )
