"""An example of a new set of cross sections: MUM's, with a tenth more pair production."""

from fitkit.physics.losses.sets.definition import CrossSectionSet, Formula
from fitkit.physics.losses.sets.mum import MUM

(_PAIR,) = MUM.radiative["pair"]


def pair(element, energy_gev, v):
    return 1.1 * _PAIR.per_atom_cm2(element, energy_gev, v)


MORE_PAIRS = CrossSectionSet("MUM's, with more pairs", {**MUM.radiative, "pair": (Formula(_PAIR.limits, pair),)})
