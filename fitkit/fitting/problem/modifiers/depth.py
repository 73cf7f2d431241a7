"""The depth scale of a dataset: one log-normal factor on all of its slant depths.

It is the one nuisance that can carry the data out of the model's range, so its limits are where the model ends.
"""

from typing import Self

from fitkit.caveats import Caveat
from fitkit.checks import Array
from fitkit.fitting.problem.modifiers.modifier import InputModifier, ModelInputs, SetInFit
from fitkit.fitting.problem.parameters import NuisanceScale, nuisance_parameter
from fitkit.models.protocol import Linearised, Shifts

_LEAST_ROOM = 1e-6  # in pulls: Minuit takes equal limits for a fixed parameter
_LEAST_ROOM_SIGMA = 2.0
_ROUNDING = 1e-3  # in the logarithm of the depth


def depth_name(set_name: str) -> str:
    return f"depth[{set_name}]"


class DepthScale(InputModifier):
    def __init__(self, member: SetInFit) -> None:
        self._set_name = member.name
        self._error = member.dataset.depth_error
        self._log_room = member.projection.log_depth_room
        margin = member.options.model.depth_margin
        low = (self._log_room[0] - margin) / self._error
        high = max((self._log_room[1] + margin) / self._error, low + _LEAST_ROOM)
        super().__init__([nuisance_parameter(depth_name(member.name), _scale(member), member.options, low, high)])

    @classmethod
    def of_set(cls, member: SetInFit) -> Self | None:
        if not member.dataset.depth_error or member.dataset.at_sea_level:
            return None
        return cls(member)

    def move(self, inputs: ModelInputs, coordinates: Array) -> None:
        inputs.shifts = Shifts(self._error * coordinates.item(), inputs.shifts.model)
        inputs.by_depth = True

    def slopes(self, inputs: ModelInputs, model: Linearised) -> Array:
        assert model.depth is not None
        return self._error * model.depth

    def warnings(self, coordinates: Array) -> list[Caveat]:
        parameter, pull = self.parameters[0], coordinates.item()
        if not parameter.free:
            return []
        texts = []
        lowest, highest = self._log_room
        if not lowest - _ROUNDING <= self._error * pull <= highest + _ROUNDING:
            texts.append("the model is extrapolated past its range at the fitted depth scale")
        room_sigma = min(pull - parameter.low, parameter.high - pull)
        if room_sigma < _LEAST_ROOM_SIGMA:
            texts.append(
                f"the model ends {room_sigma:.1f} sigma from the fitted depth scale, which cuts the intervals "
                "short, so do not quote them: drop the points at the end of its range, or use a wider model"
            )
        return [Caveat("model range", text).about(self._set_name) for text in texts]


def _scale(member: SetInFit) -> NuisanceScale:
    dataset = member.dataset
    meaning, nominal, unit = f"factor on the depths of {member.name}", 1.0, ""
    if dataset.depth_kmwe:
        meaning, nominal, unit = f"depth of {member.name}", dataset.depth_kmwe, "km w.e."
    return NuisanceScale(
        meaning, dataset.depth_error, nominal, unit, member.name, budget_group="depth scale", ends_at_limits=True
    )
