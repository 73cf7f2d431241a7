"""All that a user has chosen about a fit.

A new fit, a refit and a toy are made in one way: some keywords are put over the options that there are already.
The keywords themselves are declared in `keywords.py`.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Unpack

from fitkit import checks
from fitkit.checks import Array
from fitkit.errors import InputError
from fitkit.fitting.problem import priors as prior_forms
from fitkit.fitting.problem.keywords import (
    KEYWORDS,
    FitKeywords,
    checked_keywords,
    chosen_model,
    chosen_spectrum,
    named_files,
    with_full,
)
from fitkit.fitting.problem.priors import Correlations, EarlierInputs, Prior, Priors, default_priors
from fitkit.models.floor import FLOOR, floor_of, with_floor
from fitkit.models.protocol import FluxModel
from fitkit.models.registry import model_from_dict
from fitkit.physics.spectrum.family import SeaLevelSpectrum
from fitkit.physics.spectrum.five_parameter import SPECTRA
from fitkit.physics.spectrum.registry import spectrum_from_dict

# The keywords that are simply kept, with the attribute that holds each.
_SETTINGS = {name: keyword.setting for name, keyword in KEYWORDS.items() if keyword.setting}
_OF_PRIORS = ("priors", "prior_from")
_DEFAULT_SETTINGS = {setting: KEYWORDS[name].default for name, setting in _SETTINGS.items()}


@dataclass(frozen=True)
class FitOptions:
    """The choices of `fitkit.fit`.

    `spectrum` has the start values, and `values` those of them that the user set, with the pulls of nuisances.
    `priors` has each parameter's own prior, and `correlations` joins groups of them. The names that are
    `inherited` from an earlier fit are dropped, not refused, if the new fit has no such parameter.
    `earlier` says what a prior that came from a result rests on. `stated` has the keywords that were given
    last, and `idle` says which of them had no effect. `files` has the file that each keyword named.
    """

    model: FluxModel
    spectrum: SeaLevelSpectrum
    priors: Mapping[str, Prior]
    correlations: Correlations = field(default_factory=dict)
    values: Mapping[str, float] = field(default_factory=dict)
    fix: tuple[str, ...] = ()
    free: tuple[str, ...] = ()
    inherited: frozenset[str] = field(default=frozenset(), compare=False)
    earlier: EarlierInputs | None = field(default=None, compare=False)
    idle: tuple[str, ...] = field(default=(), compare=False)
    stated: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)
    files: Mapping[str, str] = field(default_factory=dict, compare=False)
    _: KW_ONLY
    systematics: bool
    profile: bool
    altitude_m: float | None
    confidence_level: float
    full: bool
    shape_error: float | None
    quote_energy_gev: float | None

    @classmethod
    def parse(cls, **keywords: Unpack[FitKeywords]) -> FitOptions:
        """Check the arguments of `fitkit.fit`."""
        stated = checked_keywords(keywords)
        given = with_full(stated)
        model, spectrum = chosen_model(given), chosen_spectrum(given)
        defaults = cls(model, spectrum, default_priors(spectrum), files=named_files(keywords), **_DEFAULT_SETTINGS)
        return defaults._with(model, spectrum, given, stated)

    def changed(self, **changes: Unpack[FitKeywords]) -> FitOptions:
        """Return these options with some arguments of `fitkit.fit` changed. Priors and values join the present ones."""
        stated = checked_keywords(changes)
        given = dict(stated)
        if self.full and given.get("full") is False:
            raise InputError("a refit cannot take `full` back: fit the data again without it")
        if given.get("full") and self.shape_error is not None:
            given.setdefault("shape_error", self.shape_error)
        given = with_full(given, self.model)
        options = self._with(chosen_model(given, self.model), chosen_spectrum(given, self.spectrum), given, stated)
        files = named_files(changes)
        if not files:
            return options
        return dataclasses.replace(options, files={**self.files, **files})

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
            if name not in self.fix or any(name in group for group in self.correlations)
        }
        dropped = {name: None for name in default_priors(self.spectrum) if name not in self.priors}
        return {**dropped, **prior_forms.stated(moved, self.correlations)}

    def to_dict(self, thresholds_gev: Array, fitted: SeaLevelSpectrum | None = None) -> dict[str, Any]:
        """Return the options as JSON types: the model for these thresholds, and a function near the `fitted` one."""
        return {
            "model": self.model.to_dict(thresholds_gev),
            "spectrum": self.spectrum.to_dict(fitted and fitted.unbent),
            "fix": self.fix,
            "free": self.free,
            "priors": self.priors,
            "values": self.values,
            "prior_correlations": [{"names": names, "matrix": matrix} for names, matrix in self.correlations.items()],
            **{setting: getattr(self, setting) for setting in _SETTINGS.values()},
            **({"earlier": self.earlier.to_dict()} if self.earlier else {}),
        }

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> FitOptions:
        """Invert `to_dict`, of any version. A setting that is newer than the document has its default."""
        spectrum = spectrum_from_dict(document["spectrum"])
        priors = prior_forms.stated(
            {name: Prior(*prior) for name, prior in document["priors"].items()},
            {tuple(group["names"]): group["matrix"] for group in document.get("prior_correlations", ())},
        )
        settings = dict(_DEFAULT_SETTINGS)
        for name, setting in _SETTINGS.items():
            if setting in document:
                settings[setting] = KEYWORDS[name].checked(name, document[setting])
        bare = cls(model_from_dict(document["model"]), spectrum, {}, **settings)
        options = bare.changed(fix=document["fix"], free=document["free"], priors=priors)
        _, values = _with_values(spectrum, document.get("values", _changes_to_table_i(spectrum)))
        options = dataclasses.replace(options, values=values)
        if "earlier" in document:
            options = dataclasses.replace(options, earlier=EarlierInputs.from_dict(document["earlier"], options))
        return options

    def _with(
        self, model: FluxModel, spectrum: SeaLevelSpectrum, given: Mapping[str, Any], stated: Mapping[str, Any]
    ) -> FitOptions:
        """These options for a model and a spectrum, with the rest of the checked keywords put over them."""
        if given.get("altitude") is not None and not model.air:
            raise InputError("`altitude` has no effect without the air: add `air=True`, or leave it out")

        new_values = dict(given.get("values") or {})
        if isinstance(given.get("fix"), Mapping):
            new_values.update(given["fix"])
        spectrum, values = _with_values(spectrum, {**self.values, **new_values})

        new_fix, new_free = given.get("fix", ()), given.get("free", ())
        both = set(new_fix) & set(new_free)
        if both:
            raise InputError(f"{', '.join(sorted(both))} cannot be both fixed and free: choose one")
        fix = tuple(name for name in given.get("fix", self.fix) if name not in new_free)
        free = tuple(name for name in given.get("free", self.free) if name not in new_fix)
        model = with_floor(model, values.get(FLOOR), FLOOR in free)
        if floor_of(model) is None:  # fixed at zero, it is no parameter
            values.pop(FLOOR, None)
            fix = tuple(name for name in fix if name != FLOOR)

        priors, correlations, earlier, new_priors = self._changed_priors(self._all_priors(given, spectrum), spectrum)
        inherited = frozenset(self.names).difference(new_values, new_fix, new_free, new_priors)
        if earlier:
            inherited = inherited.union(earlier.shared_errors)

        settings = {setting: given.get(name, getattr(self, setting)) for name, setting in _SETTINGS.items()}
        idle = []
        # A correlated prior acts through a fixed parameter on the others.
        correlated = {name for group in correlations for name in group}
        for name in new_priors:
            if name in fix and name in priors and name not in correlated:
                idle.append(
                    f"{name} is fixed, so the prior that you gave it is dropped: take it out of `fix` to use it"
                )
        choices = model, spectrum, priors, correlations, values, fix, free, inherited, earlier
        stated = {name: value for name, value in stated.items() if value is not None and name not in _OF_PRIORS}
        return FitOptions(*choices, tuple(idle), stated, self.files, **settings)

    def _all_priors(self, given: Mapping[str, Any], spectrum: SeaLevelSpectrum) -> Priors:
        """`priors`, with those that `prior_from` adds and `no_priors` drops."""
        priors, earlier = given.get("priors", {}), given.get("prior_from")
        if earlier is not None:
            if not hasattr(earlier, "as_prior"):
                raise InputError("here `prior_from` takes only a result: open the file with FitResult.load")
            priors = {**priors, **earlier.as_prior()}
        if "no_priors" not in given or not isinstance(priors, Mapping):
            return priors
        stated = prior_forms.names_in(priors)
        defaults = {name: prior for name, prior in default_priors(spectrum).items() if name not in stated}
        if given["no_priors"]:
            return {**priors, **{name: None for name in defaults if self.priors.get(name) in (None, defaults[name])}}
        return {**priors, **{name: prior for name, prior in defaults.items() if name not in self.priors}}

    def _changed_priors(
        self, given: Priors, spectrum: SeaLevelSpectrum
    ) -> tuple[Mapping[str, Prior], Correlations, EarlierInputs | None, list[str]]:
        """The priors, their correlations, the earlier fit that they rest on, and the names that were stated anew."""
        stated = prior_forms.as_mapping(given)
        if stated is None:
            return default_priors(spectrum) if given else {}, {}, None, []
        priors = self.priors
        if type(spectrum) is not type(self.spectrum):
            priors = {**default_priors(spectrum), **priors}
        if not stated:
            return priors, self.correlations, self.earlier, []
        for name, prior in stated.items():
            if prior is None and name not in priors:
                if "[" in name:
                    raise InputError(f"a nuisance always has a prior, so {name} cannot lose it: enlarge its error")
                spectrum.parameter(name)
        priors, correlations = prior_forms.merged(priors, self.correlations, stated, spectrum)
        earlier = prior_forms.earlier_inputs(stated) or self.earlier
        return priors, correlations, earlier, prior_forms.names_in(stated)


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


def _changes_to_table_i(spectrum: SeaLevelSpectrum) -> dict[str, float]:
    """Version 1 did not say which values were the user's: they are those that the nearest row of Table I lacks."""
    changes = (
        {name: value for name, value in spectrum.values.items() if value != row.values.get(name)}
        for row in SPECTRA.values()
    )
    return min(changes, key=len)
