"""Variations of the model: how the muons are carried from the sky to the detector."""

from __future__ import annotations

import dataclasses
from functools import partial
from typing import Any

from fitkit.data.dataset import Dataset
from fitkit.errors import InputError
from fitkit.fitting.problem.modifiers.losses import loss_name
from fitkit.fitting.problem.problem import Problem
from fitkit.models.analytic.model import Analytic
from fitkit.models.protocol import FluxModel
from fitkit.models.table.model import Table
from fitkit.models.transport.loss_errors import STANDARD_LOSS_ERRORS
from fitkit.models.transport.model import Transport
from fitkit.physics.losses.sets import CROSS_SECTION_SETS
from fitkit.physics.media import Medium
from fitkit.physics.spectrum.bent import MODE_NAMES
from fitkit.studies.variations import StandardVariation

Group = list[StandardVariation] | str

FLOATS_NOTE = "floats in the fit"
_NO_MATTER = "these data are at the surface"


def model(problem: Problem, size: float | None) -> Group:
    """The step to `transport`, which solves the propagation exactly. The medium and the losses stay what they were."""
    baseline, exact = problem.options.model, exact_model(problem)
    if not _at_depth(problem):
        return _NO_MATTER
    if baseline == exact:
        return "transport solves the propagation exactly"
    own_medium = partial(_in_medium_of, baseline)
    rows = [StandardVariation("model: transport", own_medium, {"model": exact}, group="model", choice="transport")]
    media = [baseline.medium_used(dataset.medium) for dataset in _at_depth(problem)]
    for label, other in approximate_models(exact.cosine).items():
        if other.is_formula and problem.options.shape_error:
            continue
        if not exact.air and other.cross_sections == baseline.cross_sections and _keeps(other, media):
            rows.append(
                StandardVariation(
                    f"model: {label}", own_medium, {"model": other}, group="model", in_total=False, note="less exact"
                )
            )
    return rows


def approximate_models(cosine: str) -> dict[str, FluxModel]:
    """The quick models that come with fitkit, by their labels."""
    return {
        "paper's C_f": Analytic("paper", cosine),
        "regenerated C_f": Analytic("regenerated", cosine),
        "table": Table(cosine=cosine),
    }


def medium(problem: Problem, size: float | None) -> Group:
    """The step from the medium that the model was made for to that of the data, both with `transport`."""
    baseline = problem.options.model
    steps = []
    for dataset in _at_depth(problem):
        used = baseline.medium_used(dataset.medium)
        step = f"{dataset.medium.name} for {used.name}"
        if used != dataset.medium and step not in steps:
            steps.append(step)
    if not steps:
        return "the model uses the medium of the data" if _at_depth(problem) else _NO_MATTER
    return [
        StandardVariation(
            f"medium: {', '.join(steps)}",
            reference={"model": exact_model(problem)},
            reference_data=partial(_in_medium_of, baseline),
            group="medium",
            choice=", ".join(steps),
        )
    ]


def energy_loss(process: str, problem: Problem, size: float | None) -> Group:
    """One process's loss, for data that have matter above them."""
    if not _at_depth(problem):
        return _NO_MATTER
    return loss_variations(process, problem, size)


def loss_variations(process: str, problem: Problem, size: float | None) -> list[StandardVariation]:
    """One process's loss, up and down. Only `transport` can change it, so any other baseline borrows the shift."""
    exact = exact_model(problem)
    floats = problem.floats(loss_name(process))
    size = size or exact.nuisance_errors.get(process, STANDARD_LOSS_ERRORS[process])
    rows = []
    for change in (size, -size):
        scales = {**exact.loss_scales, process: exact.loss_scales[process] * (1 + change)}
        rows.append(
            StandardVariation(
                f"{process} {100 * change:+.3g}%",
                options={"model": dataclasses.replace(exact, loss_scales=scales)},
                reference={"model": exact},
                group=process,
                in_total=not floats,
                size=change,
                note=FLOATS_NOTE if floats else "",
                floats=floats,
            )
        )
    return rows


def cross_sections(problem: Problem, size: float | None) -> Group:
    """Every other set of cross sections. The energy losses' sizes stand for this same doubt, so it is only shown."""
    exact = exact_model(problem)
    if not (_at_depth(problem) or exact.air):
        return _NO_MATTER
    return [
        StandardVariation(
            f"cross sections: {name}",
            options={"model": dataclasses.replace(exact, cross_sections=name)},
            reference={"model": exact},
            group="cross sections",
            choice=name,
            in_total=size is not None,
            note="" if size else "the energy losses count this",
        )
        for name in CROSS_SECTION_SETS
        if name != exact.cross_sections
    ]


def cosine(problem: Problem, size: float | None) -> Group:
    """The effective cosine, unless the air is in the model."""
    if problem.options.model.air:
        return "with the air, the geometry settles it"
    return [other_cosine(problem)]


def other_cosine(problem: Problem) -> StandardVariation:
    """The other of the paper's two effective cosines."""
    baseline: Any = problem.options.model
    label, other = ("cos(theta*)", "geometric") if baseline.cosine == "modified" else ("cos(theta**)", "modified")
    return StandardVariation(label, options={"model": dataclasses.replace(baseline, cosine=other)}, group="cosine")


def air(problem: Problem, size: float | None) -> Group:
    """Decay and energy loss in the air. The parameters then describe another spectrum, so this is only shown."""
    exact = exact_model(problem)
    if exact.air:
        return "it is in the model"
    return [
        StandardVariation(
            "with the air",
            options={"model": dataclasses.replace(exact, air=True, cosine="geometric")},
            reference={"model": exact},
            group="air",
            in_total=size is not None,
            note="" if size else "gives the spectrum at production",
        )
    ]


def shape(problem: Problem, size: float | None) -> Group:
    """The bends of the spectrum. The data limit them, so they count in the fit's error or not at all."""
    if any(map(problem.floats, MODE_NAMES)):
        return f"it {FLOATS_NOTE}"
    return 'only the fit can count it, with `shape_error="standard"`'


def exact_model(problem: Problem) -> Transport:
    """The baseline's physics, solved exactly: with `transport`, and with the fluctuations of the losses."""
    return dataclasses.replace(problem.options.model.as_transport(), fluctuations=True)


def _at_depth(problem: Problem) -> list[Dataset]:
    return [dataset for dataset in problem.datasets if not dataset.at_sea_level]


def _keeps(carrier: FluxModel, media: list[Medium]) -> bool:
    """Whether a model has its own version for each of these media."""
    try:
        return all(carrier.medium_used(medium) == medium for medium in media)
    except InputError:  # no C_f is bundled for a user's medium
        return False


def _in_medium_of(carrier: FluxModel, dataset: Dataset) -> Dataset:
    used = dataset.medium if dataset.at_sea_level else carrier.medium_used(dataset.medium)
    return dataset if used == dataset.medium else dataset.replace(medium=used)
