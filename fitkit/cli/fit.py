"""Fit the sea-level spectrum (A0, B0, E_pi, E_K, gamma) to one or more measurements.

The five are nearly degenerate, so B0, E_pi and E_K have priors unless --no-priors is given.
DATA may be one analysis file, NAME.toml, such as --out writes. A flag beside it wins.

examples:
  fitkit fit baikal amanda antares --out report
  fitkit fit zenith.csv --depth 2.2 --medium sea-water --threshold 20 --norm-error 10% --model transport
  fitkit fit counts.csv --depth 2.6 --model transport --effective-area area.csv --livetime 1d --fix B0,E_pi,E_K
"""

import argparse
from pathlib import Path

from fitkit.api.fit import fit
from fitkit.cli import flags
from fitkit.cli.analysis import loaded_fit, typed_analysis
from fitkit.cli.data_options import add_data_arguments
from fitkit.cli.output import Output, check_out_folder, input_files, write_out_folder, written
from fitkit.errors import InputError
from fitkit.files import require_writable
from fitkit.fitting.problem.keywords import KEYWORDS
from fitkit.report.blocks import as_text
from fitkit.report.fit_views import fit_blocks, short_warnings
from fitkit.report.folder import FIT_FILES, write_fit_report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_arguments(parser)
    flags.add_flags(parser, KEYWORDS)
    parser.add_argument("--out", metavar="DIR", help="write report.html, the JSON, tables, figures and analysis.toml")
    parser.add_argument("--hepdata", metavar="DIR", help="write a HEPData submission")


def run(args: argparse.Namespace) -> Output:
    check_out_folder(args, FIT_FILES)
    if args.hepdata is not None:
        _check_hepdata_folder(args)
    datasets, keywords = loaded_fit(args, typed_analysis(args))
    record = fit(datasets, **keywords).record
    text = as_text(fit_blocks(record, args.verbose)) + write_out_folder(args, write_fit_report, record)
    if args.hepdata is not None:
        from fitkit.report.hepdata import write_hepdata

        text += written(write_hepdata(record, args.hepdata, input_files(args)))
    return Output(record.to_dict(), text, 0 if record.valid else 1, short_warnings=short_warnings(record))


def _check_hepdata_folder(args: argparse.Namespace) -> None:
    from fitkit.report.hepdata import HEPDATA_FILES  # YAML is slow to load

    require_writable(args.hepdata, HEPDATA_FILES, input_files(args))
    if args.out is not None and Path(args.out).resolve().is_relative_to(Path(args.hepdata).resolve()):
        raise InputError("HEPData rejects a submission with other files in it: give `hepdata` a folder of its own")
