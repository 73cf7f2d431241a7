"""What `full` means, for a fit and for a prediction alike."""

from collections.abc import Mapping
from typing import Any

from fitkit.physics.spectrum.bent import STANDARD_SHAPE_ERROR


def full_defaults(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values of `model`, `air`, `loss_error`, `shape_error` and `surface` that `full` adds.

    An option that is given, and is not None, wins, and is left out. So is what the given model cannot do: the screen
    then lists that among the errors that are left out.
    """
    model = given.get("model") or "transport"
    name = getattr(model, "name", model)
    defaults: dict[str, Any] = {"model": model, "surface": "curved"}
    if name != "analytic":
        defaults["shape_error"] = STANDARD_SHAPE_ERROR
        if given.get("cosine") != "modified":  # that cosine stands in for the air
            defaults["air"] = True
    if name == "transport" and not getattr(model, "nuisance_errors", None):
        defaults["loss_error"] = "standard"
    return {key: value for key, value in defaults.items() if given.get(key) is None}
