"""What a user may choose about a fit, checked once."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from types import MappingProxyType
from typing import Any, NamedTuple

from fitkit import checks
from fitkit.checks import Array
from fitkit.errors import InputError
from fitkit.models.protocol import FluxModel
from fitkit.models.registry import get_model, model_from_dict
from fitkit.physics.spectrum.five_parameter import (
    LOG_PARAMETERS,
    OPTIONAL_PARAMETERS,
    PARAMETERS,
    SPECTRA,
    Spectrum,
    get_spectrum,
)


class Prior(NamedTuple):
    """A normal prior. For A0, B0, E_pi, E_K and E_knee it is log-normal, and `width` is that of the logarithm."""

    centre: float
    width: float


# These hold every row of Table I within 1.2 widths.
DEFAULT_PRIORS: Mapping[str, Prior] = MappingProxyType(
    {name: Prior(getattr(SPECTRA["kbs"], name), width) for name, width in (("B0", 0.4), ("E_pi", 0.1), ("E_K", 0.2))}
)

Priors = bool | Mapping[str, tuple[float, float] | None]
Names = str | Iterable[str]


@dataclass(frozen=True)
class FitOptions:
    """The choices of `fitkit.fit`. `spectrum` has the start values, and `priors` every prior that is set."""

    model: FluxModel
    spectrum: Spectrum
    fix: tuple[str, ...]
    free: tuple[str, ...]
    priors: Mapping[str, Prior]
    systematics: bool
    profile: bool

    @classmethod
    def parse(
        cls,
        model: str | FluxModel = "analytic",
        spectrum: str | Spectrum = "kbs",
        values: Mapping[str, float] | None = None,
        fix: Names | Mapping[str, float] = (),
        free: Names = (),
        priors: Priors = True,
        systematics: bool = True,
        profile: bool = True,
    ) -> "FitOptions":
        """Check the arguments of `fitkit.fit`."""
        start = get_spectrum(spectrum).replace(**{**(values or {}), **(fix if isinstance(fix, Mapping) else {})})
        fixed, floated = _names(fix), _names(free)
        if both := set(fixed) & set(floated):
            raise InputError(f"{', '.join(sorted(both))} cannot be both fixed and free: choose one")
        if "E_knee" in floated and "delta_gamma" not in floated and not start.delta_gamma:
            raise InputError("E_knee has no effect while delta_gamma is 0: free or set delta_gamma too")
        return cls(get_model(model), start, fixed, floated, _priors(priors), bool(systematics), bool(profile))

    def changed(self, **changes: Any) -> "FitOptions":
        """Return these options with some arguments of `fitkit.fit` changed. Given priors join the present ones."""
        priors = changes.get("priors", {})
        if isinstance(priors, Mapping):
            changes["priors"] = {**dict.fromkeys(DEFAULT_PRIORS), **self.priors, **priors}
        return self.parse(**{**vars(self), **changes})

    def is_free(self, name: str) -> bool:
        """Whether this parameter of the spectrum floats."""
        return name in self.free or (name in PARAMETERS and name not in self.fix)

    def to_dict(self, thresholds_gev: Array) -> dict[str, Any]:
        """Return the options as JSON types, with as much of the model as these thresholds need."""
        return {**vars(self), "model": self.model.to_dict(thresholds_gev), "spectrum": asdict(self.spectrum)}

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "FitOptions":
        """Invert `to_dict`."""
        rebuilt = {
            "model": model_from_dict(document["model"]),
            "spectrum": Spectrum(**document["spectrum"]),
            "priors": {**dict.fromkeys(DEFAULT_PRIORS), **document["priors"]},
        }
        return cls.parse(**{**document, **rebuilt})


def _names(names: Names) -> tuple[str, ...]:
    listed = (
        tuple(name.strip() for name in names.split(",") if name.strip()) if isinstance(names, str) else tuple(names)
    )
    for name in listed:
        checks.one_of("parameter", name, PARAMETERS + OPTIONAL_PARAMETERS)
    return listed


def _priors(priors: Priors) -> dict[str, Prior]:
    if not isinstance(priors, Mapping):
        if priors not in (True, False, None):
            raise InputError("priors must be True, False or a mapping such as {'gamma': (2.7, 0.05)}")
        return dict(DEFAULT_PRIORS) if priors else {}
    checked = {}
    for name, prior in {**DEFAULT_PRIORS, **priors}.items():
        if prior is None:
            checks.one_of("parameter", name, PARAMETERS + OPTIONAL_PARAMETERS)
            continue
        pair = checks.finite(f"the prior of {name}", prior)
        if pair.shape != (2,):
            raise InputError(f"the prior of {name} must be (centre, width), or None for no prior")
        centre, width = float(pair[0]), float(checks.positive(f"the width of the prior of {name}", pair[1]))
        if name in LOG_PARAMETERS:
            checks.positive(f"the centre of the prior of {name}", centre)
            if width > 5:
                raise InputError(f"the prior of {name} is log-normal: for a width of 10% give 0.1, not {width:g}")
        checked[name] = Prior(centre, width)
    return checked
