"""The diagnostics of a `FitResult`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fitkit.fitting.results.record import Diagnostics

if TYPE_CHECKING:
    import pandas as pd


class ResultDiagnostics(Diagnostics):
    @property
    def correlation(self) -> pd.DataFrame:
        """The correlations of the free parameters and the nuisances. A0, B0 and the energies enter as logarithms."""
        import pandas as pd

        found = self.record.coordinate_correlation
        return pd.DataFrame(found.matrix.copy(), index=found.names, columns=found.names)
