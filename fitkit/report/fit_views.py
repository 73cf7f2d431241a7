"""A fit as text for a screen, and as HTML for a notebook."""

from collections.abc import Iterable, Iterator

from fitkit.data.dataset import Dataset
from fitkit.fitting.results.record import FitRecord
from fitkit.report.blocks import Block, Lines, as_folded_html, as_text
from fitkit.report.detail_blocks import detail_blocks, provenance_blocks
from fitkit.report.summary_blocks import summary_blocks
from fitkit.text import SCREEN_WIDTH, packed

# The summary says these itself, so that their warnings would be repeats.
_TOPICS_IN_SUMMARY = ("poor fit", "tension", "upper limit")


def fit_text(record: FitRecord, verbose: bool = False) -> str:
    """Return one screen with the warnings in brief, or everything."""
    return as_text([*fit_blocks(record, verbose), warning_block(record, verbose)])


def fit_html(record: FitRecord) -> str:
    """Return the summary and the warnings, with the rest folded away below them."""
    summary: list[Block] = [*summary_blocks(record), warning_block(record, verbose=False)]
    details: list[Block] = [*detail_blocks(record), *provenance_blocks(record)]
    return as_folded_html(summary, details)


def fit_blocks(record: FitRecord, verbose: bool) -> list[Block]:
    """Return all but the warnings, which a command prints apart."""
    if verbose:
        return [*summary_blocks(record), *detail_blocks(record), *provenance_blocks(record)]
    return [*summary_blocks(record), *own_files(record)]


def own_files(record: FitRecord) -> list[Block]:
    """Return how the user's own files were read, which is where a mistake would show."""
    fits = [fitted for fitted in record.dataset_fits if fitted.data.source_files and fitted.data.understood]
    return [Lines(f"Read {fitted.name} as:", packed(fitted.data.understood, SCREEN_WIDTH - 2)) for fitted in fits]


def short_warnings(record: FitRecord, said: tuple[str, ...] = _TOPICS_IN_SUMMARY) -> list[str]:
    """Return the short form of each warning, but for those whose topic is `said` already."""
    shorts = [warning.short for warning in record.warnings if warning.topic not in said]
    return [short for short in dict.fromkeys(shorts) if short]


def warning_block(record: FitRecord, verbose: bool) -> Lines:
    if verbose:
        return Lines("Warnings", list(dict.fromkeys(warning.text for warning in record.warnings)))
    return Lines("Warnings", short_warnings(record))


def users_texts(datasets: Iterable[Dataset]) -> Iterator[str]:
    """Yield the words of a user that messages about these datasets may repeat."""
    for data in datasets:
        yield from (data.name, data.credit, data.origin, data.medium.name)
        yield from (*data.assumptions, *data.correlated_errors, *data.bin_columns, *data.source_files)
