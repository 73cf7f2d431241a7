"""The arguments that say which data to load, and how to read them."""

import argparse
from collections import Counter

from fitkit.data.catalogue import bundled_path
from fitkit.data.dataset import Dataset
from fitkit.data.loading import load
from fitkit.data.options import DECLARED_KINDS
from fitkit.errors import InputError

# These override what any set says, a bundled one too.
_MEASUREMENT = {
    "depth": ("KMWE", "vertical depth in km w.e., or with a unit: 2200mwe, or the geometric 2475m"),
    "threshold": ("GEV", "muon energy threshold in GeV (default 10), or with a unit: 1TeV"),
    "medium": ("NAME", "water (default), ice, sea-water, standard-rock, or a TOML file that describes one"),
    "surface": ("NAME", "flat (default) or curved, to compute slant depths; given, to keep the listed ones"),
    "norm_error": ("FRACTION", "error of each set's normalisation, such as 0.25 or 25%%"),
    "depth_error": ("FRACTION", "error of each set's depth scale, such as 2%%"),
}
# These describe a file, so they pass over bundled sets that are fitted beside the user's own.
_FILE = {
    "kind": ("KIND", f"{', '.join(DECLARED_KINDS)}; needed only where the columns do not tell"),
    "relative_error": ("FRACTION", "error of the points that have no bar, such as 5%%"),
    "columns": ("NAMES", "a name for each column (cos_theta,flux,error,skip), or pairs (flux=Rate,error=4)"),
    "flux_unit": ("UNIT", "such as 'm-2 s-1 sr-1' (default cm-2 s-1 sr-1, per GeV if differential)"),
    "angle_unit": ("UNIT", "cos, deg or rad"),
    "depth_unit": ("UNIT", "of a depth column: kmwe (default), mwe, hg/cm2, g/cm2, or the geometric m, km"),
    "energy_unit": ("UNIT", "of an energy or threshold column: GeV (default) or TeV"),
    "flip_zenith": ("", "down-going muons have cos(theta) = -1, or 180 degrees, in the file"),
    "decimal": ("MARK", "point or comma, where a number such as 1,234 leaves it open"),
    "exposure": ("CM2_S_SR", "for counts: area x time x solid angle of every bin, if no column gives it"),
    "response": ("FILE", "for counts: the probability [i, j] that a muon of bin j is counted in bin i"),
    "covariance": ("FILE", "the full covariance, in the order and the unit of the data's rows"),
    "correlated": ("LABELS", "the labelled errors that are correlated between points, or none"),
    "name": ("TEXT", "what the result calls the set (default: the file's stem)"),
}


def add_data_arguments(parser: argparse.ArgumentParser) -> None:
    """Add DATA... and every loading flag."""
    parser.add_argument(
        "data",
        nargs="+",
        metavar="DATA",
        help="a name from `fitkit datasets`, a text table, .xlsx, HEPData YAML or CSV, or FILE.root:NAME",
    )
    group = parser.add_argument_group(
        "data", "Each flag overrides the key of the same name in the TOML file beside the data."
    )
    for key, (metavar, text) in (_MEASUREMENT | _FILE).items():
        flag = "--" + key.replace("_", "-")
        if metavar:
            group.add_argument(flag, metavar=metavar, help=text)
        else:
            group.add_argument(flag, action="store_true", default=None, help=text)


def load_datasets(args: argparse.Namespace) -> list[Dataset]:
    """Load every DATA with the flags that apply to it."""
    sources = list(args.data)
    for source, count in Counter(str(bundled_path(source) or source) for source in sources).items():
        if count > 1:
            raise InputError(f"{source} is given twice, so its points would count twice: give it once")
    has_files = not all(map(bundled_path, sources))
    datasets = []
    for source in sources:
        keys = _MEASUREMENT if has_files and bundled_path(source) else _MEASUREMENT | _FILE
        datasets.append(load(source, **{key: getattr(args, key) for key in keys}))
    names = Counter(dataset.name for dataset in datasets)
    return [
        dataset.replace(name=source) if names[dataset.name] > 1 else dataset
        for source, dataset in zip(sources, datasets, strict=True)
    ]
