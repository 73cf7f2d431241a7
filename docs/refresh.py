"""Redraw the manual's pictures, and rewrite what the tutorial's commands print. Run: python docs/refresh.py"""

import contextlib
import io
import re
import shlex
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import fitkit
from fitkit.cli.main import main

DOCS = Path(__file__).resolve().parent
TUTORIAL = DOCS / "tutorial.md"

_FILE_OR_COMMAND = re.compile(
    r"`(?P<name>[\w.]+)`:\n\n```(?:text|toml)\n(?P<content>.*?)```|```console\n\$ fitkit (?P<words>[^\n]*)\n.*?```",
    re.DOTALL,
)
_HOW_IT_WAS_READ = re.compile(r"^Read \w+ as:\n(?:  .*\n)+(?:\nAdd --verbose.*\n)?", re.MULTILINE)
_DPI = 110
_PALETTE_COLOURS = 128


def replayed(page: str) -> str:
    """Follow a page in the current folder, and return it with what its commands print now.

    A block after a file's name and a colon is saved as that file. Only the first screen shows how a file was read.
    """

    def follow(block: re.Match[str]) -> str:
        if block["name"]:
            Path(block["name"]).write_text(block["content"], encoding="utf-8")
            return block[0]
        screen = io.StringIO()
        with contextlib.redirect_stdout(screen), contextlib.redirect_stderr(screen):
            status = main(shlex.split(block["words"]))
        if status != 0:
            raise RuntimeError(f"fitkit {block['words']}\n{screen.getvalue()}")
        shown = screen.getvalue()
        if block.start() > page.index("```console"):
            shown = _HOW_IT_WAS_READ.sub("...\n", shown)
        return f"```console\n$ fitkit {block['words']}\n{shown}```"

    return _FILE_OR_COMMAND.sub(follow, page)


def figures() -> dict[str, Figure]:
    """Return each picture by its path in docs/. The tutorial's files must be in the current folder."""
    three = fitkit.fit(["baikal", "amanda", "antares"])
    own = fitkit.FitResult.load("report/fit.json")
    return {
        "fit.png": three.plot(),
        "pictures/depth-intensity.png": three.plot_depth_intensity(),
        "pictures/nuisances.png": three.plot_nuisances(),
        "pictures/correlations.png": three.plot_correlations(),
        "pictures/prediction.png": own.plot_prediction(np.linspace(0.4, 1, 30), depth=3.5, medium="sea-water"),
        "pictures/tutorial-fit.png": own.plot(),
        "pictures/tutorial-spectrum.png": own.plot_spectrum(),
        "pictures/budget.png": fitkit.crosscheck("baikal").plot(),
    }


def save_small(figure: Figure, path: Path) -> None:
    """Write a PNG with a palette, which takes a third of the space."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=_DPI)
    picture = Image.open(buffer).convert("RGB").quantize(_PALETTE_COLOURS, Image.Quantize.MAXCOVERAGE)
    picture.save(path, optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        TUTORIAL.write_text(replayed(TUTORIAL.read_text(encoding="utf-8")), encoding="utf-8")
        for name, figure in figures().items():
            save_small(figure, DOCS / name)
