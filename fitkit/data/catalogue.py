"""The bundled measurements, and the bundled fit to them."""

from pathlib import Path

from fitkit.data.dataset import Dataset
from fitkit.data.options import LoadOptions
from fitkit.errors import InputError
from fitkit.files import PathLike

BUNDLED = (
    *("baikal", "amanda", "antares", "dumand", "macro", "crouch", "baksan"),
    *("l3c", "l3c-full", "deis", "mutron", "kiel-desy"),
)
WORLD = "world"
_SYSTEMATICS = {
    "norm_error": "normalisation",
    "depth_error": "depth scale",
    "tilt_error": "tilt",
    "energy_scale_error": "energy scale",
}


def bundled_path(source: object) -> Path | None:
    """Return the file of the bundled set that `source` names, if it names one."""
    if not isinstance(source, str) or source.lower() not in BUNDLED:
        return None
    return _folder() / f"{source.lower()}.csv"


def saved_fit_path(source: PathLike) -> PathLike:
    """Return the file of the bundled fit if `source` is the text "world", and else `source` itself."""
    if source != WORLD:
        return source
    bundled = _folder() / f"{WORLD}.json"
    if Path(WORLD).exists():
        raise InputError(
            f"{WORLD} names the bundled fit, and also a file or folder here: write ./{WORLD} for yours, or "
            f"{bundled} for the bundled one"
        )
    return bundled


def _folder() -> Path:
    packaged = Path(__file__).parent / "bundled"
    return packaged if packaged.is_dir() else Path(__file__).parents[2] / "datasets"


def bundled_assumptions(dataset: Dataset, options: LoadOptions) -> tuple[str, ...]:
    """Put what follows from the options after the first of the set's own lines, so that it stays true."""

    def marked(key: str, text: str) -> str:
        return f"{text} (as you gave)" if options.explicit(key) else text

    lines, assumed = [], []
    if not dataset.at_sea_level:
        assumed.append(marked("threshold", f"a threshold of {dataset.energy_gev[0]:g} GeV"))
        assumed.append(marked("medium", dataset.medium.name))
    if options.relative_error and not dataset.at_sea_level:
        assumed.append(marked("relative_error", f"{100 * options.relative_error:g}% errors where no bar is drawn"))
    if assumed:
        lines.append(f"Assumed: {', '.join(assumed)}.")
    systematics = [
        marked(key, f"{100 * getattr(dataset, key):g}% in {what}")
        for key, what in _SYSTEMATICS.items()
        if getattr(dataset, key)
    ]
    if systematics:
        lines.append(f"Assumed systematic errors, unless turned off: {', '.join(systematics)}.")
    if not dataset.at_sea_level:
        depths = "the listed slant depths"
        if dataset.surface != "given":
            depths = f"slant depths recomputed for {dataset.depth_kmwe:g} km w.e."
        reading = {
            "vertical-equivalent": "Flux = plotted intensity / cos(theta), with inferred angles",
            "vertical": "The plotted intensities are taken as true vertical ones",
        }.get(dataset.kind, "The plotted intensities are taken as fluxes at inferred angles")
        lines.append(f"{reading}, at {depths.rstrip('.')}.")
    return (*dataset.assumptions[:1], *lines, *dataset.assumptions[1:])
