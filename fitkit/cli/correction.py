"""Compute C_f = I_cl / I_fl from a survival table, and fit the paper's polynomial and loss slopes to it.

The file that --out writes plugs into the analytic model with --correction. A figure that sets it against
the paper's C_f is written beside it.

examples:
  fitkit survival --medium ice --out ice.npz
  fitkit correction ice.npz --out ice-cf.json
  fitkit correction --set gamma=3.0 --depth 1.15
"""

import argparse
from pathlib import Path

import numpy as np

from fitkit.cli import flags
from fitkit.cli.output import Output, written
from fitkit.errors import InputError, warn
from fitkit.files import require_writable, to_json, write_folder
from fitkit.fitting.problem import idle
from fitkit.fitting.problem.keywords import KEYWORDS
from fitkit.models.analytic.correction import Correction
from fitkit.models.analytic.correction_fit import fit_correction
from fitkit.models.table.model import bundled_table
from fitkit.physics.losses.linear import TWO_SLOPES
from fitkit.propagation.monte_carlo.survival_table import SurvivalTable
from fitkit.text import one_line, text_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "table", nargs="?", metavar="TABLE", help="a file from `fitkit survival` (the bundled one for water)"
    )
    angle = parser.add_mutually_exclusive_group()
    angle.add_argument("--cos-theta", type=float, default=1.0, metavar="COS", help="the angle of the spectrum (1)")
    angle.add_argument("--depth", help="take each slant depth at its angle from this depth: km w.e., or 1400m")
    parser.add_argument("--out", metavar="FILE", help="write the correction as JSON, and its figure as PNG and PDF")
    flags.add_flags(parser, {name: KEYWORDS[name] for name in ("spectrum", "values")})


def run(args: argparse.Namespace) -> Output:
    if args.out:
        out = Path(args.out)
        if out.suffix != ".json":
            raise InputError(f"--out {args.out} must be a .json file")
        inputs = [args.table] if args.table else []
        require_writable(out.parent, [out.with_suffix(suffix).name for suffix in (".json", ".png", ".pdf")], inputs)
    table = SurvivalTable.load(args.table) if args.table else bundled_table()
    spectrum = flags.typed_spectrum(args)
    correction = fit_correction(table, spectrum, args.cos_theta, args.depth)
    warn(idle.spectrum_warnings(flags.typed_values(args, ["values"]), spectrum, np.array([args.cos_theta])))
    paths = []
    if args.out:
        from fitkit.plot_style import figure_files

        contents = {out.name: to_json(correction.to_dict()).encode(), **figure_files(correction.plot(), out.stem)}
        paths = write_folder(out.parent, contents, inputs)
    return Output(correction.to_dict(), _describe(correction) + written(paths))


def _describe(correction: Correction) -> str:
    report = correction.report
    polynomial = [
        [f"R^{power}", *(f"{value:+.5e}" for value in row)] for power, row in enumerate(correction.coefficients)
    ]
    joint = f"{correction.losses.breaks_gev[0] / 1e3:g} TeV"
    slopes = [
        [
            f"{side} {joint}",
            *(
                f"{losses.alpha[piece] * 1e3:.3f}, {losses.beta[piece] * 1e6:.3f}"
                for losses in (correction.losses, TWO_SLOPES)
            ),
        ]
        for piece, side in enumerate(("below", "above"))
    ]
    residuals = [
        [what, f"{report[key]['max']:.2%}", f"{report[key]['rms']:.2%}"]
        for what, key in (
            ("polynomial / computed C_f", "polynomial_residual"),
            ("slopes / mean loss, 30 GeV to 3 PeV", "loss_residual"),
            ("F_cl / C_f over I_fl", "flux_residual"),
        )
    ]
    reach = "; ".join(f"to {depth:g} km w.e. up to {threshold:g} GeV" for threshold, depth in correction.depth_limits)
    return "\n\n".join(
        [
            f"C_f in {one_line(correction.medium.name)} for gamma = {correction.spectrum.gamma:g}; l = log10(E_f)",
            text_table(["", *(f"l^{power}" for power in range(5))], polynomial),
            text_table(["alpha (MeV cm2/g), beta (1e-6 cm2/g)", "fitted", "paper (water)"], slopes),
            text_table(["residual", "largest", "rms"], residuals),
            f"Range: {reach}. The Monte Carlo error is at most {report['max_mc_error']:.2%}.",
        ]
    )
