"""The kinds of nuisance. Each is one file here, and one entry in `MODIFIERS`."""

from fitkit.fitting.problem.modifiers.depth import DepthScale
from fitkit.fitting.problem.modifiers.energy_scale import EnergyScale
from fitkit.fitting.problem.modifiers.labelled import LabelledErrors
from fitkit.fitting.problem.modifiers.losses import EnergyLosses
from fitkit.fitting.problem.modifiers.modifier import Modifier
from fitkit.fitting.problem.modifiers.multiplicity import Multiplicity
from fitkit.fitting.problem.modifiers.neutrino_floor import NeutrinoFloor
from fitkit.fitting.problem.modifiers.normalisation import Normalisation
from fitkit.fitting.problem.modifiers.shape import SpectrumShape
from fitkit.fitting.problem.modifiers.tilt import Tilt

# They act, and their parameters are listed, in this order. Users' labels come last, to avoid the others' names.
MODIFIERS: tuple[type[Modifier], ...] = (
    EnergyLosses,
    NeutrinoFloor,
    SpectrumShape,
    Normalisation,
    DepthScale,
    EnergyScale,
    Tilt,
    Multiplicity,
    LabelledErrors,
)
