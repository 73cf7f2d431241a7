"""Recompute the paper's tables, measure each accuracy that it claims, and redraw its figures.

Without --out nothing is drawn, and the answer comes in seconds. --verbose prints every table.

examples:
  fitkit reproduce
  fitkit reproduce --out paper/
"""

import argparse
from pathlib import Path

from fitkit.cli.output import Output
from fitkit.files import require_writable
from fitkit.paper.record import compute_record
from fitkit.paper.summary import full_text, summary_blocks
from fitkit.report.blocks import as_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", metavar="DIR", help="write report.html, the JSON, every table and every figure")


def run(args: argparse.Namespace) -> Output:
    if args.out:
        require_writable(args.out, [])
    record = compute_record(progress=True)
    parts = [full_text(record) if args.verbose else as_text(summary_blocks(record))]
    if args.out:
        from fitkit.paper.folder import write_paper_report

        paths = write_paper_report(record, args.out, progress=True, command=args.command_line)
        parts.append(f"Wrote {len(paths)} files. Open {Path(args.out, 'report.html')} for every table and figure.")
    elif not args.verbose:
        parts.append("Add --verbose for every table and claim, or --out DIR for a report with the 15 figures.")
    return Output(record.to_dict(), "\n\n".join(parts))
