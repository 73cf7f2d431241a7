"""The variations of a systematic budget."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from fitkit.data.dataset import Dataset
from fitkit.fitting.problem.options import FitOptions
from fitkit.models.analytic.model import Analytic
from fitkit.models.table.model import Table
from fitkit.models.transport.model import Transport
from fitkit.physics.geometry import slant_depth
from fitkit.physics.media import get_medium

# Assumed sizes. Photonuclear loss is the least known: published forms of it differ by 12% to 19%.
LOSS_ERRORS = {"ionisation": 0.01, "bremsstrahlung": 0.02, "pair": 0.02, "photonuclear": 0.15}
DEPTH_ERROR = 0.02


@dataclass(frozen=True)
class Variation:
    """One change under which `crosscheck` fits again.

    Parameters
    ----------
    name
        Its label.
    data
        Called with each dataset. It returns the dataset to use in its place, or None to leave it out.
    options
        Arguments of `fitkit.fit` to change.
    reference
        Arguments to change in both this fit and the one that it is compared with, which is otherwise the
        baseline. This lets an `analytic` baseline borrow a shift from `transport`.
    group
        Variations of one group are alternatives, and only the largest shift counts. The default is the name.
    in_total
        Whether the shift is an uncertainty that enters the total, or is only shown.
    """

    name: str
    data: Callable[[Dataset], Dataset | None] | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    reference: Mapping[str, Any] = field(default_factory=dict)
    group: str | None = None
    in_total: bool = True


def standard_variations(datasets: Sequence[Dataset], options: FitOptions) -> Iterator[Variation]:
    """Yield fitkit's own variations. One that changes nothing is reported as not applicable."""
    model: Any = options.model
    exact = model if isinstance(model, Transport) else Transport(cosine=model.cosine)
    # Transport is exact, so only the distance to it is an error. The other models are shown for comparison.
    for label, other in (
        ("paper's C_f", Analytic("paper", model.cosine)),
        ("regenerated C_f", Analytic("regenerated", model.cosine)),
        ("table", Table(cosine=model.cosine)),
        ("transport", exact),
    ):
        yield Variation(f"model: {label}", options={"model": other}, group="model", in_total=other is exact)
    label, cosine = ("cos(theta*)", "geometric") if model.cosine == "modified" else ("cos(theta**)", "modified")
    yield Variation(label, options={"model": dataclasses.replace(model, cosine=cosine)}, group="cosine")
    curved = any(dataset.surface == "curved" for dataset in datasets)
    surface = "flat" if curved else "curved"
    yield Variation(f"{surface} surface", partial(_under_surface, surface), group="surface")
    # The medium is known, so this one shows what ignoring it would cost.
    yield Variation("pure water", _in_pure_water, reference={"model": exact}, group="medium", in_total=False)
    for label, factor in (("halved", 0.5), ("doubled", 2.0)):
        yield Variation(f"threshold {label}", partial(_with_threshold, factor), group="threshold")
    floated = options.systematics and all(dataset.depth_error or dataset.at_sea_level for dataset in datasets)
    for label, sign in (("up", 1), ("down", -1)):
        shifted = partial(_with_depth_scale, sign, options.systematics and not floated)
        yield Variation(f"depth scale {label}", shifted, group="depth scale", in_total=not floated)
    for process, assumed in LOSS_ERRORS.items():
        error = exact.loss_errors.get(process, assumed)
        for change in (error, -error):
            scales = {**exact.loss_scales, process: exact.loss_scales[process] * (1 + change)}
            yield Variation(
                f"{process} {100 * change:+.3g}%",
                options={"model": dataclasses.replace(exact, loss_scales=scales)},
                reference={"model": exact},
                group=process,
                in_total=not (options.systematics and process in exact.loss_errors),
            )
    wider = {name: (centre, 2 * width) for name, (centre, width) in options.priors.items() if options.is_free(name)}
    yield Variation("priors' widths doubled", options={"priors": wider}, group="priors")
    yield Variation("read as true vertical", _as_true_vertical, group="reading")
    # Fewer data move a result by chance, which the statistical error already holds.
    for dataset in datasets:
        yield Variation(f"without {dataset.name}", partial(_without, dataset), group="datasets", in_total=False)


def _under_surface(surface: str, dataset: Dataset) -> Dataset:
    if (
        dataset.depth_kmwe is None
        or dataset.at_sea_level
        or dataset.surface == surface
        or (dataset.cos_theta == 1).all()
    ):
        return dataset
    slant = slant_depth(dataset.vertical_depth_kmwe, dataset.cos_theta, surface, dataset.medium.density_g_cm3)
    return dataset.replace(slant_depth_kmwe=slant, surface=surface)


def _in_pure_water(dataset: Dataset) -> Dataset:
    water = get_medium("water")
    return dataset if dataset.at_sea_level or dataset.medium == water else dataset.replace(medium=water)


def _with_threshold(factor: float, dataset: Dataset) -> Dataset:
    return dataset if dataset.kind == "differential" else dataset.replace(energy_gev=factor * dataset.energy_gev)


def _with_depth_scale(sign: int, only_without_nuisance: bool, dataset: Dataset) -> Dataset:
    if dataset.at_sea_level or (only_without_nuisance and dataset.depth_error):
        return dataset
    return dataset.replace(
        slant_depth_kmwe=dataset.slant_depth_kmwe * (1 + sign * (dataset.depth_error or DEPTH_ERROR))
    )


def _as_true_vertical(dataset: Dataset) -> Dataset:
    if dataset.kind != "vertical-equivalent":
        return dataset
    vertical = {"cos_theta": np.ones(len(dataset)), "cos_low": None, "cos_high": None, "depth_kmwe": None}
    return dataset.scaled(dataset.cos_theta).replace(kind="vertical", surface="given", **vertical)


def _without(unwanted: Dataset, dataset: Dataset) -> Dataset | None:
    return None if dataset is unwanted else dataset
