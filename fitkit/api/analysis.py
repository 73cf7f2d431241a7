"""The flags of a fit, as the keywords of `fitkit.fit`."""

from fitkit.fitting.problem.keywords import KEYWORDS as WRITTEN_KEYS
from fitkit.fitting.results.result_prior import with_earlier_fit as written_keywords

__all__ = ["WRITTEN_KEYS", "written_keywords"]
