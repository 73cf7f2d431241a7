"""The bundled measurements."""

from pathlib import Path

from fitkit.data.dataset import Dataset
from fitkit.data.options import Options

BUNDLED = ("baikal", "amanda", "antares", "dumand", "macro", "crouch", "baksan", "l3c")


def bundled_path(source: object) -> Path | None:
    """Return the file of the bundled set that `source` names, if it names one."""
    if not isinstance(source, str) or source.lower() not in BUNDLED:
        return None
    packaged = Path(__file__).parent / "bundled"
    folder = packaged if packaged.is_dir() else Path(__file__).parents[2] / "datasets"
    return folder / f"{source.lower()}.csv"


def bundled_assumptions(dataset: Dataset, options: Options) -> tuple[str, ...]:
    """Put what follows from the options after the first of the set's own lines, so that it stays true."""

    def source(*keys: str) -> str:
        return "as you gave" if all(map(options.explicit, keys)) else "assumed"

    lines, errors = [], []
    if options.relative_error:
        errors.append(f"{100 * options.relative_error:g}% where no bar is drawn ({source('relative_error')})")
    for key, what in (("norm_error", "normalisation"), ("depth_error", "depth scale")):
        if getattr(dataset, key):
            errors.append(f"{100 * getattr(dataset, key):g}% in {what} ({source(key)})")
    if not dataset.at_sea_level and not (dataset.norm_error or dataset.depth_error):
        errors.append("no systematic error")
    if errors:
        switch = ", unless systematics are turned off" * bool(dataset.norm_error or dataset.depth_error)
        lines.append(f"Errors: {', '.join(errors)}{switch}.")
    if not dataset.at_sea_level:
        lines.append(
            f"Threshold {dataset.energy_gev[0]:g} GeV ({source('threshold')}), in {dataset.medium.name} "
            f"({source('medium')})."
        )
        depths = "the listed slant depths"
        if dataset.surface != "given":
            depths = f"slant depths recomputed for {dataset.depth_kmwe:g} km w.e."
        reading = {
            "vertical-equivalent": "The flux is taken as the plotted intensity / cos(theta), with inferred angles",
            "vertical": "The plotted intensities are taken as true vertical ones",
        }.get(dataset.kind, "The plotted intensities are taken as fluxes at inferred angles")
        lines.append(f"{reading}, at {depths.rstrip('.')}.")
    return (*dataset.assumptions[:1], *lines, *dataset.assumptions[1:])
