"""Fit the sea-level spectrum (A0, B0, E_pi, E_K, gamma) to one or more measurements.

The five are nearly degenerate, so B0, E_pi and E_K have priors unless --no-priors is given.

examples:
  fitkit fit baikal amanda antares --out report
  fitkit fit zenith.csv --depth 2.2 --medium sea-water --threshold 20 --norm-error 10% --model transport
  fitkit fit counts.csv --depth 2.6 --model transport --effective-area area.csv --livetime 1d --fix B0,E_pi,E_K
"""

import argparse

from fitkit.api.analysis import WRITTEN_KEYS
from fitkit.api.fit import fit
from fitkit.cli import flags
from fitkit.cli.data_options import add_data_arguments, typed_fit
from fitkit.cli.output import Output, check_out_folder, write_out_folder
from fitkit.report.blocks import as_text
from fitkit.report.fit_views import fit_blocks, short_warnings
from fitkit.report.folder import FIT_FILES, write_fit_report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_arguments(parser)
    flags.add_flags(parser, WRITTEN_KEYS)
    parser.add_argument("--out", metavar="DIR", help="write report.html, the JSON, CSV and LaTeX tables, and figures")


def run(args: argparse.Namespace) -> Output:
    check_out_folder(args, FIT_FILES)
    datasets, keywords = typed_fit(args)
    record = fit(datasets, **keywords).record
    text = as_text(fit_blocks(record, args.verbose)) + write_out_folder(args, write_fit_report, record)
    return Output(record.to_dict(), text, 0 if record.valid else 1, short_warnings=short_warnings(record))
