"""What the first screen says of a fit: the verdict, the parameters, the flux to quote and the sets' disagreement."""

import math
from collections.abc import Mapping, Sequence

from fitkit.fitting.results.findings import ErrorLeftOut, ParameterEstimate
from fitkit.fitting.results.left_out import SOURCES
from fitkit.fitting.results.record import FitRecord
from fitkit.fitting.results.status import measured_names
from fitkit.physics.losses.sets import DEFAULT_CROSS_SECTIONS
from fitkit.physics.spectrum.bent import ANCHORS_GEV
from fitkit.physics.spectrum.five_parameter import Spectrum
from fitkit.report import numbers
from fitkit.report.blocks import Block, Lines, Table, Verdict
from fitkit.text import counted, listed

SPECTRUM_UNIT = "cm-2 s-1 sr-1 GeV-1"
_SMALLEST_P_VALUE = 1e-99


def summary_blocks(record: FitRecord) -> list[Block]:
    return [
        verdict(record),
        parameter_table(record),
        flux_to_quote(record),
        spectrum_table(record),
        disagreement(record),
    ]


def verdict(record: FitRecord) -> Verdict:
    """Return whether the fit can be used, its worst fault first, and then what was fitted."""
    faults = []
    if not record.valid:
        faults.append("NOT CONVERGED")
    if record.poor:
        faults.append("poor")
    if record.outside_surface_range:
        faults.append("outside the formula's range without `air=True`")
    lost = [
        name
        for name in (record.normalisation, record.slope)
        if name is not None and record.parameters[name].status == "undetermined"
    ]
    if faults:
        opening = f"The fit is {listed(faults)}"
    elif record.sets_disagree:
        opening = "The fit converged, but the datasets disagree"
    elif lost:
        opening = f"The fit converged, but leaves {listed(lost)} undetermined"
    else:
        opening = "The fit converged"
    sentence = f"{opening}: {goodness(record)}."
    if record.poor and record.scale_factor is not None:
        sentence += f" Its errors are too small: the PDG would multiply them by {record.scale_factor:.2f}."
    lines = [subject(record)]
    if not isinstance(record.options.spectrum, Spectrum):
        lines.append(f"The spectrum is {record.options.spectrum.description}.")
    return Verdict(sentence, lines, trouble=bool(faults or lost) or record.sets_disagree)


def goodness(record: FitRecord) -> str:
    """Return chi2, its degrees of freedom and its p-value."""
    if record.p_value is None:
        return f"chi2 = {record.chi2:.1f}, with no degree of freedom"
    chance = f"p < {_SMALLEST_P_VALUE:g}" if record.p_value < _SMALLEST_P_VALUE else f"p = {record.p_value:.2g}"
    return f"chi2 / ndof = {record.chi2:.1f} / {record.ndof}, {chance}"


def subject(record: FitRecord) -> str:
    """Return what was fitted, and with which model."""
    used = sum(fitted.points_used for fitted in record.dataset_fits)
    given = sum(len(fitted.data) for fitted in record.dataset_fits)
    points = f"{used} of {given} points" if used < given else counted(used, "point")
    model = record.options.model
    parts = [f"the {model.name} model"]
    if model.air:
        parts.append("the air")
    if record.options.full and any(dataset.surface == "curved" for dataset in record.datasets):
        parts.append("a curved Earth")
    if record.floats_shape:
        parts.append(f"a shape error of {record.options.shape_error:g}")
    if model.cross_sections != DEFAULT_CROSS_SECTIONS:
        parts.append(f"the {model.cross_sections} cross sections")
    return f"Fit of {dataset_names(record)} ({points}) with {listed(parts)}."


def dataset_names(record: FitRecord) -> str:
    return ", ".join(fitted.name for fitted in record.dataset_fits)


def parameter_table(record: FitRecord) -> Table:
    rows = [
        [name, *_parameter_cells(item, record.confidence_level), item.unit, status_words(item)]
        for name, item in record.parameters.items()
    ]
    header = ("parameter", "value", "error", "68.3% interval", "unit", "status")
    return Table("Parameters", header, rows, after=[*errors_left_out(record), *record.conditions, *on_bends(record)])


def on_bends(record: FitRecord) -> list[str]:
    """Return what the parameters mean if the spectrum may bend."""
    if not record.floats_shape:
        return []
    low, high = (f"{energy_gev / 1e3:g}" for energy_gev in ANCHORS_GEV)
    sentence = f"The parameters hold at {low} and {high} TeV, and the spectrum bends elsewhere"
    if record.slope is not None:
        sentence += f": {record.slope} is a mean slope over that decade"
    return [f"{sentence}."]


def errors_left_out(record: FitRecord) -> list[str]:
    """Return what the slope's error leaves out, or the same for each measured parameter if the slope is not one."""
    measured = measured_names(record.problem, record.parameters)
    lines = []
    of_sites = [name for name in measured if name not in record.options.spectrum.values]
    for name in [record.slope, *of_sites] if record.slope in measured else measured:
        parts = [
            _left_out(source, numbers.signed(source.sizes[name]) if name in source.sizes else None)
            for source in record.errors_left_out
        ]
        if parts:
            lines.append(f"The error of {name} leaves out {listed(parts)}.")
    return lines


def shape_left_out(record: FitRecord) -> list[str]:
    """Return what a budget's total leaves out, if the fit does not float the shape."""
    for error in record.errors_left_out:
        if error.source == "shape":
            sizes = [f"{numbers.rounded(size, size)} in {name}" for name, size in error.sizes.items()]
            if error.flux is not None:
                sizes.append(f"{numbers.percent(error.flux)} in the flux")
            amount = listed(sizes) if sizes else "size unknown"
            return [f"The total leaves out the spectrum's shape ({amount}): `full=True` counts it."]
    return on_bends(record)


def limit_lines(record: FitRecord) -> list[str]:
    """Return the limit of each parameter that is compatible with zero, for a view without the parameter table."""
    return [
        f"{name} is compatible with zero: {_parameter_cells(item, record.confidence_level)[0]}, from the fit alone."
        for name, item in record.parameters.items()
        if item.compatible_with_zero
    ]


def flux_to_quote(record: FitRecord) -> Lines:
    """Return the sea-level flux at one energy, with what its error leaves out."""
    best = record.flux_to_quote
    if best is None:
        return Lines("", [])
    line = flux_line(record, best.flux, best.flux - best.low, best.high - best.flux, best.energy_gev)
    left_out = flux_errors_left_out(record)
    if left_out and _lists_shape(record):
        if len(record.errors_left_out) > 1 and errors_left_out(record):
            left_out = [_in_sum(record.errors_left_out)]
        if record.options.systematics and not record.options.full:
            left_out = [f"{left_out[0]} To publish, fit with `full=True`."]
    return Lines("", [line, *left_out], heading="The flux to quote")


def spectrum_table(record: FitRecord) -> Table:
    """Return the spectrum at round energies, with the lower triangle of their correlations."""
    points = record.spectrum_points
    best = record.flux_to_quote
    if points is None or (best and list(points.energy_gev) == [best.energy_gev]):  # the flux to quote has said it
        return Table("", (), ())
    titles = [f"{energy_gev:.10g}" for energy_gev in points.energy_gev]
    rows = []
    for row, (flux, low, high) in enumerate(zip(points.flux, points.low, points.high, strict=True)):
        value, error = "undetermined", ""
        if low < high:
            value, error = numbers.with_errors(flux, flux - low, high - flux), numbers.percent((high - low) / 2 / flux)
        elif low == high:  # where the bends are pinned, and the parameters held
            value, error = f"{flux:.3e}", "fixed"
        correlations = ["" if math.isnan(cell) else f"{cell:z.2f}" for cell in points.correlation[row, :row]]
        rows.append([titles[row], value, error, *correlations, *[""] * (len(titles) - 1 - row)])
    sentence = f"The vertical spectrum at sea level, in {SPECTRUM_UNIT}"
    sentence += ", and the correlations between its energies:" if len(rows) > 1 else ":"
    return Table("The measured spectrum", ("GeV", "flux", "error", *titles[:-1]), rows, before=[sentence])


def flux_line(record: FitRecord, flux: float, below: float, above: float, energy_gev: float) -> str:
    """Return a flux with the lengths of its errors. A fit that cannot be used offers nothing to quote."""
    title = "Flux to quote" if record.valid and not record.outside_surface_range else "Flux, not to be quoted"
    value = numbers.with_errors(flux, below, above)
    return f"{title}: {value} {SPECTRUM_UNIT}, vertical, at sea level and {numbers.energy(energy_gev)}."


def flux_errors_left_out(record: FitRecord) -> list[str]:
    parts = [
        _left_out(source, numbers.percent(source.flux, sign=True))
        for source in record.errors_left_out
        if source.flux is not None
    ]
    return [f"The error of the flux leaves out {listed(parts)}."] if parts else []


def disagreement(record: FitRecord) -> Table:
    """Return each set's own normalisation and slope, if the sets disagree."""
    tension = record.tension
    if tension is None or not record.sets_disagree:
        return Table("", (), ())
    # With two sets, neither is farther from the rest.
    worst = f", {tension.worst} most of all" if len(record.dataset_fits) > 2 else ""
    sentence = f"The datasets disagree by {tension.sigma:.1f} sigma{worst}, so the values above are a compromise."
    return own_parameter_table(record, f"{sentence} Fitted alone:", tilt_lines(record))


def tilt_lines(record: FitRecord) -> list[str]:
    """Return which error of the acceptance would reconcile the sets, or that none does."""
    trial = record.tilt_trial
    if trial is None:
        return []
    size, left = f"{trial.tilt_error:.0%}", f"{trial.sigma:.1f} sigma"
    if not trial.reconciles:
        return [f"No `tilt_error` up to {size} reconciles them: that one leaves {left}."]
    line = f"A `tilt_error` of {size} on each deep set would reconcile them"
    line += f" ({left}, chi2 = {trial.chi2:.1f})"
    if trial.slope is not None and trial.slope_error is not None:
        line += f", with {record.slope} = {numbers.with_errors(trial.slope, trial.slope_error, trial.slope_error)}"
    return [f"{line}."]


def own_parameter_table(record: FitRecord, sentence: str, after: Sequence[str] = ()) -> Table:
    tension, own = record.tension, record.own_parameters
    if tension is None:
        return Table("", (), ())
    names = list(dict.fromkeys(name for estimates in own.values() for name in estimates))
    rows = [
        [dataset, *(_own_cell(own.get(dataset, {}), name) for name in names), f"{apart.sigma:.1f} sigma"]
        for dataset, apart in tension.datasets.items()
    ]
    return Table("Each dataset alone", ("dataset", *names, "against the rest"), rows, [sentence], after)


def _in_sum(errors: Sequence[ErrorLeftOut]) -> str:
    """What the flux's error leaves out, in one line, where the lines above have named each source."""
    sizes = [(error.flux, SOURCES[error.source].remedy) for error in errors if error.flux is not None]
    spreads = [size for size, remedy in sizes if not remedy]
    shifts = [size for size, remedy in sizes if remedy]
    parts = []
    if spreads:
        parts.append(f"+-{numbers.percent(math.hypot(*spreads))}")
    if shifts:
        parts.append(f"a shift of {numbers.percent(sum(shifts), sign=True)}")
    if len(sizes) < len(errors):
        parts.append("a part of unknown size")
    return f"The error of the flux leaves out the same effects: {listed(parts)}."


def _lists_shape(record: FitRecord) -> bool:
    """Results that were saved before there was a `full` never do, and are shown as they were."""
    return any(error.source == "shape" for error in record.errors_left_out)


def _own_cell(estimates: Mapping[str, ParameterEstimate], name: str) -> str:
    item = estimates.get(name)
    if item is None:
        return "not fitted"
    low, high = item.interval
    if item.status == "fixed":
        return "fixed"
    if item.error is None or low is None or high is None:
        return "undetermined"
    return numbers.with_errors(item.value, item.value - low, high - item.value)


def _parameter_cells(item: ParameterEstimate, confidence_level: float) -> list[str]:
    """The value, the error and the interval. A value that means nothing is in brackets, or gives way to its limit."""
    if item.status == "fixed":
        return [numbers.rounded(item.value, 0.0), "", ""]
    if item.compatible_with_zero:
        if item.upper_limit is None:
            return ["no limit", "", ""]
        return [f"< {numbers.rounded(item.upper_limit)} ({numbers.level(confidence_level)} CL)", "", ""]
    low, high = ("open" if end is None else numbers.rounded(end, item.error) for end in item.interval)
    if item.error is None:
        return [f"({numbers.rounded(item.value)})", "", f"[{low}, {high}]"]
    return [numbers.rounded(item.value, item.error), numbers.rounded(item.error, item.error), f"[{low}, {high}]"]


def status_words(item: ParameterEstimate) -> str:
    return "compatible with zero" if item.compatible_with_zero else item.status


def _left_out(error: ErrorLeftOut, signed_size: str | None) -> str:
    source = SOURCES[error.source]
    if not signed_size:
        return f"{source.noun} (size unknown)"
    if source.remedy and source.noun.endswith(source.remedy):
        return f"{source.noun} (which moves it by {signed_size})"
    if source.remedy:
        return f"{source.noun} ({source.remedy} moves it by {signed_size})"
    return f"{source.noun} (+-{signed_size[1:]})"
