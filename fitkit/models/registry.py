"""Models by name. The table and transport models load only when they are used."""

import dataclasses
from collections.abc import Mapping
from functools import cache
from importlib import import_module
from typing import Any

from fitkit import checks
from fitkit.errors import InputError
from fitkit.models.protocol import FluxModel
from fitkit.physics.losses.sets import CROSS_SECTION_SETS

MODELS = ("analytic", "table", "transport")

LossError = str | Mapping[str, float]


def get_model(
    model: str | FluxModel = "analytic",
    *,
    air: bool | None = None,
    cross_sections: str | None = None,
    loss_error: LossError | None = None,
    **own_options: Any,
) -> FluxModel:
    """Return the model with this name, or this model, with some options changed. None leaves an option as it is."""
    chosen: Any = _model_class(model)(**own_options) if not hasattr(model, "prepare") else model
    changes: dict[str, Any] = {}
    if air is not None and checks.switch("`air`", air) != chosen.air:
        changes.update(air=air, cosine="modified")
    if cross_sections is not None:
        checks.one_of("`cross_sections`", cross_sections, CROSS_SECTION_SETS)
        if cross_sections != chosen.cross_sections:
            changes["cross_sections"] = _for_transport("`cross_sections`", cross_sections, chosen)
    if loss_error is not None and (loss_error != {} or chosen.nuisance_errors):
        changes["loss_errors"] = _for_transport("`loss_error`", loss_error, chosen)
    return dataclasses.replace(chosen, **changes) if changes else chosen


def model_from_dict(document: Mapping[str, Any]) -> FluxModel:
    """Invert a model's `to_dict`."""
    return _model_class(document["name"]).from_dict(document)


def _for_transport(keyword: str, value: object, model: FluxModel) -> object:
    if model.name != "transport":
        raise InputError(f'the losses of the {model.name} model are fixed: {keyword} needs `model="transport"`')
    return value


def _model_class(name: Any) -> Any:
    checks.one_of("model", name, MODELS)
    return _imported(name)


@cache
def _imported(name: str) -> Any:
    return getattr(import_module(f"fitkit.models.{name}.model"), name.capitalize())
