"""A fit that is written down, as the flags of a command or as a table in a TOML file.

Both are turned here into the keywords of `fitkit.fit`, so that they mean just what those mean in Python.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

from fitkit.api.result import FitResult
from fitkit.data.sidecar import keys_of, table_values
from fitkit.errors import InputError
from fitkit.fitting.problem.keywords import (
    FIT,
    KEYWORDS,
    FitKeywords,
    Keyword,
    checked_keywords,
    chosen_spectrum,
    file_path,
)
from fitkit.fitting.problem.priors import default_priors, names_in

# Python gives `priors` a result or False. Text has a key for each, so that they can stand beside single priors.
WRITTEN_KEYS: Mapping[str, Keyword] = {
    **KEYWORDS,
    "prior_from": Keyword(
        None, FIT, "file", check=file_path, help="take an earlier fit.json of other data as the prior"
    ),
    "no_priors": Keyword(False, FIT, "switch", help="drop the default priors on B0, E_pi and E_K"),
}


def keywords_from_toml(table: Any, path: Path) -> FitKeywords:
    """Return the keywords of a fit from a table of the TOML file at `path`, to which its paths are relative."""
    with keys_of(path):
        if not isinstance(table, Mapping):
            raise InputError('the options of a fit must be a table: write [fit], and below it model = "transport"')
        values = table_values(table, WRITTEN_KEYS, path.parent)
        if isinstance(values.get("priors"), Mapping):  # TOML has no None
            values["priors"] = {name: None if prior == "none" else prior for name, prior in values["priors"].items()}
        return written_keywords(values)


def written_keywords(values: Mapping[str, Any]) -> FitKeywords:
    """Return the checked keywords of a fit, from values of `WRITTEN_KEYS`. What was not given stays out."""
    keywords = checked_keywords({name: value for name, value in values.items() if name in KEYWORDS})
    earlier_file = WRITTEN_KEYS["prior_from"].checked("prior_from", values.get("prior_from"))
    drop_defaults = WRITTEN_KEYS["no_priors"].checked("no_priors", values.get("no_priors", False))
    if earlier_file is None and not drop_defaults:
        return cast(FitKeywords, keywords)

    priors = keywords.get("priors", {})
    if not isinstance(priors, Mapping):
        raise InputError("beside `prior_from` or `no_priors`, `priors` can only list single priors: drop it")
    priors = dict(priors)
    if earlier_file is not None:
        priors.update(FitResult.load(earlier_file).as_prior())
    if drop_defaults:
        keywords["spectrum"] = chosen_spectrum(keywords)
        keywords.pop("spectrum_file", None)
        stated = names_in(priors)
        priors.update({name: None for name in default_priors(keywords["spectrum"]) if name not in stated})
    keywords["priors"] = priors
    return cast(FitKeywords, keywords)
