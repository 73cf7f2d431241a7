"""Models by name. The table and transport models load only when they are used."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from fitkit import checks
from fitkit.models.protocol import FluxModel

MODELS = ("analytic", "table", "transport")


def get_model(model: str | FluxModel, **options: Any) -> FluxModel:
    """Return the model with this name and these options, or the model itself."""
    return _model_class(model)(**options) if not hasattr(model, "prepare") else model  # type: ignore[return-value]


def model_from_dict(document: Mapping[str, Any]) -> FluxModel:
    """Invert a model's `to_dict`."""
    return _model_class(document["name"]).from_dict(document)


def _model_class(name: Any) -> Any:
    checks.one_of("model", name, MODELS)
    return getattr(import_module(f"fitkit.models.{name}.model"), name.capitalize())
