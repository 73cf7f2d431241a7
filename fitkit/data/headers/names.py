"""The names that the manual lists, without case or punctuation."""

_NAMES = {
    "cos_theta": "costheta coszenith",
    "zenith": "zenith theta",
    "azimuth": "azimuth",
    "slant_depth": "slantdepth",
    "vertical_depth": "verticaldepth",
    "depth": "depth",
    "threshold": "threshold eth",
    "energy": "energy e",
    "momentum": "momentum p",
    "flux": "flux totalflux intensity phi i dnde",
    "counts": "counts events",
    "rate": "rate",
    "livetime": "livetime",
    "exposure": "exposure",
    "background": "background",
    "background_error": "backgrounderror",
    "multiplicity": "multiplicity",
    "upper_limit": "upperlimit isupperlimit isul ul limit",
    "skip": "skip ignore",
}
ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}

# These may well be something else (an azimuth, an index), so they give way to a column with a full name.
WEAK = {"phi", "i", "j", "f", "y", "value", "data", "n", "e", "p", "x", "angle", "rate", "livetime"}
FILLERS = {"muon", "muons", "mu", "measured", "observed", "atmospheric", "bin", "edge", "of", "the", "in"}
FILLERS |= {"centre", "center", "mid", "mean", "rm"}
SIDES = {
    **dict.fromkeys(("low", "lo", "lower", "min", "minus", "down", "from", "left", "neg"), "low"),
    **dict.fromkeys(("high", "hi", "upper", "max", "plus", "up", "to", "right", "pos"), "high"),
}

# A simulation knows a quantity at two stages.
TRUE = {"true", "truth", "mc", "gen", "generated"}
OBSERVED = {"reco", "rec", "reconstructed", "obs", "observed", "measured", "bin", "bins"}

# A column, qualifier or comment that is made of these words cannot change a result.
NOTES = {"note", "notes", "comment", "comments", "remark", "remarks"}
_BOOKKEEPING = """
    index idx id no nr num number row point bin unnamed run runs date year period name label
    lab laboratory site location experiment detector collaboration paper ref reference source
    doi author title version re reaction data table
"""
_CALCULATED = "model mc sim simulation simulated fit fitted theory prediction predicted expected residual pull"
_BOOKKEEPING_WORDS, _CALCULATED_WORDS = NOTES | set(_BOOKKEEPING.split()), set(_CALCULATED.split())


def is_bookkeeping(found: list[str]) -> bool:
    """Whether these words only keep the books, as `run 5` does."""
    return {word for word in found if not word.isdecimal()} <= _BOOKKEEPING_WORDS


def is_calculated(found: list[str]) -> bool:
    """Whether one of these words names a calculation."""
    return bool(_CALCULATED_WORDS.intersection(found))


def is_harmless(found: list[str]) -> bool:
    """Whether the words of a title only keep the books, or name a calculation that stands beside the data."""
    explained = _CALCULATED_WORDS | {"flux", "intensity", "counts", "events"} if is_calculated(found) else set()
    return is_bookkeeping([word for word in found if word not in explained])
