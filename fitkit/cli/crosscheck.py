"""Fit, fit again under each variation, and add up the shifts: a systematic budget.

Only what is uncertain for these data enters the total. --verbose lists every variation, and what was not varied.
DATA may be one analysis file, NAME.toml.

examples:
  fitkit crosscheck baikal --out budget
  fitkit crosscheck zenith.csv --depth 2.2 --model transport --vary photonuclear=0.05,threshold=0
"""

import argparse
from functools import partial

from fitkit.api.crosscheck import crosscheck
from fitkit.cli import flags
from fitkit.cli.analysis import loaded_fit, typed_analysis
from fitkit.cli.data_options import add_data_arguments
from fitkit.cli.output import Output, check_out_folder, write_out_folder
from fitkit.fitting.problem.keywords import KEYWORDS
from fitkit.report.blocks import as_text
from fitkit.report.budget_views import budget_blocks, budget_warnings
from fitkit.report.folder import BUDGET_FILES, write_budget_report
from fitkit.studies.groups.catalogue import GROUPS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_arguments(parser)
    flags.add_flags(parser, KEYWORDS)
    names = {name.replace(" ", "_"): group.size_below is not None for name, group in GROUPS.items()}
    parser.add_argument(
        "--vary",
        type=flags.pairs,
        action=flags.Pairs,
        metavar="GROUP=SIZE",
        help=f"set the size of {', '.join(name for name, has_size in names.items() if has_size)}; or give 1 to count "
        f"{', '.join(name for name, has_size in names.items() if not has_size)}; 0 drops a group",
    )
    parser.add_argument("--out", metavar="DIR", help="write report.html, the JSON, a CSV, the figure and analysis.toml")


def run(args: argparse.Namespace) -> Output:
    check_out_folder(args, BUDGET_FILES)
    analysis = typed_analysis(args).with_study("crosscheck", vary=args.vary)
    analysis.require_whole("crosscheck")
    choices = analysis.studies["crosscheck"]
    datasets, keywords = loaded_fit(args, analysis)
    budget = crosscheck(datasets, **choices, **keywords).record
    text = as_text(budget_blocks(budget, args.verbose))
    text += write_out_folder(args, partial(write_budget_report, choices=choices), budget)
    status = 0 if budget.baseline.valid else 1
    return Output(budget.to_dict(), text, status, short_warnings=budget_warnings(budget, verbose=False).lines)
