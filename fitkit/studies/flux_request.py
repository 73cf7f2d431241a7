"""From a user's keywords to a prediction. The command, the Python functions and a fit's `predict` all come here."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np

from fitkit import checks
from fitkit.checks import Array
from fitkit.errors import InputError
from fitkit.files import PathLike
from fitkit.fitting.problem import idle
from fitkit.fitting.problem.keywords import KEYWORDS, checked_keywords, chosen_model, chosen_spectrum, file_path
from fitkit.inputs import quantities
from fitkit.models.floor import FLOOR, with_floor
from fitkit.models.full import full_defaults
from fitkit.models.transport.loss_errors import checked_loss_errors
from fitkit.observables.fluxes import flux_columns, flux_values, flux_warnings
from fitkit.observables.places import PlaceKeywords, Places, prepare_places
from fitkit.physics.losses.cross_sections import PROCESSES
from fitkit.studies.bands import FluxSource, band
from fitkit.text import listed

BAND_KEYWORDS = ("depth_error", "loss_error")
_LARGEST_DEPTH_ERROR = 0.3


class SourceKeywords(TypedDict, total=False):
    """The further keywords that choose a model and a spectrum."""

    full: bool
    from_fit: Any
    cosine: str | None
    correction: Any
    table: Any
    loss_scale: Mapping[str, float] | None
    spectrum_file: PathLike | None
    values: Mapping[str, float] | None


class PredictKeywords(PlaceKeywords, total=False):
    """Where the muons are counted, and what is uncertain there."""

    depth_error: float | str | None
    loss_error: str | Mapping[str, float] | None
    full: bool


class FluxTableKeywords(PredictKeywords, SourceKeywords, total=False):
    """The further keywords of `flux_table`."""


@dataclass(frozen=True, eq=False)
class Prediction:
    """The columns of `flux_table`. The flux is the one named `quantity`, and the edges of any band follow it.

    An edge that the data do not set is NaN. The `notes` say what the band holds and what it leaves out.
    """

    columns: dict[str, Array]
    quantity: str
    model: str
    medium: str
    differential: bool
    warnings: list[str]
    notes: list[str]

    @property
    def provenance(self) -> str:
        """What must travel with a figure about the data behind it."""
        return "; ".join(text for text in self.warnings if getattr(text, "topic", "") == "provenance")


@dataclass(frozen=True, eq=False)
class FluxRequest:
    """A source, prepared for some places. `given` has the user's keywords."""

    source: FluxSource
    places: Places
    given: Mapping[str, Any]

    def values(self) -> tuple[Array, list[str]]:
        """Return the fluxes alone, in the shape of the user's arrays, and their warnings."""
        warnings = self.warnings()
        values = flux_values(self.places, self.source.spectrum, self.given.get("depth_dependent_k", False))
        return values.reshape(self.places.shape)[()], warnings

    def warnings(self) -> list[str]:
        """Return the caveats of the fluxes, or raise RangeError if they mean nothing."""
        source, places = self.source, self.places
        own = source.warnings(places, set(self.given))
        return [*flux_warnings(places, source.spectrum), *own, *_without_effect(self.given, source, places)]

    def prediction(self) -> Prediction:
        """Return the table, with a band if there is a fit or an error."""
        source, places, given = self.source, self.places, self.given
        loss_errors, depth_error = self._loss_errors(), _depth_error(given.get("depth_error"))
        warnings, notes = self.warnings(), []
        columns = flux_columns(places, source.model, source.spectrum, given.get("depth_dependent_k", False))
        if source.record is not None or loss_errors or depth_error is not None:
            further = {process: error for process, error in loss_errors.items() if process not in source.floated}
            below, above, parts = band(source, places, further, depth_error)
            columns = _with_edges(columns, places.quantity, below, above)
            columns.update({f"band_{name}": width for name, width in parts.items()})
            notes = self._notes({*further, *source.floated})
            is_open = np.isnan(below + above)
            if is_open.any():
                warnings.append(
                    f"the data do not determine the flux at {is_open.sum()} of {len(is_open)} points: it may be a "
                    "hundred times larger or smaller, so do not quote it"
                )
            other = [name for name, error in source.floated.items() if loss_errors.get(name, error) != error]
            if other and "loss_error" in given:
                warnings.append(f"`loss_error` is not used for {listed(other)}: the fit floated another error")
        differential = places.nodes.differential
        return Prediction(
            columns, places.quantity, source.model.name, places.medium.name, differential, warnings, notes
        )

    def _loss_errors(self) -> dict[str, float]:
        return checked_loss_errors(self.given.get("loss_error", "standard" if self.given.get("full") else {}))

    def _notes(self, processes: set[str]) -> list[str]:
        source, places = self.source, self.places
        notes, missing = source.notes(places), source.left_out(places)
        if source.feels_losses(places) and set(PROCESSES) - processes:
            missing.append(f'{"some of " if processes else ""}the energy losses (`loss_error="standard"`)')
        if not places.at_sea_level and "depth_error" not in self.given:
            missing.append("the error of the site's depth or density (`depth_error`)")
        if missing:
            notes.append(f"It leaves out {listed(missing)}.")
        if places.whole is not None:
            notes.append("The bins' errors move together.")
        return notes


def requested_flux(keywords: Mapping[str, Any]) -> FluxRequest:
    """Check the keywords of `flux_table`, and prepare for their points. None means not given."""
    given = {name: value for name, value in keywords.items() if value is not None}
    source = chosen_source(given)
    where = {name: given[name] for name in ("cos_theta", *PlaceKeywords.__annotations__) if name in given}
    if given.get("full") and "depth" in given:
        where.setdefault("surface", full_defaults({})["surface"])
    places = prepare_places(source.model, **where)
    return FluxRequest(source, places, given)


def predict(record: Any, cos_theta: Any = 1.0, model: str | None = None, **where: Any) -> Prediction:
    """Return the fitted spectrum, carried to these places by the fit's model and energy losses."""
    for name in where:
        if name not in PredictKeywords.__annotations__:
            raise TypeError(f"a prediction from a fit takes no argument {name!r}")
    return requested_flux({**where, "from_fit": record, "cos_theta": cos_theta, "model": model}).prediction()


def chosen_source(given: Mapping[str, Any]) -> FluxSource:
    """Return the model and the spectrum that the keywords of a fit ask for, or those of `from_fit`.

    Other keywords are passed over. An error of the losses leaves the model as it is.
    """
    stated = {name: value for name, value in given.items() if name in KEYWORDS and value is not None}
    chosen = checked_keywords({name: value for name, value in stated.items() if name not in ("loss_error", "altitude")})
    if given.get("from_fit") is None:
        values = dict(chosen.get("values", {}))
        model = with_floor(chosen_model(chosen), values.pop(FLOOR, None))
        return FluxSource(model, chosen_spectrum(chosen).replace(**values))

    # The fit's side of fitkit is slow to load.
    from fitkit.fitting.results.record import FitRecord
    from fitkit.fitting.results.saved import load_record
    from fitkit.studies.predictions import FittedSource

    set_by_fit = [name for name in chosen if name not in ("model", "full")]
    if given.get("depth_dependent_k"):
        set_by_fit.append("depth_dependent_k")
    if set_by_fit:
        raise InputError(f"the saved fit sets the spectrum and the model: drop `{set_by_fit[0]}`, or fit again with it")
    record = getattr(given["from_fit"], "record", None)
    if not isinstance(record, FitRecord):
        record = load_record(file_path("from_fit", given["from_fit"]))
    name = chosen.get("model", "transport" if chosen.get("full") else None)
    return FittedSource(record, name, bool(given.get("differential")))


def _depth_error(error: Any) -> float | None:
    if error is None:
        return None
    name = "`depth_error`"
    fraction = checks.single(name, checks.non_negative(name, quantities.fraction(name, error)))
    if fraction > _LARGEST_DEPTH_ERROR:
        raise InputError(f"{name} is a fraction of at most {_LARGEST_DEPTH_ERROR}: for 2% give 0.02")
    return fraction


def _with_edges(columns: Mapping[str, Array], quantity: str, below: Array, above: Array) -> dict[str, Array]:
    widened = {}
    for name, values in columns.items():
        widened[name] = values
        if name == quantity:
            widened[f"{name}_low"], widened[f"{name}_high"] = values * np.exp(-below), values * np.exp(above)
    return widened


def _without_effect(given: Mapping[str, Any], source: FluxSource, places: Places) -> list[str]:
    """Name the options that were accepted, and change nothing."""
    messages = []
    has_slanted_paths = "depth" in given and not places.at_sea_level and places.nodes.cos_theta.min() < 1
    if given.get("surface", "flat") != "flat" and not has_slanted_paths:
        messages.append("`surface` has no effect here, since it only turns a vertical depth into a slanted path")
    if places.at_sea_level:
        names = ["medium", "depth_error", *idle.of_matter(given, source.model)]
        if "loss_error" in names and source.feels_losses(places):
            names.remove("loss_error")
        messages += [f"`{name}` has no effect at sea level" for name in names if name in given]
    if source.record is not None:
        if given.get("full") and not source.model.air:
            messages.append("`full` cannot add the air to a fit that was made without it: fit again with it")
        return messages
    return messages + idle.spectrum_warnings(given, source.spectrum, places.nodes.cos_theta)
