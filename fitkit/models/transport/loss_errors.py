"""How well the energy losses are known."""

from collections.abc import Mapping
from types import MappingProxyType

from fitkit import checks
from fitkit.errors import InputError
from fitkit.inputs.quantities import fraction
from fitkit.physics.losses.cross_sections import PROCESSES

# Fractional errors, about as large as the differences between modern calculations of each process.
STANDARD_LOSS_ERRORS: Mapping[str, float] = MappingProxyType(
    {"ionisation": 0.01, "bremsstrahlung": 0.02, "pair": 0.02, "photonuclear": 0.15}
)
_LARGEST_ERROR = 0.3


def checked_loss_errors(errors: str | Mapping[str, float]) -> dict[str, float]:
    """Return the fractional error of each process that has one."""
    if isinstance(errors, str) and errors == "standard":
        return dict(STANDARD_LOSS_ERRORS)
    if not isinstance(errors, Mapping):
        raise InputError(
            f'give `loss_error="standard"`, or sizes such as `loss_error={{"photonuclear": 0.1}}`, not {errors!r:.60}'
        )
    checked = {}
    for process, error in errors.items():
        checks.one_of("process", process, PROCESSES)
        name = f"the error of {process}"
        checked[process] = checks.single(name, checks.positive(name, fraction(name, error)))
        if checked[process] > _LARGEST_ERROR:
            raise InputError(f"{name} is a fraction of at most {_LARGEST_ERROR}: for 5% give 0.05")
    return checked
