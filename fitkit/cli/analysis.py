"""The arguments of a command that fits, where DATA may be an analysis file. A flag beside that file wins."""

import argparse

from fitkit.cli import data_options
from fitkit.cli.flags import typed_values
from fitkit.cli.output import note_users_texts
from fitkit.data.dataset import Dataset
from fitkit.data.options import OPTIONS
from fitkit.errors import warn
from fitkit.fitting.problem.keywords import KEYWORDS, FitKeywords
from fitkit.fitting.results.as_prior import with_earlier_fit
from fitkit.fitting.results.messages import without_systematics
from fitkit.report.fit_views import users_texts
from fitkit.studies.analysis import Analysis, as_analysis


def typed_analysis(args: argparse.Namespace) -> Analysis:
    """Return the analysis that DATA and the flags describe, with nothing loaded yet."""
    flags = typed_values(args, OPTIONS)
    flags = {key: ",".join(value) if isinstance(value, list) else value for key, value in flags.items()}
    analysis = as_analysis(args.data, typed_values(args, KEYWORDS)).with_load_keywords(flags)
    if analysis.keywords.get("systematics") is False:
        warn(without_systematics(flags))
    return analysis


def loaded_fit(args: argparse.Namespace, analysis: Analysis) -> tuple[list[Dataset], FitKeywords]:
    """Return the data and the keywords of the analysis that was typed."""
    if analysis.path is None:
        return data_options.typed_fit(args)
    analysis.require_whole()
    datasets = analysis.datasets()
    note_users_texts(args, users_texts(datasets))
    return datasets, with_earlier_fit(analysis.keywords)
