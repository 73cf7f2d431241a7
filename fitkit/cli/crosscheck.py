"""Fit, fit again under each variation, and add up the shifts: a systematic budget.

Only what is uncertain for these data enters the total. --verbose lists every variation, and what was not varied.

examples:
  fitkit crosscheck baikal --out budget
  fitkit crosscheck zenith.csv --depth 2.2 --model transport --vary photonuclear=0.05,threshold=0
"""

import argparse

from fitkit.api.analysis import WRITTEN_KEYS
from fitkit.api.crosscheck import crosscheck
from fitkit.cli import flags
from fitkit.cli.data_options import add_data_arguments, typed_fit
from fitkit.cli.output import Output, check_out_folder, write_out_folder
from fitkit.report.blocks import as_text
from fitkit.report.budget_views import budget_blocks, budget_warnings
from fitkit.report.folder import BUDGET_FILES, write_budget_report
from fitkit.studies.groups.catalogue import GROUPS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_arguments(parser)
    flags.add_flags(parser, WRITTEN_KEYS)
    names = {name.replace(" ", "_"): group.size_below is not None for name, group in GROUPS.items()}
    parser.add_argument(
        "--vary",
        type=flags.pairs,
        action=flags.Pairs,
        metavar="GROUP=SIZE",
        help=f"set the size of {', '.join(name for name, has_size in names.items() if has_size)}; or give 1 to count "
        f"{', '.join(name for name, has_size in names.items() if not has_size)}; 0 drops a group",
    )
    parser.add_argument("--out", metavar="DIR", help="write report.html, the JSON, a CSV and the figure")


def run(args: argparse.Namespace) -> Output:
    check_out_folder(args, BUDGET_FILES)
    datasets, keywords = typed_fit(args)
    budget = crosscheck(datasets, vary=args.vary, **keywords).record
    text = as_text(budget_blocks(budget, args.verbose)) + write_out_folder(args, write_budget_report, budget)
    status = 0 if budget.baseline.valid else 1
    return Output(budget.to_dict(), text, status, short_warnings=budget_warnings(budget, verbose=False).lines)
