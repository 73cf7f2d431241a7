"""What a column's title says."""

import re
from dataclasses import dataclass

ANGLES = ("cos_theta", "zenith")
DEPTHS = ("slant_depth", "depth", "vertical_depth")
ENERGIES = ("energy", "momentum")
COORDINATES = (*ANGLES, *DEPTHS, *ENERGIES, "threshold", "azimuth", "axis")


@dataclass(frozen=True)
class Meaning:
    """A title, taken apart.

    Attributes
    ----------
    role
        The quantity, or empty if the name is not known.
    side
        `low` or `high`, for the edge of a bin or the side of an error.
    stem
        The name without its unit and side.
    weak
        The name may well mean something else, as `phi` and `i` do.
    form
        Of a flux: `vertical` for I(0) and `equivalent` for I cos(theta). `formula` is any other function of a
        quantity, which fitkit cannot undo.
    function
        Of a coordinate, which fitkit can undo: `log10`, `ln`, `sec` or `square`.
    energy_power
        The 3 of `E^3 flux`.
    above
        The threshold in a title such as `flux(E > 20 GeV)`.
    stage
        Of a simulated quantity: `true`, `observed`, or `mixed` if the title says both.
    label, subject, relative, sigmas
        Of an error: its label (`bound` for the end of a bar), the flux that it names (`i` for `dI`), whether it is a
        fraction, and how many standard deviations it spans.
    """

    role: str = ""
    side: str = ""
    unit: str = ""
    stem: str = ""
    weak: bool = False
    form: str = ""
    function: str = ""
    energy_power: float = 0.0
    above: str = ""
    water_equivalent: bool = False
    stage: str = ""
    label: str = ""
    subject: str = ""
    relative: bool = False
    sigmas: float = 1.0

    @property
    def vertical(self) -> bool:
        """Whether the name says that the intensity is a vertical one."""
        named = re.search(r"vert|^(?:i|phi|flux|intensity)v(?!alue)", self.stem)
        return bool(named) or self.form in ("vertical", "equivalent")

    @property
    def equivalent(self) -> bool:
        """Whether the name says that the intensity is I(theta) cos(theta)."""
        return "equivalent" in self.stem or self.form == "equivalent"

    @property
    def differential(self) -> bool:
        """Whether the name says that the flux is per energy."""
        return bool(re.search(r"^diff|^d.*d[ep]", self.stem))

    @property
    def total(self) -> bool:
        """Whether the name says that the flux is summed over angles."""
        return bool(re.search(r"tot|integrated", self.stem))
