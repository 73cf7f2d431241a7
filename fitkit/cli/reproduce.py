"""Recompute the paper's tables, measure each accuracy that it claims, and redraw its figures.

Without --out nothing is drawn, and the answer comes in seconds.

examples:
  fitkit reproduce
  fitkit reproduce --out paper/
"""

import argparse

from fitkit.cli.output import Output, prepare_folder
from fitkit.paper.reproduction import reproduce


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", metavar="DIR", help="write the JSON, the report, every table and every figure")


def run(args: argparse.Namespace) -> Output:
    prepare_folder(args.out)
    paper = reproduce(progress=True)
    closing = f"\n\nWrote {len(paper.write_report(args.out, progress=True))} files to {args.out}" if args.out else ""
    return Output(paper.to_dict(), repr(paper) + closing)
