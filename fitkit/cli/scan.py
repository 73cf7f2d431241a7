"""Fit once for each value of one choice, and quote every flux at one energy.

NAME is any flag that describes the data or the fit, a parameter to hold, loss_scale.PROCESS, or the cut cos_low.
DATA may be one analysis file, NAME.toml.

examples:
  fitkit scan zenith.csv --depth 2.2 --over threshold=10,20,50,100 --out scan
  fitkit scan baikal --over loss_scale.photonuclear=0.85,1,1.15 --quote-energy 3TeV
  fitkit scan analysis.toml --over spectrum=kbs,gaisser,lvd --fix B0,E_pi,E_K
"""

import argparse
import re
from typing import Any

from fitkit.api.scan import scan
from fitkit.cli import flags
from fitkit.cli.analysis import typed_analysis
from fitkit.cli.data_options import add_data_arguments
from fitkit.cli.output import Output, check_out_folder, write_out_folder
from fitkit.data.options import OPTIONS
from fitkit.errors import InputError
from fitkit.fitting.problem.keywords import KEYWORDS
from fitkit.report.blocks import as_text
from fitkit.report.folder import SCAN_FILES, write_scan_report
from fitkit.report.scan_views import scan_blocks, scan_warnings

_WORDS = {"true": True, "false": False}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_arguments(parser)
    flags.add_flags(parser, KEYWORDS)
    add = parser.add_argument
    add("--over", type=_choice, action="append", metavar="NAME=V1,V2", help="what to scan, and its values")
    add("--workers", type=int, metavar="N", help="processes (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--out", metavar="DIR", help="write report.html, the JSON, a CSV, the figure and analysis.toml")


def run(args: argparse.Namespace) -> Output:
    check_out_folder(args, SCAN_FILES)
    analysis = typed_analysis(args)
    name, values = None, None
    if args.over:
        if len(args.over) > 1:
            raise InputError("a scan changes one thing at a time: give `over` once")
        name, values = args.over[0]
        if (name in OPTIONS or name in KEYWORDS) and getattr(args, name, None) is not None:
            raise InputError(f"`{name}` is scanned, so the value that you gave it would not be used: drop that")
    elif "scan" not in analysis.studies:
        raise InputError('say what to scan, as in `over="threshold=10,20,50"`')
    record = scan(analysis, name, values, workers=args.workers, scheduler=args.scheduler).record  # type: ignore[arg-type]
    text = as_text(scan_blocks(record, args.verbose))
    status = 2
    if record.fitted:
        text += write_out_folder(args, write_scan_report, record)
        status = 0 if all(row.valid for row in record.fitted) else 1
    return Output(record.to_dict(), text, status, short_warnings=scan_warnings(record, verbose=False).lines)


def _choice(text: str) -> tuple[str, list[Any]]:
    """Parse `threshold=10,20,50`."""
    name, _, listed = text.partition("=")
    words = [word.strip() for word in listed.split(",")]
    if not name or not all(words):
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE[,VALUE...], not {text!r}")
    if "[" not in name:
        name = name.replace("-", "_")
    if name in ("depth", "threshold", "height", "livetime", "altitude", "quote_energy"):
        flags.quantities(listed)  # which refuses 1,2TeV as unclear
    return name, [_value(word) for word in words]


def _value(word: str) -> Any:
    if re.fullmatch(r"[-+]?\d{1,15}", word):
        return int(word)
    try:
        return float(word)
    except ValueError:
        return _WORDS.get(word.lower(), word)
