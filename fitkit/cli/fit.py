"""Fit A0, B0, E_pi, E_K and gamma to one or more measurements.

The five are nearly degenerate, so B0, E_pi and E_K have priors unless --no-priors is given. Each
parameter comes with its profile interval and a status that says whether the data determine it.

examples:
  fitkit fit baikal --out report/
  fitkit fit baikal amanda antares --model transport
  fitkit fit zenith.csv --depth 2.2 --threshold 20 --fix B0,E_pi,E_K
"""

import argparse

from fitkit.api.fit import fit
from fitkit.cli.data_options import add_data_arguments, load_datasets
from fitkit.cli.model_options import add_fit_arguments, fit_arguments_from
from fitkit.cli.output import Output, prepare_folder, written
from fitkit.report import summary


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_arguments(parser)
    add_fit_arguments(parser)
    parser.add_argument("--out", metavar="DIR", help="write the JSON, a CSV of the points, a LaTeX table and figures")


def run(args: argparse.Namespace) -> Output:
    prepare_folder(args.out, inputs=args.data, outputs=["fit.csv", "fit.json"])
    result = fit(load_datasets(args), **fit_arguments_from(args))
    document = result.to_dict()
    report = summary.as_text(summary.fit_sections(document))
    paths = result.write_report(args.out) if args.out else []
    return Output(document, report + written(paths), 0 if result.valid else 1)
