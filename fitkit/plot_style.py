"""The look that the figures share, set on each figure and never globally."""

import io
import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.container import ErrorbarContainer
from matplotlib.figure import Figure
from matplotlib.image import imsave
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, NullLocator, StrMethodFormatter
from numpy.typing import ArrayLike

from fitkit.checks import Array
from fitkit.text import plot_label

# Okabe and Ito's palette, then some of Tol's: colour-blind readers can tell them apart. Black is kept for models.
COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#332288",
    "#882255",
    "#999933",
    "#8C510A",
    "#004D40",
    "#EE3377",
)
# Their number has no factor in common with that of the colours, so 84 series all look different.
MARKERS = ("o", "s", "D", "^", "v", "p", "<")
MODEL_COLOUR = "0.1"
MAIN_TO_RATIO = (3, 1.15)  # the heights of a panel and of the ratio panel below it

FLUX_UNIT = r"cm$^{-2}$ s$^{-1}$ sr$^{-1}$"
COS_THETA = r"$\cos\theta$"
SLANT_DEPTH = "Slant depth (km w.e.)"

_FOOTNOTE_LINE_INCHES = 0.135
_FOOTNOTE_CHARACTERS_PER_INCH = 19
_LONGEST_LABEL = 36
_LEGEND_GAP = 0.05  # between a legend and what is drawn, as a share of the axes
_MOST_LEGEND = 0.6  # of the height of the axes, that is cleared for a legend
_PNG_DPI = 200
_PLAIN_NUMBERS = (1e-4, 1e5)


class _ShownFigure(Figure):
    """A figure that a notebook shows without pyplot, whose list of open figures is global state."""

    def _repr_png_(self) -> bytes:
        return figure_bytes(self, "png", dpi=90)


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def marker(index: int) -> str:
    return MARKERS[index % len(MARKERS)]


def point_style(index: int, size: float = 3.6) -> dict[str, Any]:
    """Return the arguments of `errorbar` for a series. The markers are open, so that short bars show through."""
    return {
        "color": colour(index),
        "marker": marker(index),
        "markersize": size,
        "markerfacecolor": "none",
        "markeredgewidth": 0.8,
        "elinewidth": 0.9,
        "linestyle": "none",
        "zorder": 4,
    }


def new_figure(
    rows: int = 1,
    columns: int = 1,
    size: tuple[float, float] = (6.4, 4.6),
    footnotes: Iterable[str] = (),
    **grid: Any,
) -> tuple[Figure, Any]:
    """Return a figure and its two-dimensional array of axes, with room for a plain-text footnote below."""
    figure = blank_figure(size, footnotes)
    axes = figure.subplots(rows, columns, squeeze=False, **grid)
    for panel in axes.flat:
        style_ticks(panel)
    return figure, axes


def blank_figure(size: tuple[float, float], footnotes: Iterable[str] = ()) -> Figure:
    """Return a figure without axes, with room for a plain-text footnote below."""
    width = int(size[0] * _FOOTNOTE_CHARACTERS_PER_INCH)
    lines = [line for note in footnotes for line in textwrap.wrap(note, width)]
    margin = _FOOTNOTE_LINE_INCHES * len(lines) + 0.06 if lines else 0.0
    height = size[1] + margin
    figure = _ShownFigure(figsize=(size[0], height))
    figure.set_layout_engine("constrained", rect=(0, margin / height, 1, 1 - margin / height))
    if lines:
        figure.text(0.012, 0.05 / height, "\n".join(map(plot_label, lines)), fontsize=7, color="0.3", va="bottom")
    return figure


def ratio_figure(columns: int = 1, size: tuple[float, float] = (6.4, 5.4), note: str = "") -> tuple[Figure, Any, Any]:
    """Return a figure, its main axes and the ratio axes below them, one of each for every column."""
    figure, (main, ratio) = new_figure(2, columns, size, [note], sharex="col", height_ratios=MAIN_TO_RATIO)
    return figure, main, ratio


def style_ticks(axes: Axes) -> None:
    axes.minorticks_on()
    axes.tick_params(which="both", direction="in", top=True, right=True)


def style_ratio(axes: Axes, label: str) -> None:
    """Mark the ratio 1, and name the axis."""
    axes.axhline(1, color=MODEL_COLOUR, linewidth=0.8, zorder=1)
    axes.set_ylabel(label)
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=(1, 2, 2.5, 5, 10)))


def plain_log_ticks(axis: Axis, low: float, high: float) -> None:
    """Label a short logarithmic axis with plain numbers, such as 0.2, 0.5 and 1, unless they would be long."""
    if high < 100 * low and _PLAIN_NUMBERS[0] < low and high < _PLAIN_NUMBERS[1]:
        narrow = high < 6 * low
        axis.set_major_locator(MaxNLocator(5, steps=(1, 2, 5, 10)) if narrow else LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())


def log_range(axes: Axes, values: Array, headroom: float = 0.06) -> None:
    """Make the y axis logarithmic, and just wide enough for the values. Bars and bands may run off it."""
    shown = values[np.isfinite(values) & (values > 0)]
    if shown.size:
        span = max(shown.max() / shown.min(), 2.0)
        low, high = shown.min() / span**0.06, shown.max() * span**headroom
        axes.set(yscale="log", ylim=(low, high))
        plain_log_ticks(axes.yaxis, low, high)


def short_label(text: str) -> str:
    """Return a user's text for an axis, cut where it would leave the plot no room."""
    return plot_label(text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 9]}…{text[-8:]}")


def draw_steps(axes: Axes, low: ArrayLike, high: ArrayLike, values: ArrayLike, **style: Any) -> Any:
    """Draw a binned model as one stepped line, which breaks only where the bins do not touch."""
    order = np.argsort(low)
    left, right, heights = (np.asarray(column, dtype=float)[order] for column in (low, high, values))
    gaps = 2 * (1 + np.flatnonzero(~np.isclose(right[:-1], left[1:], rtol=1e-3, atol=0)))
    x = np.insert(np.column_stack([left, right]).ravel(), gaps, np.nan)
    y = np.insert(np.repeat(heights, 2), gaps, np.nan)
    return axes.plot(x, y, **{"color": MODEL_COLOUR, "linewidth": 1.0, **style})[0]


def monotone_curve(x: Array, y: Array, at: Array) -> Array:
    """Return a smooth line through three or more points in rising `x`, which overshoots none of them.

    It is the piecewise cubic of Fritsch and Butland, SIAM J. Sci. Stat. Comput. 5 (1984) 300. SciPy has it too, but
    takes longer to load than a figure takes to draw.
    """
    width = np.diff(x)
    chord = np.diff(y) / width
    slope = np.zeros(len(x))
    for inner in np.flatnonzero(chord[:-1] * chord[1:] > 0):
        weights = width[inner] + 2 * width[inner + 1], 2 * width[inner] + width[inner + 1]
        slope[inner + 1] = 1 / np.average(1 / chord[inner : inner + 2], weights=weights)
    for end, beside in ((0, 1), (-1, -2)):
        of_parabola = chord[end] + (chord[end] - chord[beside]) * width[end] / (width[end] + width[beside])
        slope[end] = np.clip(of_parabola, min(0, 3 * chord[end]), max(0, 3 * chord[end]))

    piece = np.clip(np.searchsorted(x, at) - 1, 0, len(width) - 1)
    t = (at - x[piece]) / width[piece]
    bend = (1 - t) * (slope[piece] - chord[piece]) - t * (slope[piece + 1] - chord[piece])
    return y[piece] + width[piece] * t * (chord[piece] + (1 - t) * bend)


def legend(axes: Axes, **options: Any) -> None:
    axes.legend(**{"frameon": False, "fontsize": 9, **options})


def clear_legend(axes: Axes, corners: Iterable[Any], **options: Any) -> None:
    """Put the legend in that of the `corners` which is most free, and widen the y range until no line reaches it."""
    box = axes.legend(**{"frameon": False, "fontsize": 9, **options}, loc="upper left")
    width, height = np.divide(box.get_window_extent().size, axes.get_window_extent().size) + _LEGEND_GAP
    axes.get_xlim()  # which settles the automatic range
    drawn = _drawn_points(axes)
    to_share = axes.transData + axes.transAxes.inverted()
    x, y = to_share.transform(drawn[np.isfinite(drawn).all(axis=1)]).T
    y = y.clip(0, 1)

    stretches = {}
    for corner in corners:
        beneath = x < width if "left" in corner else x > 1 - width
        reach = y[beneath] if "upper" in corner else 1 - y[beneath]
        stretches[corner] = max(1.0, reach.max(initial=0) / (1 - min(height, _MOST_LEGEND)))
    corner = min(stretches, key=stretches.__getitem__)
    box.set_loc(corner)
    ends = (0, stretches[corner]) if "upper" in corner else (1 - stretches[corner], 1)
    axes.set_ylim(*to_share.inverted().transform([(0, end) for end in ends])[:, 1])


def _drawn_points(axes: Axes) -> Array:
    """The corners of every line, the middle of each of its pieces, and the ends of the error bars."""
    points = [np.empty((0, 2))]
    for line in axes.lines:
        corners = np.asarray(line.get_xydata())
        points += [corners, (corners[1:] + corners[:-1]) / 2]
    for container in axes.containers:
        if isinstance(container, ErrorbarContainer):
            points += [np.reshape(ends, (-1, 2)) for bars in container.lines[2] for ends in bars.get_segments()]
    return np.vstack(points)


def figure_bytes(figure: Figure, kind: str, dpi: int = _PNG_DPI) -> bytes:
    """Return a figure as a `png` or a `pdf`."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=dpi)
    return buffer.getvalue()


def figure_files(figure: Figure, stem: str) -> dict[str, bytes]:
    """Return the names and the contents of a finished figure's files. Its layout is fixed from then on."""
    return {f"{stem}.png": png_bytes(figure_pixels(figure)), f"{stem}.pdf": figure_bytes(figure, "pdf")}


def figure_pixels(figure: Figure) -> np.ndarray:
    """Draw a finished figure, as [row from the top, column, RGBA]. Its layout is fixed from then on."""
    # The figure is drawn by the renderer that has measured every text, and parsed its mathematics, for the layout.
    canvas = FigureCanvasAgg(figure)
    figure.set_dpi(_PNG_DPI)
    _fix_layout(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())


def png_bytes(pixels: np.ndarray) -> bytes:
    """Return a PNG. The usual compression would take twice as long, for a file that is hardly smaller."""
    buffer = io.BytesIO()
    imsave(buffer, pixels, format="png", origin="upper", dpi=_PNG_DPI, pil_kwargs={"compress_level": 3})
    return buffer.getvalue()


def _fix_layout(figure: Figure) -> None:
    """Lay a figure out once. With a layout engine, each file would take a layout and a trial drawing of its own."""
    engine = figure.get_layout_engine()
    if engine is None:
        return

    # Matplotlib measures every tick for each frame and each label, even an empty one. Only text takes room, though.
    for panel in figure.axes:
        for spine in panel.spines.values():
            spine.set_in_layout(False)
        for axis in (panel.xaxis, panel.yaxis):
            if not axis.get_label_text():
                axis.set_label_coords(0.5, 0.5)
    axes = [axis for panel in figure.axes for axis in (panel.xaxis, panel.yaxis)]
    plain = {axis: axis.get_minor_locator() for axis in axes if _has_plain_minor_ticks(axis)}
    for axis in plain:
        axis.set_minor_locator(NullLocator())
    engine.execute(figure)
    figure.set_layout_engine(None)
    for axis, locator in plain.items():
        axis.set_minor_locator(locator)
        _draw_minor_ticks(axis)
        axis.set_minor_locator(NullLocator())


def _has_plain_minor_ticks(axis: Axis) -> bool:
    """Whether there are minor ticks, and they have neither labels nor a grid."""
    places = list(axis.get_minorticklocs())
    if not (places and axis.axes.axison) or axis.get_minor_ticks(1)[0].gridline.get_visible():
        return False
    return not any(axis.get_minor_formatter().format_ticks(places))


def _draw_minor_ticks(axis: Axis) -> None:
    """Draw the minor ticks of each side as the markers of one line. Matplotlib would make five objects for each."""
    low, high = sorted(axis.get_view_interval())
    places = [place for place in axis.get_minorticklocs() if low <= place <= high]
    tick = axis.get_minor_ticks(1)[0]
    for side, mark in enumerate((tick.tick1line, tick.tick2line)):
        along, across = places, [side] * len(places)
        line = Line2D(along, across) if isinstance(axis, XAxis) else Line2D(across, along)
        line.update_from(mark)
        line.set(clip_on=False, in_layout=False, zorder=axis.get_zorder())
        axis.axes.add_artist(line)
