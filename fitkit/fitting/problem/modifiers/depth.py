"""The depth scale of a dataset: one factor on all of its slant depths, which is log-normal, or is measured.

It is the one nuisance that can carry the data out of the model's range, so its limits are where the model ends.
"""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Self

from fitkit.caveats import Caveat
from fitkit.checks import Array
from fitkit.data.dataset import Dataset
from fitkit.errors import InputError
from fitkit.fitting.problem.modifiers.modifier import InputModifier, ModelInputs, SetInFit
from fitkit.fitting.problem.parameters import NuisanceScale, measured_parameter, nuisance_parameter
from fitkit.models.protocol import Linearised

_LEAST_ROOM = 1e-6  # Minuit takes equal limits for a fixed parameter
_MOST_ROOM = math.log(100)  # with a neutrino floor the model has no end
_LEAST_ROOM_SIGMA = 2.0
_ROUNDING = 1e-3  # in the logarithm of the depth
_LOG_STEP = 0.2  # changes a flux by about a factor e
_FAR_FROM_START = 0.05  # in the logarithm of the depth
_VERY_FAR_FROM_START = 0.2


def depth_name(set_name: str) -> str:
    return f"depth[{set_name}]"


class DepthScale(InputModifier):
    quantity = "depth"

    def __init__(self, member: SetInFit) -> None:
        self._member = member
        name, scale = depth_name(member.name), _scale(member)
        lowest, highest = member.projection.log_depth_room
        if member.measures(self.quantity):
            self._per_coordinate = 1.0
            room = (lowest, min(max(highest, lowest + _LEAST_ROOM), _MOST_ROOM))
            parameter = measured_parameter(name, replace(scale, error=None), member.options, room, _LOG_STEP)
        else:
            self._per_coordinate = member.dataset.depth_error
            margin = member.options.model.depth_margin
            low = (lowest - margin) / self._per_coordinate
            high = max((highest + margin) / self._per_coordinate, low + _LEAST_ROOM)
            parameter = nuisance_parameter(name, scale, member.options, low, high)
        super().__init__([parameter])
        self._neutral = parameter.neutral

    @classmethod
    def of_set(cls, member: SetInFit) -> Self | None:
        if member.dataset.at_sea_level or not (member.dataset.depth_error or member.measures(cls.quantity)):
            return None
        return cls(member)

    def move(self, inputs: ModelInputs, coordinates: Array) -> None:
        inputs.shifts = inputs.shifts._replace(depth=self._log_factor(coordinates))
        inputs.by_depth = True

    def slopes(self, inputs: ModelInputs, model: Linearised) -> Array:
        assert model.depth is not None
        return self._per_coordinate * model.depth

    def warnings(self, coordinates: Array) -> list[Caveat]:
        parameter = self.parameters[0]
        if not parameter.free:
            return []
        caveats = self._on_result(coordinates) if parameter.of_interest else self._on_nuisance(coordinates)
        return [caveat.about(self._member.name) for caveat in caveats]

    def moved(self, dataset: Dataset, coordinates: Array) -> Dataset:
        """Return the set at its measured depth, or as it is if that is near or it has no one depth to change."""
        log_factor = self._log_factor(coordinates)
        if self.parameters[0].of_interest and dataset.depth_kmwe and abs(log_factor) > _FAR_FROM_START:
            depth_kmwe = float(f"{dataset.depth_kmwe * math.exp(log_factor):.3g}")
            for keyword in ("depth", "depth_kmwe"):  # the first keeps the file that reruns it
                with suppress(InputError):
                    return dataset.replace(**{keyword: depth_kmwe})
        return dataset

    def _log_factor(self, coordinates: Array) -> float:
        return self._per_coordinate * (coordinates.item() - self._neutral)

    def _on_result(self, coordinates: Array) -> list[Caveat]:
        dataset, caveats = self._member.dataset, []
        if dataset.depth_error:
            caveats.append(Caveat("data", "the depth is measured, so `depth_error` is not used"))
        log_factor = self._log_factor(coordinates)
        if abs(log_factor) > _FAR_FROM_START and (dataset.height_kmwe or dataset.bundles):
            text = (
                f"the depth moved by {math.expm1(log_factor):+.0%}, which scales the height too and leaves the "
                "multiplicity where it was: fit again with the new `depth`"
            )
            caveats.append(Caveat("model range", text))
        elif abs(log_factor) > _VERY_FAR_FROM_START:
            text = (
                f"the depths moved by {math.expm1(log_factor):+.0%}, but the errors of the losses and the energies "
                "probed are those at the start: scale the depths that you gave, and fit again"
            )
            caveats.append(Caveat("model range", text))
        return caveats

    def _on_nuisance(self, coordinates: Array) -> list[Caveat]:
        parameter, pull = self.parameters[0], coordinates.item()
        texts = []
        lowest, highest = self._member.projection.log_depth_room
        if not lowest - _ROUNDING <= self._log_factor(coordinates) <= highest + _ROUNDING:
            texts.append("the model is extrapolated past its range at the fitted depth scale")
        room_sigma = min(pull - parameter.low, parameter.high - pull)
        if room_sigma < _LEAST_ROOM_SIGMA:
            texts.append(
                f"the model ends {room_sigma:.1f} sigma from the fitted depth scale, which cuts the intervals "
                "short, so do not quote them: drop the points at the end of its range, or use a wider model"
            )
        return [Caveat("model range", text) for text in texts]


def _scale(member: SetInFit) -> NuisanceScale:
    dataset = member.dataset
    meaning, nominal, unit = f"factor on the depths of {member.name}", 1.0, ""
    if dataset.depth_kmwe:
        meaning, nominal, unit = f"depth of {member.name}", dataset.depth_kmwe, "km w.e."
    return NuisanceScale(
        meaning, dataset.depth_error, nominal, unit, member.name, budget_group="depth scale", ends_at_limits=True
    )
