"""An acceptance that changes with the angle: the signal has the factor exp(error x pull x (1 - cos(theta)))."""

from fitkit.fitting.problem.modifiers.modifier import Factor
from fitkit.fitting.problem.parameters import NuisanceScale, nuisance_parameter

ERROR = 0.1


class AngularAcceptance(Factor):
    def __init__(self, member):
        scale = NuisanceScale(f"acceptance of {member.name} at the horizon", ERROR, dataset=member.name)
        parameter = nuisance_parameter(f"acceptance[{member.name}]", scale, member.options)
        is_asked_for = parameter.name in member.options.free
        super().__init__([parameter._replace(of_interest=is_asked_for)])
        self._slopes = ERROR * (1 - member.dataset.cos_theta[member.projection.used])

    @classmethod
    def of_set(cls, member):
        return cls(member)

    def log_factor(self, coordinates):
        return coordinates[0] * self._slopes

    def log_slopes(self, coordinates):
        return self._slopes
