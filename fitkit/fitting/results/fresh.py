"""The old names of a fit's record."""

from fitkit.fitting.results.record import FitRecord as FreshRecord
from fitkit.fitting.results.record import fit_problem

__all__ = ["FreshRecord", "fit_problem"]
