"""What a user may choose about a fit, declared and checked once."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypedDict, Unpack, cast

import numpy as np

from fitkit import checks
from fitkit.checks import Array
from fitkit.errors import InputError
from fitkit.fitting.problem import priors as prior_forms
from fitkit.fitting.problem.priors import Correlations, EarlierInputs, Prior, Priors, default_priors
from fitkit.inputs import quantities
from fitkit.models.protocol import FluxModel
from fitkit.models.registry import get_model, model_from_dict
from fitkit.physics.spectrum.family import SeaLevelSpectrum
from fitkit.physics.spectrum.five_parameter import SPECTRA
from fitkit.physics.spectrum.registry import SpectrumLike, get_spectrum, spectrum_from_dict

Names = str | Iterable[str]

DEFAULT_CONFIDENCE_LEVEL = 0.95
_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^\[]*\])")


class FitKeywords(TypedDict, total=False):
    """The keywords of `fitkit.fit`, which `refit`, `toys`, `forecast` and `crosscheck` take too."""

    model: str | FluxModel
    spectrum: SpectrumLike
    values: Mapping[str, float] | None
    fix: Names | Mapping[str, float]
    free: Names
    priors: Priors
    systematics: bool
    profile: bool
    air: bool | None
    altitude: float | str | None
    cross_sections: str | None
    loss_error: str | Mapping[str, float] | None
    confidence_level: float


@dataclass(frozen=True)
class FitOptions:
    """The choices of `fitkit.fit`.

    `spectrum` has the start values, and `values` those of them that the user set, with the pulls of nuisances.
    `priors` has each parameter's own prior, and `correlations` joins groups of them. The names that are
    `inherited` from an earlier fit are dropped, not refused, if the new fit has no such parameter.
    `earlier` says what a prior that came from a result rests on.
    """

    model: FluxModel
    spectrum: SeaLevelSpectrum
    priors: Mapping[str, Prior]
    correlations: Correlations = field(default_factory=dict)
    values: Mapping[str, float] = field(default_factory=dict)
    fix: tuple[str, ...] = ()
    free: tuple[str, ...] = ()
    systematics: bool = True
    profile: bool = True
    altitude_m: float | None = None
    confidence_level: float = DEFAULT_CONFIDENCE_LEVEL
    inherited: frozenset[str] = field(default=frozenset(), compare=False)
    earlier: EarlierInputs | None = field(default=None, compare=False)

    @classmethod
    def parse(cls, **keywords: Unpack[FitKeywords]) -> FitOptions:
        """Check the arguments of `fitkit.fit`."""
        spectrum = get_spectrum(keywords.pop("spectrum", "kbs"))
        defaults = cls(get_model(keywords.pop("model", "analytic")), spectrum, default_priors(spectrum))
        return defaults.changed(**keywords)

    def changed(self, **changes: Unpack[FitKeywords]) -> FitOptions:
        """Return these options with some arguments of `fitkit.fit` changed. Priors and values join the present ones."""
        for keyword in changes.keys() - FitKeywords.__optional_keys__:
            raise TypeError(
                f"a fit takes no argument {keyword!r}: choose from {', '.join(FitKeywords.__annotations__)}"
            )
        model = self._changed_model(changes)
        spectrum = get_spectrum(changes["spectrum"]) if "spectrum" in changes else self.spectrum
        new_values = {**_values("values", changes.get("values")), **_values("fix", changes.get("fix"))}
        spectrum, values = _with_values(spectrum, {**self.values, **new_values})
        new_fix, new_free = _names("fix", changes.get("fix", ())), _names("free", changes.get("free", ()))
        if both := set(new_fix) & set(new_free):
            raise InputError(f"{', '.join(sorted(both))} cannot be both fixed and free: choose one")
        fix = new_fix if "fix" in changes else tuple(name for name in self.fix if name not in new_free)
        free = new_free if "free" in changes else tuple(name for name in self.free if name not in new_fix)
        given = changes.get("priors", {})
        stated = prior_forms.as_mapping(given)
        priors: Mapping[str, Prior]
        correlations: Correlations
        if stated is None:
            priors, correlations, new_priors, earlier = default_priors(spectrum) if given else {}, {}, [], None
        else:
            priors, correlations = self._changed_priors(stated, spectrum)
            earlier = prior_forms.earlier_inputs(stated) or self.earlier
            new_priors = prior_forms.names_in(stated)
        inherited = frozenset(self.names).difference(new_values, new_fix, new_free, new_priors)

        altitude_m = _altitude_m(changes["altitude"], model) if "altitude" in changes else self.altitude_m
        return FitOptions(
            model,
            spectrum,
            priors,
            correlations,
            values,
            fix,
            free,
            checks.switch("`systematics`", changes.get("systematics", self.systematics)),
            checks.switch("`profile`", changes.get("profile", self.profile)),
            altitude_m,
            one_sided_level(changes.get("confidence_level", self.confidence_level)),
            inherited.union(earlier.shared_errors) if earlier else inherited,
            earlier,
        )

    @property
    def names(self) -> tuple[str, ...]:
        """Every parameter that these options name."""
        return (*self.priors, *self.values, *self.fix, *self.free)

    def is_free(self, name: str) -> bool:
        """Whether this parameter of the spectrum floats."""
        by_default = any(item.name == name and item.free for item in self.spectrum.parameters)
        return name in self.free or (by_default and name not in self.fix)

    def without(self, names: Collection[str], priors_on: Collection[str] = ()) -> FitOptions:
        """Return these options with no word of some parameters, and with no prior on some others."""
        unconstrained = {*names, *priors_on}
        return dataclasses.replace(
            self,
            priors={name: prior for name, prior in self.priors.items() if name not in unconstrained},
            correlations=prior_forms.without(self.correlations, unconstrained),
            values={name: value for name, value in self.values.items() if name not in names},
            fix=tuple(name for name in self.fix if name not in names),
            free=tuple(name for name in self.free if name not in names),
        )

    def moved_priors(self, centres: Mapping[str, float] | None = None, widen: float = 1.0) -> dict[Any, Any]:
        """Return a value of `priors` that has these centres and keeps the correlations.

        `widen` multiplies the widths of the priors on the spectrum's free parameters.
        """
        moved = {
            name: Prior((centres or {}).get(name, centre), width * widen if self.is_free(name) else width)
            for name, (centre, width) in self.priors.items()
        }
        dropped = {name: None for name in default_priors(self.spectrum) if name not in moved}
        return {**dropped, **prior_forms.stated(moved, self.correlations)}

    def to_dict(self, thresholds_gev: Array, fitted: SeaLevelSpectrum | None = None) -> dict[str, Any]:
        """Return the options as JSON types: the model for these thresholds, and a function near the `fitted` one."""
        return {
            "model": self.model.to_dict(thresholds_gev),
            "spectrum": self.spectrum.to_dict(fitted),
            "fix": self.fix,
            "free": self.free,
            "priors": self.priors,
            "systematics": self.systematics,
            "profile": self.profile,
            "values": self.values,
            "prior_correlations": [{"names": names, "matrix": matrix} for names, matrix in self.correlations.items()],
            "altitude_m": self.altitude_m,
            "confidence_level": self.confidence_level,
        }

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> FitOptions:
        """Invert `to_dict`, of any version."""
        spectrum = spectrum_from_dict(document["spectrum"])
        priors = prior_forms.stated(
            {name: Prior(*prior) for name, prior in document["priors"].items()},
            {tuple(group["names"]): group["matrix"] for group in document.get("prior_correlations", ())},
        )
        options = cls(model_from_dict(document["model"]), spectrum, {}).changed(
            fix=document["fix"],
            free=document["free"],
            priors=priors,
            systematics=document["systematics"],
            profile=document["profile"],
            confidence_level=document.get("confidence_level", DEFAULT_CONFIDENCE_LEVEL),
        )
        values = _with_values(spectrum, document.get("values", _changes_to_table_i(spectrum)))[1]
        altitude_m = document.get("altitude_m")
        return dataclasses.replace(options, values=values, altitude_m=None if altitude_m is None else float(altitude_m))

    def _changed_model(self, changes: FitKeywords) -> FluxModel:
        """A model that is given by name keeps the air, and if it is the same model, its other keywords too."""
        model = changes.get("model", self.model)
        kept: dict[str, Any] = {}
        if isinstance(model, str):
            kept["air"] = self.model.air or None
        if model == self.model.name:
            kept["cross_sections"] = getattr(self.model, "cross_sections", None)
            kept["loss_error"] = self.model.nuisance_errors or None
        given: dict[str, Any] = {name: changes.get(name) for name in ("air", "cross_sections", "loss_error")}
        return get_model(model, **{name: kept.get(name) if value is None else value for name, value in given.items()})

    def _changed_priors(
        self, stated: prior_forms.PriorMapping, spectrum: SeaLevelSpectrum
    ) -> tuple[Mapping[str, Prior], Correlations]:
        priors = self.priors
        if type(spectrum) is not type(self.spectrum):
            priors = {**default_priors(spectrum), **priors}
        if not stated:
            return priors, self.correlations
        for name, prior in stated.items():
            if prior is None and name not in priors:
                if "[" in name:
                    raise InputError(f"a nuisance always has a prior, so {name} cannot lose it: enlarge its error")
                spectrum.parameter(name)
        return prior_forms.merged(priors, self.correlations, stated, spectrum)


def fit_keywords(arguments: Mapping[str, Any]) -> FitKeywords:
    """Return those of a function's arguments that are keywords of a fit."""
    return cast(FitKeywords, {name: arguments[name] for name in FitKeywords.__annotations__ if name in arguments})


def one_sided_level(level: Any) -> float:
    """Return the confidence level of an upper limit, which is above one half."""
    if type(level) is not float:
        level = checks.single("`confidence_level`", quantities.fraction("`confidence_level`", level))
    if not 0.5 < level < 1:
        raise InputError(f"`confidence_level` must be above 0.5 and below 1: for 95% give 0.95, not {level:g}")
    return level


def split_names(text: str) -> list[str]:
    """Split `B0,norm[a, b]` at the commas between names."""
    return [name.strip() for name in _COMMA_OUTSIDE_BRACKETS.split(text) if name.strip()]


def _names(keyword: str, names: Names) -> tuple[str, ...]:
    if isinstance(names, str):
        names = split_names(names)
    listed = tuple(names) if isinstance(names, Iterable) else (names,)
    if not all(isinstance(name, str) for name in listed):
        raise InputError(f"`{keyword}` must be names of parameters, as in ['B0', 'E_pi'], not {names!r:.60}")
    return tuple(dict.fromkeys(listed))


def _values(keyword: str, values: Any) -> dict[str, Any]:
    if values is None or (keyword == "fix" and not isinstance(values, Mapping)):
        return {}
    if not isinstance(values, Mapping):
        raise InputError(f"`{keyword}` must map names to numbers, as in {{'gamma': 2.7}}, not {values!r:.60}")
    for name, value in values.items():
        if isinstance(value, bool | np.bool_):
            raise InputError(
                f"`{keyword}` would set {name} to {value}, which is no number: give `fix` a list of names, or values"
            )
    return dict(values)


def _with_values(spectrum: SeaLevelSpectrum, values: Mapping[str, Any]) -> tuple[SeaLevelSpectrum, dict[str, float]]:
    """The spectrum with those of the values that are its own, and all the values as checked numbers."""
    if not values:
        return spectrum, {}
    spectrum = spectrum.replace(**{name: value for name, value in values.items() if name in spectrum.values})
    own = spectrum.values
    return spectrum, {
        name: own[name] if name in own else checks.single(name, checks.finite(name, value))
        for name, value in values.items()
    }


def _altitude_m(altitude: Any, model: FluxModel) -> float | None:
    if altitude is None:
        return None
    if not model.air:
        raise InputError("`altitude` has no effect without the air: use `air=True`, or leave it out")
    return checks.single("`altitude`", quantities.length_m("`altitude`", altitude))


def _changes_to_table_i(spectrum: SeaLevelSpectrum) -> dict[str, float]:
    """Version 1 did not say which values were the user's: they are those that the nearest row of Table I lacks."""
    changes = (
        {name: value for name, value in spectrum.values.items() if value != row.values.get(name)}
        for row in SPECTRA.values()
    )
    return min(changes, key=len)
