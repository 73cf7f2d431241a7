"""The figures that apply to a fit or a budget, each with a caption that says what it shows.

A report says each caveat once, above its figures. Only a figure that is a file of its own repeats one, as a footnote.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from matplotlib.figure import Figure

from fitkit.errors import RangeError
from fitkit.fitting.results.left_out import SOURCES
from fitkit.fitting.results.record import FitRecord
from fitkit.physics.spectrum.bent import MODE_NAMES
from fitkit.plot_style import figure_bytes, figure_pixels, png_bytes
from fitkit.report.blocks import Picture
from fitkit.report.plots.budget import plot_budget
from fitkit.report.plots.correlations import plot_correlations, shown_correlations
from fitkit.report.plots.depth_intensity import plot_depth_intensity
from fitkit.report.plots.fit import plot_fit
from fitkit.report.plots.nuisances import MOST_ROWS, plot_nuisances
from fitkit.report.plots.spectrum import plot_spectrum
from fitkit.studies.budget import Budget
from fitkit.studies.depth_intensity import has_depth_intensity, intensity_points, model_statement
from fitkit.text import listed


class Captioned(NamedTuple):
    """A figure of a report. One with a `stem` is also written as a PNG and a PDF of that name."""

    title: str
    figure: Figure
    caption: str
    stem: str = ""


def fit_figures(record: FitRecord) -> Iterator[Captioned]:
    yield Captioned("Data and fit", plot_fit(record), _fit_caption(record), "fit")
    yield from _depth_intensity_figure(record)
    yield Captioned("Sea-level spectrum", plot_spectrum(record), _spectrum_caption(record), "spectrum")
    if any(name not in record.parameters for name in record.pulls):
        yield Captioned("Pulls and impacts", plot_nuisances(record), _nuisance_caption(record))
    if len(shown_correlations(record)[0]) > 1:
        yield Captioned("Correlations", plot_correlations(record), _correlation_caption(record))


def budget_figures(budget: Budget) -> Iterator[Captioned]:
    caption = "Each bar shows how far a result moves, down and up, when one assumption is changed."
    if any(not row.in_total and row.status == "done" for row in budget.rows):
        caption += " The open markers are comparisons, which are not in the total."
    yield Captioned("Shifts", plot_budget(budget), caption, "crosscheck")
    yield Captioned("The baseline fit", plot_fit(budget.baseline), _fit_caption(budget.baseline))


def rendered(figures: Iterable[Captioned]) -> tuple[list[Picture], dict[str, bytes]]:
    """Return the pictures for a page, and the names and contents of the figures' own files."""
    pictures = []
    files: dict[str, bytes] = {}
    for title, figure, caption, stem in figures:
        shown = _share_above_footnote(figure)
        pixels = figure_pixels(figure)
        on_page = png_bytes(pixels[: round(shown * len(pixels))])
        pictures.append(Picture(title, on_page, figure.get_figwidth(), caption))
        if stem:
            files[f"{stem}.png"] = png_bytes(pixels) if shown < 1 else on_page
            files[f"{stem}.pdf"] = figure_bytes(figure, "pdf")
    return pictures, files


def _share_above_footnote(figure: Figure) -> float:
    """The share of a figure's height that its layout fills."""
    engine = figure.get_layout_engine()
    return 1 - engine.get()["rect"][1] if engine else 1.0


def _depth_intensity_figure(record: FitRecord) -> Iterator[Captioned]:
    if not any(map(has_depth_intensity, record.datasets)):
        return
    try:
        points = intensity_points(record)
    except RangeError:  # a user's table need not reach the vertical
        return
    yield Captioned("Depth and intensity", plot_depth_intensity(record, points), model_statement(points))


def _fit_caption(record: FitRecord) -> str:
    datasets = record.datasets
    sentences = ["The data and the fitted model. The lower panel shows the data divided by the model."]
    if any(name not in record.parameters for name in record.pulls):
        sentences.append(
            "The fit shifts each set's model within its systematic errors, and the legend says how far. A dashed line, "
            "if there is one, is the model without those shifts. The bars do not include the systematic errors."
        )
    if any(data.traits.counts for data in datasets):
        sentences.append("The bars of counts are Poisson intervals at 68.3%, and their model includes any background.")
    if any(data.scatter for data in datasets):
        sentences.append("The bars do not include the scatter that the fit adds to them.")
    if any(data.covariance is not None for data in datasets):
        sentences.append("Where there is a covariance, the bars show its diagonal only.")
    if any(fitted.points_used < len(fitted.data) for fitted in record.dataset_fits):
        sentences.append("Points that were left out of the fit are grey, or not drawn if they lie far from the rest.")
    return " ".join(sentences)


def _spectrum_caption(record: FitRecord) -> str:
    band = record.sea_level_spectrum
    sentences = ["The fitted vertical spectrum over the energies that the data probe, beside the paper's Table I."]
    if not (band.low < band.high).all():
        sentences.append("Where no band is drawn, the data set no bound, or nothing is fitted.")
    if record.errors_left_out:
        sources = [SOURCES[item.source] for item in record.errors_left_out]
        nouns = [source.noun if source.remedy else f"the error of {source.noun}" for source in sources]
        sentences.append(f"The band leaves out {listed(nouns)}.")
    if record.poor:
        sentences.append("The fit is poor, and the band is not widened for that.")
    if any(data.at_sea_level for data in record.datasets):
        sentences.append(
            "Surface points are carried to the vertical and to sea level by the fitted model, with no nuisance applied."
        )
    if record.options.model.air:
        sentences.append("The fit includes decay and energy loss in the air, and Table I's curves do not.")
    return " ".join(sentences)


def _nuisance_caption(record: FitRecord) -> str:
    caption = (
        "The first panel shows how far the fit has moved each nuisance and prior from its assumed value, in units of "
        "its assumed error. The others show how far a result moves when that nuisance rises by its fitted error. "
        "Dotted lines mark the result's own error."
    )
    if sum(name not in (*record.parameters, *MODE_NAMES) for name in record.pulls) > MOST_ROWS:
        caption += f" Only the {MOST_ROWS} largest impacts are drawn."
    return caption


def _correlation_caption(record: FitRecord) -> str:
    sentences = [
        "The correlations of the fitted parameters, or of their logarithms if they must be positive. Compare strongly "
        "correlated parameters with another result together, and not one at a time."
    ]
    shown = shown_correlations(record)[0]
    hidden = [name for name in record.coordinate_correlation.names if name not in (*shown, *MODE_NAMES)]
    if record.floats_shape:
        hidden.append("the spectrum's bends")
    if hidden:
        sentences.append(f"Not drawn, as undetermined or less correlated: {listed(hidden)}.")
    if not record.hessian_holds:
        sentences.append("chi2 is not a parabola at this minimum, so these numbers are rough.")
    return " ".join(sentences)
