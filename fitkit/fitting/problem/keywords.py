"""The keywords of a fit, each declared once.

A keyword's line in `FitKeywords` gives its type, default, check and help. The signatures of `fit` and `FluxCost`, the
flags, the keys of a TOML table and the keys of a saved result all follow from that line.
"""

import dataclasses
import inspect
import math
import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypedDict, TypeVar, get_args

import numpy as np

from fitkit import checks
from fitkit.errors import InputError
from fitkit.files import PathLike
from fitkit.inputs import quantities
from fitkit.models.analytic.correction import Correction
from fitkit.models.full import full_defaults
from fitkit.models.protocol import FluxModel
from fitkit.models.registry import MODELS, get_model
from fitkit.physics.losses.sets import CROSS_SECTION_SETS, DEFAULT_CROSS_SECTIONS
from fitkit.physics.spectrum.atmosphere import COSINES
from fitkit.physics.spectrum.bent import STANDARD_SHAPE_ERROR
from fitkit.physics.spectrum.family import SeaLevelSpectrum
from fitkit.physics.spectrum.registry import NAMED_SPECTRA, SpectrumLike, get_spectrum
from fitkit.physics.spectrum.tabulated import TabulatedSpectrum

if TYPE_CHECKING:  # `fitkit flux` shares the keywords of the model, and has no use for these
    from fitkit.fitting.problem.priors import EarlierFit, Priors
    from fitkit.propagation.monte_carlo.survival_table import SurvivalTable

Names = str | Iterable[str]
Function = TypeVar("Function", bound=Callable[..., Any])

DEFAULT_CONFIDENCE_LEVEL = 0.95
MODEL, SPECTRUM, FIT = "model", "sea-level spectrum", "fit"

_LARGEST_SHAPE_ERROR = 1.0
_QUOTE_LIMITS_GEV = (1.0, 1e8)
_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^\[]*\])")


@dataclass(frozen=True)
class Keyword:
    """How a keyword is checked, shown and kept.

    `check` takes its name and a value, and returns the value to use. A `setting` names the attribute of `FitOptions`
    that holds that value, which is also its key in a saved result. `model` names the only model that takes it.

    A keyword with `help` has a flag, which is spelled like it unless `flag` says otherwise. `form` is how its value
    is typed there, and `choices` are the words that it takes: beside a file or pairs, if that is its form.
    """

    default: Any
    group: str = FIT
    form: Literal["word", "switch", "file", "names", "pairs", "priors"] = "word"
    metavar: str = "NAME"
    help: str = ""
    flag: str = ""
    choices: Collection[str] = ()
    check: Callable[[str, Any], Any] | None = None
    setting: str = ""
    model: str = ""

    def checked(self, name: str, value: Any) -> Any:
        """Return the value to use, or refuse it."""
        if value is None and self.default is None:
            return None
        if self.form == "switch":
            return checks.switch(f"`{name}`", value)
        if self.form == "word" and self.choices and isinstance(value, str):
            checks.one_of(name, value, self.choices)
        if self.check is None:
            return value
        return self.check(name, value)

    def names_file(self, value: Any) -> bool:
        """Whether this value of the keyword is a path."""
        return self.form == "file" and isinstance(value, str | os.PathLike) and value not in self.choices


def split_names(text: str) -> list[str]:
    """Split `B0,norm[a, b]` at the commas between names."""
    return [name.strip() for name in _COMMA_OUTSIDE_BRACKETS.split(text) if name.strip()]


def one_sided_level(level: Any) -> float:
    """Return the confidence level of an upper limit, which is above one half."""
    if type(level) is not float:
        level = checks.single("`confidence_level`", quantities.fraction("`confidence_level`", level))
    if not 0.5 < level < 1:
        raise InputError(f"`confidence_level` must be above 0.5 and below 1: for 95% give 0.95, not {level:g}")
    return level


def _names(keyword: str, names: Any) -> tuple[str, ...]:
    if isinstance(names, str):
        names = split_names(names)
    listed = tuple(names) if isinstance(names, Iterable) else (names,)
    if not all(isinstance(name, str) for name in listed):
        raise InputError(f"`{keyword}` must be names of parameters, as in ['B0', 'E_pi'], not {names!r:.60}")
    return tuple(dict.fromkeys(listed))


def _numbers(keyword: str, values: Any) -> dict[str, Any]:
    if not isinstance(values, Mapping):
        example = "{'pair': 1.02}" if keyword == "loss_scale" else "{'gamma': 2.7}"
        raise InputError(f"`{keyword}` must map names to numbers, as in {example}, not {values!r:.60}")
    for name, value in values.items():
        if isinstance(value, bool | np.bool_):
            raise InputError(
                f"`{keyword}` would set {name} to {value}, which is no number: give `fix` a list of names, or values"
            )
    return dict(values)


def _names_or_numbers(keyword: str, value: Any) -> tuple[str, ...] | dict[str, Any]:
    if not isinstance(value, Mapping):
        return _names(keyword, value)
    _names(keyword, value)
    return _numbers(keyword, value)


def _metres(keyword: str, length: Any) -> float:
    return checks.single(f"`{keyword}`", quantities.length_m(f"`{keyword}`", length))


def _shape_error(keyword: str, size: Any) -> float:
    if isinstance(size, str) and size == "standard":
        return STANDARD_SHAPE_ERROR
    try:
        number = checks.single(keyword, quantities.fraction(keyword, size))
    except InputError:
        number = math.nan
    if isinstance(size, bool) or not 0 <= number <= _LARGEST_SHAPE_ERROR:
        raise InputError(
            f"`shape_error` is how far the spectrum's slope may wander in a decade, from 0 to "
            f'{_LARGEST_SHAPE_ERROR:g}, not {size!r:.60}: `shape_error="standard"` is {STANDARD_SHAPE_ERROR}'
        )
    return number


def _quote_energy(keyword: str, energy: Any) -> float:
    energy_gev = checks.single(f"`{keyword}`", quantities.energy_gev(f"`{keyword}`", energy))
    low, high = _QUOTE_LIMITS_GEV
    if not low <= energy_gev <= high:
        raise InputError(f"`{keyword}` must be from {low:g} to {high:g} GeV, not {energy_gev:g}: for 3 TeV give 3TeV")
    return energy_gev


def _correction(keyword: str, correction: Any) -> Any:
    if KEYWORDS[keyword].names_file(correction):
        return Correction.load(correction)
    return correction


def _survival_table(keyword: str, table: Any) -> Any:
    from fitkit.propagation.monte_carlo.survival_table import SurvivalTable

    if KEYWORDS[keyword].names_file(table):
        return SurvivalTable.load(table)
    return table


def file_path(keyword: str, path: Any) -> PathLike:
    """Refuse a value that is no path."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"`{keyword}` must be the path of a file, not {path!r:.60}")
    return path


def _earlier_fit(keyword: str, earlier: Any) -> Any:
    if not (isinstance(earlier, str | os.PathLike) or hasattr(earlier, "as_prior")):
        raise InputError(f'`{keyword}` must be the path of a file, "world" or a result, not {earlier!r:.60}')
    return earlier


class FitKeywords(TypedDict, total=False):
    """The keywords of `fitkit.fit`, which `refit`, `toys`, `forecast` and `crosscheck` take too."""

    model: Annotated[
        str | FluxModel,
        Keyword(
            "analytic",
            MODEL,
            choices=MODELS,
            help="analytic (the paper's formula, default), table (Monte Carlo) or transport (most accurate)",
        ),
    ]
    full: Annotated[
        bool,
        Keyword(
            False,
            MODEL,
            "switch",
            setting="full",
            help="leave nothing out: transport, the air, a curved Earth, and standard loss and shape errors",
        ),
    ]
    air: Annotated[
        bool | None, Keyword(None, MODEL, "switch", help="apply the muons' decay and energy loss in the air")
    ]
    cosine: Annotated[
        str | None,
        Keyword(
            None,
            MODEL,
            choices=COSINES,
            help="modified, cos(theta**) (default), or geometric, cos(theta*), as with --air",
        ),
    ]
    correction: Annotated[
        Correction | PathLike | None,
        Keyword(
            None,
            MODEL,
            "file",
            choices=("paper", "regenerated"),
            check=_correction,
            model="analytic",
            help="a file from `fitkit correction`, or paper, or regenerated",
        ),
    ]
    table: Annotated[
        "SurvivalTable | PathLike | None",
        Keyword(
            None,
            MODEL,
            "file",
            check=_survival_table,
            model="table",
            help="a file from `fitkit survival` (one for water is bundled)",
        ),
    ]
    cross_sections: Annotated[
        str | None,
        Keyword(
            None,
            MODEL,
            choices=CROSS_SECTION_SETS,
            help=f"transport: {', '.join(CROSS_SECTION_SETS)} (default {DEFAULT_CROSS_SECTIONS})",
        ),
    ]
    loss_scale: Annotated[
        Mapping[str, float] | None,
        Keyword(
            None,
            MODEL,
            "pairs",
            "PROCESS=FACTOR",
            check=_numbers,
            model="transport",
            help="scale ionisation, bremsstrahlung, pair or photonuclear, as in pair=1.02",
        ),
    ]
    loss_error: Annotated[
        str | Mapping[str, float] | None,
        Keyword(
            None,
            MODEL,
            "pairs",
            "PROCESS=ERROR",
            choices=("standard",),
            model="transport",
            help="float a loss with this error, as in photonuclear=10%, or all four with standard",
        ),
    ]

    spectrum: Annotated[
        SpectrumLike,
        Keyword(
            "kbs", SPECTRUM, choices=NAMED_SPECTRA, help=f"a row of Table I: {', '.join(NAMED_SPECTRA)} (default kbs)"
        ),
    ]
    values: Annotated[
        Mapping[str, float] | None,
        Keyword(
            None,
            SPECTRUM,
            "pairs",
            "NAME=VALUE",
            flag="set",
            check=_numbers,
            help="change A0, B0, E_pi, E_K, gamma, R_c (prompt muons), delta_gamma, E_knee or neutrino_floor",
        ),
    ]
    spectrum_file: Annotated[
        PathLike | None,
        Keyword(
            None,
            SPECTRUM,
            "file",
            check=file_path,
            help="your own table of energy, cos_theta and flux; its parameters are scale and tilt",
        ),
    ]

    shape_error: Annotated[
        float | str | None,
        Keyword(
            None,
            FIT,
            metavar="SIZE",
            check=_shape_error,
            setting="shape_error",
            help=f"float smooth bends: how far the slope may wander in a decade, or standard ({STANDARD_SHAPE_ERROR})",
        ),
    ]
    quote_energy: Annotated[
        float | str | None,
        Keyword(
            None,
            FIT,
            metavar="GEV",
            check=_quote_energy,
            setting="quote_energy_gev",
            help="where to give the flux to quote, in GeV or as in 3TeV",
        ),
    ]
    fix: Annotated[
        Names | Mapping[str, float],
        Keyword(
            (), FIT, "names", check=_names_or_numbers, help="hold these parameters or nuisances, as in B0,E_pi,E_K"
        ),
    ]
    free: Annotated[
        Names,
        Keyword(
            (),
            FIT,
            "names",
            check=_names,
            help="float R_c, E_knee, delta_gamma or neutrino_floor, or measure depth or norm",
        ),
    ]
    priors: Annotated[
        "Priors",
        Keyword(
            True,
            FIT,
            "priors",
            "NAME=CENTRE:WIDTH",
            flag="prior",
            help="set a prior, as in gamma=2.7:0.05, or drop one with B0=none. For A0, B0 and the energies the width "
            "is that of the logarithm",
        ),
    ]
    prior_from: Annotated[
        "PathLike | EarlierFit | None",
        Keyword(
            None,
            FIT,
            "file",
            choices=("world",),
            check=_earlier_fit,
            help="take an earlier fit.json of other data as the prior, or world for the bundled fit",
        ),
    ]
    no_priors: Annotated[bool, Keyword(False, FIT, "switch", help="drop the default priors on B0, E_pi and E_K")]
    systematics: Annotated[bool, Keyword(True, FIT, "switch", setting="systematics", help="turn every nuisance off")]
    profile: Annotated[bool, Keyword(True, FIT, "switch", setting="profile")]
    altitude: Annotated[float | str | None, Keyword(None, check=_metres, setting="altitude_m")]  # its flag is `load`'s
    confidence_level: Annotated[
        float,
        Keyword(
            DEFAULT_CONFIDENCE_LEVEL,
            metavar="LEVEL",
            check=lambda keyword, level: one_sided_level(level),
            setting="confidence_level",
            help=f"of the upper limits on R_c and delta_gamma ({DEFAULT_CONFIDENCE_LEVEL})",
        ),
    ]


KEYWORDS: Mapping[str, Keyword] = {name: get_args(hint)[1] for name, hint in FitKeywords.__annotations__.items()}


def checked_keywords(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values to use for the keywords that were given. An unknown one is a TypeError, as in any call."""
    checked = {}
    for name, value in keywords.items():
        if name not in KEYWORDS:
            raise TypeError(f"a fit takes no argument {name!r}: choose from {', '.join(KEYWORDS)}")
        checked[name] = KEYWORDS[name].checked(name, value)
    changes_priors = checked.get("prior_from") is not None or checked.get("no_priors")
    if changes_priors and not isinstance(checked.get("priors", {}), Mapping):
        raise InputError("beside `prior_from` or `no_priors`, `priors` can only list single priors: drop it")
    return checked


def named_files(keywords: Mapping[str, Any]) -> dict[str, str]:
    """Return the absolute path of each file that these keywords name."""
    sources = {name: getattr(value, "source", value) for name, value in keywords.items()}
    return {name: os.path.realpath(path) for name, path in sources.items() if KEYWORDS[name].names_file(path)}


def shows_keywords(without: Collection[str] = (), **own_defaults: Any) -> Callable[[Function], Function]:
    """Decorate a function of `**keywords`, so that `help` and editors list each keyword with its default."""

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        parameters = list(signature.parameters.values())[:-1]
        for name, keyword in KEYWORDS.items():
            if name not in without:
                default = own_defaults.get(name, keyword.default)
                parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default))
        function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        return function

    return decorate


def with_full(given: Mapping[str, Any], present: FluxModel | None = None) -> dict[str, Any]:
    """Return checked keywords with those that `full` adds, if it is among them."""
    if not given.get("full"):
        return dict(given)
    stated = {name: value for name, value in given.items() if value is not None}
    model = stated.get("model") or _implied_model(stated, "transport")
    if present is not None and model == "transport":
        model = present.as_transport()
    defaults = full_defaults({**stated, "model": model})
    return {**given, "model": model, **{name: value for name, value in defaults.items() if name in KEYWORDS}}


def chosen_model(given: Mapping[str, Any], present: FluxModel | None = None) -> FluxModel:
    """Return the model that checked keywords ask for. What they leave open stays as in the `present` model."""
    given = with_full(given, present)
    stated = {name: value for name, value in given.items() if KEYWORDS[name].group == MODEL and value is not None}
    stated.pop("full", None)
    if present is not None and not stated:
        return present
    if present is None and "model" not in stated:
        stated["model"] = _implied_model(stated, "transport" if given.get("shape_error") else KEYWORDS["model"].default)
    model: Any = _base_model(stated, present)
    for name, value in stated.items():
        owner = KEYWORDS[name].model
        if owner and owner != model.name and value != {}:
            raise InputError(f'`{name}` belongs to `model="{owner}"`, not {model.name}: drop it, or use that model')

    fields: dict[str, Any] = {name: stated[name] for name in ("correction", "table") if name in stated}
    if stated.get("loss_scale"):
        fields["loss_scales"] = {**model.loss_scales, **stated["loss_scale"]}
    if fields:
        model = dataclasses.replace(model, **fields)
    model = get_model(
        model, air=stated.get("air"), cross_sections=stated.get("cross_sections"), loss_error=stated.get("loss_error")
    )

    cosine = stated.get("cosine", model.cosine)
    if cosine == model.cosine:
        return model
    if model.air:
        raise InputError(
            '`air=True` implies `cosine="geometric"`, since the modified cosine stands in for the air: drop one'
        )
    return dataclasses.replace(model, cosine=cosine)


def chosen_spectrum(given: Mapping[str, Any], present: SeaLevelSpectrum | None = None) -> SeaLevelSpectrum:
    """Return the spectrum that checked keywords ask for, before any `values`, or else the `present` one."""
    default = KEYWORDS["spectrum"].default
    path = given.get("spectrum_file")
    if path is None:
        return get_spectrum(given.get("spectrum", present or default))
    if given.get("spectrum", default) != default:
        raise InputError("`spectrum_file` replaces `spectrum`: drop one of them")
    from fitkit.data.spectrum_table import read_spectrum_table  # the readers are slow to load

    columns = read_spectrum_table(path)
    try:
        return get_spectrum(TabulatedSpectrum(*columns))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _base_model(stated: Mapping[str, Any], present: FluxModel | None) -> FluxModel:
    """A model that is asked for by name keeps as much of the present one's physics as it can."""
    if present is None:
        return get_model(stated["model"])
    asked = stated.get("model", present)
    if not isinstance(asked, str):
        return get_model(asked)
    if asked == present.name:
        return present
    if asked == "transport":
        return present.as_transport()
    return get_model(asked, air=present.air, cosine=present.cosine)


def _implied_model(stated: Mapping[str, Any], otherwise: str) -> str:
    for name, value in stated.items():
        if KEYWORDS[name].model and value != {}:
            return KEYWORDS[name].model
    if stated.get("cross_sections", DEFAULT_CROSS_SECTIONS) != DEFAULT_CROSS_SECTIONS:
        return "transport"
    return otherwise
