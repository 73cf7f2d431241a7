"""The neutrino floor as a result of the fit. It is the same at every site, and a detector's nuisances act on it too."""

from typing import Self

from fitkit.checks import Array
from fitkit.fitting.problem.modifiers.modifier import InputModifier, ModelInputs
from fitkit.fitting.problem.options import FitOptions
from fitkit.fitting.problem.parameters import NuisanceScale, Parameter
from fitkit.models.floor import FLOOR, LARGEST_FLOOR, floor_of
from fitkit.models.protocol import Linearised
from fitkit.models.validity import NEUTRINO_INDUCED_FLUX


class NeutrinoFloor(InputModifier):
    def __init__(self, options: FitOptions, floor: float) -> None:
        is_free = FLOOR in options.free
        parameter = Parameter(
            FLOOR,
            start=floor or NEUTRINO_INDUCED_FLUX,  # at zero, the deepest points would have no signal to start from
            low=0.0,
            high=LARGEST_FLOOR,
            step=NEUTRINO_INDUCED_FLUX,
            free=is_free,
            prior=options.priors.get(FLOOR) if is_free else None,
            label=r"I_\nu",
            unit="cm-2 s-1 sr-1",
            bounded_at_zero=True,
            nuisance=NuisanceScale("flux of muons made by neutrinos", ends_at_limits=True),
            of_interest=True,
            neutral=floor,
        )
        super().__init__([parameter])

    @classmethod
    def of_fit(cls, options: FitOptions) -> Self | None:
        floor = floor_of(options.model)
        if floor is None:
            return None
        return cls(options, floor)

    def move(self, inputs: ModelInputs, coordinates: Array) -> None:
        inputs.shifts = inputs.shifts._replace(floor=coordinates.item())

    def slopes(self, inputs: ModelInputs, model: Linearised) -> Array | float:
        if model.floor is None:  # at the surface it is nothing beside the atmospheric muons
            return 0.0
        return model.floor
