"""The sets of cross sections. To add one, write its file beside `mum.py` and name it here."""

from collections.abc import Mapping
from types import MappingProxyType

from fitkit.physics.losses.sets.definition import CrossSectionSet
from fitkit.physics.losses.sets.mum import MUM
from fitkit.physics.losses.sets.proposal import PROPOSAL

CROSS_SECTION_SETS: Mapping[str, CrossSectionSet] = MappingProxyType({"mum": MUM, "proposal": PROPOSAL})
DEFAULT_CROSS_SECTIONS = "mum"
