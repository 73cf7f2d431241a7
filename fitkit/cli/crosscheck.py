"""Fit, fit again under each variation, and give the shifts of the parameters with their total.

The variations are the model, the effective cosine, the surface, the medium, the threshold, the depth
scale, each energy loss, the priors, the reading of vertical-equivalent data, and each dataset left out.

examples:
  fitkit crosscheck baikal
  fitkit crosscheck zenith.csv --depth 2.2 --model transport --out budget/
"""

import argparse

from fitkit.api.crosscheck import crosscheck, sections
from fitkit.cli.data_options import add_data_arguments, load_datasets
from fitkit.cli.fit_options import add_fit_arguments, fit_arguments_from
from fitkit.cli.output import Output, prepare_folder, written
from fitkit.report.summary import as_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_arguments(parser)
    add_fit_arguments(parser)
    parser.add_argument("--out", metavar="DIR", help="write the JSON, a CSV and the figure")


def run(args: argparse.Namespace) -> Output:
    prepare_folder(args.out, inputs=args.data, outputs=["crosscheck.csv"])
    budget = crosscheck(load_datasets(args), **fit_arguments_from(args))
    document = budget.to_dict()
    paths = budget.write_report(args.out) if args.out else []
    return Output(document, as_text(sections(document)) + written(paths), 0 if budget.baseline.valid else 1)
