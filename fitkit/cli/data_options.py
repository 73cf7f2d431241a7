"""The arguments that say which data to load, and how to read them."""

import argparse
from collections import Counter
from collections.abc import Iterator
from typing import Any

from fitkit.cli.flags import typed_values
from fitkit.cli.output import note_users_texts
from fitkit.data.catalogue import bundled_path
from fitkit.data.dataset import Dataset
from fitkit.data.idle_options import options_for_set
from fitkit.data.loading import load
from fitkit.data.options import DETECTOR, FILE, OPTIONS, SITE
from fitkit.data.readers.parts import locate
from fitkit.data.sidecar import find_sidecar, read_toml
from fitkit.errors import InputError
from fitkit.fitting.problem.keywords import KEYWORDS, FitKeywords
from fitkit.fitting.problem.priors import as_mapping, earlier_inputs
from fitkit.fitting.results.as_prior import with_earlier_fit
from fitkit.report.fit_views import users_texts

_DESCRIPTIONS = {SITE: "Each flag overrides the key of the same name in the TOML file beside the data."}


def add_data_arguments(parser: argparse.ArgumentParser) -> None:
    """Add DATA... and every loading flag."""
    parser.add_argument(
        "data", nargs="+", metavar="DATA", help="a name from 'fitkit datasets', or a file: a table, HEPData or ROOT"
    )
    groups = {title: parser.add_argument_group(title, _DESCRIPTIONS.get(title)) for title in (SITE, DETECTOR, FILE)}
    for key, option in OPTIONS.items():
        flag, text = "--" + key.replace("_", "-"), option.help.replace("%", "%%")
        if key in ("columns", "correlated"):  # a second flag adds to the first, as when advice is followed twice
            groups[option.group].add_argument(flag, metavar=option.metavar, help=text, action="append")
        elif option.metavar:
            groups[option.group].add_argument(flag, metavar=option.metavar, help=text)
        else:
            groups[option.group].add_argument(flag, action="store_true", default=None, help=text)


def load_datasets(args: argparse.Namespace) -> list[Dataset]:
    """Load every DATA with the flags that apply to it."""
    sources = list(args.data)
    _refuse_repeats(sources)
    note_users_texts(args, _sidecar_texts(sources))
    flags = {key: getattr(args, key) for key in OPTIONS}
    flags = {key: ",".join(value) if isinstance(value, list) else value for key, value in flags.items()}
    datasets = [load(source, **options_for_set(source, sources, flags)) for source in sources]
    note_users_texts(args, users_texts(datasets))
    names = Counter(dataset.name for dataset in datasets)
    return [
        dataset.replace(name=source) if names[dataset.name] > 1 else dataset
        for source, dataset in zip(sources, datasets, strict=True)
    ]


def typed_fit(args: argparse.Namespace) -> tuple[list[Dataset], FitKeywords]:
    """Return the data and the keywords of a command that fits."""
    datasets = load_datasets(args)
    keywords = with_earlier_fit(typed_values(args, KEYWORDS))
    prior: Any = keywords.get("prior_from") or {}  # its file is open by now
    earlier = earlier_inputs(as_mapping(prior) or {})
    if earlier:
        note_users_texts(args, users_texts(earlier.datasets))
    return datasets, keywords


def _refuse_repeats(sources: list[str]) -> None:
    """One file has many names: z.csv, ./z.csv, and each link to it."""
    seen = set()
    for source in sources:
        path, part = locate(bundled_path(source) or source)
        identity = (path.stat().st_dev, path.stat().st_ino or path.resolve(), part)
        if identity in seen:
            raise InputError(f"{source} is given twice, so its points would count twice: give it once")
        seen.add(identity)


def _sidecar_texts(sources: list[str]) -> Iterator[str]:
    """The names and paths in the TOML files beside the data, which a refusal to load may repeat."""
    for source in sources:
        path, _ = locate(bundled_path(source) or source)
        sidecar = find_sidecar(path)
        if sidecar is not None:
            yield from map(str, read_toml(sidecar).values())
