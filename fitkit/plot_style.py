"""The look that the figures share, set on each figure and never globally."""

import io
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fitkit.files import atomic_file
from fitkit.text import plot_label

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = ("o", "s", "D", "^", "v", "P", "X", "<")

FLUX_UNIT = r"cm$^{-2}$ s$^{-1}$ sr$^{-1}$"
COS_THETA = r"$\cos\theta$"
SLANT_DEPTH = "Slant depth (km w.e.)"

_FOOTNOTE_LINE_INCHES = 0.135


class _ShownFigure(Figure):
    """A figure that a notebook shows without pyplot, whose list of open figures is global state."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=90)
        return buffer.getvalue()


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def new_figure(
    rows: int = 1,
    columns: int = 1,
    size: tuple[float, float] = (6.4, 4.6),
    footnotes: Iterable[str] = (),
    **grid: Any,
) -> tuple[Figure, Any]:
    """Return a figure and its two-dimensional array of axes, with room for plain-text footnotes below."""
    lines = [line for note in footnotes for line in textwrap.wrap(note, int(size[0] * 18))]
    margin = _FOOTNOTE_LINE_INCHES * len(lines) + 0.06 * bool(lines)
    height = size[1] + margin
    figure = _ShownFigure(figsize=(size[0], height))
    figure.set_layout_engine("constrained", rect=(0, margin / height, 1, 1 - margin / height))
    axes = figure.subplots(rows, columns, squeeze=False, **grid)
    for panel in axes.flat:
        panel.minorticks_on()
        panel.tick_params(which="both", direction="in", top=True, right=True)
    if lines:
        figure.text(0.012, 0.05 / height, "\n".join(map(plot_label, lines)), fontsize=7, color="0.3", va="bottom")
    return figure, axes


def legend(axes: Axes, **options: Any) -> None:
    axes.legend(**{"frameon": False, "fontsize": 9, **options})


def save_figure(figure: Figure, stem: Path) -> list[Path]:
    """Write a PNG and a PDF atomically, and return their paths."""
    paths = [stem.with_name(f"{stem.name}.{kind}") for kind in ("png", "pdf")]
    for path in paths:
        with atomic_file(path) as stream:
            figure.savefig(stream, format=path.suffix[1:], dpi=200)
    return paths
