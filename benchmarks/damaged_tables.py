"""Damage tables of every format at random. Each must be read, or refused with InputError.

Run: python benchmarks/damaged_tables.py [COUNT [FIRST_SEED]]
"""

import random
import re
import runpy
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import fitkit
from fitkit.data.spectrum_table import read_spectrum_table

TESTS = Path(__file__).parents[1] / "tests" / "data"
JUNK_BYTES = [b"", *(bytes([byte]) for byte in b"\x00\xff\n\r\t ,;:\"'#%-+.e019[]{}()*&!|<^_$\\"), b"e400", b"e-90"]
JUNK_CELLS = (
    *("", "0", "-1", "1", "90", "nan", "inf", "-inf", "1e99", "1e-99", "1e308", "1e-320", "5%", "-100%", "1,234"),
    *("0-1", "1-1", "<1", "UL", "True", "1 ± 2", "1 ± 0 ± 0", "1^{+2}_{-3}", "+1 -2", "1(2)", "²", "٣", "[", "9" * 400),
)
TITLES = (
    *("cos_theta", "cos_low", "cos_high", "zenith", "zenith_max [rad]", "sec(theta)", "azimuth", "x", "bin", "depth"),
    *("slant_depth [m]", "vertical_depth", "threshold", "energy", "energy_low", "energy_high", "p [TeV]", "log10(E)"),
    *("flux", "total_flux", "I_v", "E^3 flux", "flux_low", "flux_high", "counts", "exposure", "background"),
    *("background_error", "multiplicity", "error", "rel_err", "err_low", "err_high", "stat", "sys", "sys_total"),
    *("total_error", "sys_a_up", "sys_a_down", "error (95% CL)", "0 sigma", "is_ul", "note", "skip"),
)
OPTIONS = {
    "depth": (None, 0, "1400m", 40),
    "kind": ("angular", "vertical", "vertical-equivalent", "total", "counts", "differential", "sea-level"),
    "surface": ("curved", "given"),
    "relative_error": ("5%",),
    "cos_theta": (0, 0.9, "0.8-1"),
    "exposure": (1e10,),
    "correlated": ("none", "stat", "sys"),
    "decimal": ("comma", "point"),
    "flip_zenith": (True,),
    "angle_unit": ("rad", "cos"),
    "energy_unit": ("TeV",),
    "height": ("600m",),
}
COUNTS = (
    "cos_low,cos_high,counts,background,background_error,sys_a_up,sys_a_down\n0.5,0.8,90,5,1,4,-6\n0.8,1,300,5,1,9,-7\n"
)
AREA = "bin,cos_low,cos_high,energy_low,energy_high,area_m2,area_error_m2\n1,0.4,0.8,20,inf,90,3\n2,0.7,1,20,inf,99,3\n"
MAP = "zenith,azimuth,slant_depth\n" + "".join(f"{zen},{az},3.{zen}\n" for zen in (15, 45, 75) for az in (90, 270))
SPECTRUM = "energy,cos_theta,flux\n100,1,3e-7\n1000,1,1.3e-10\n100,0.2,4e-7\n1000,0.2,4e-10\n"
LATEX = r"""\begin{table}\caption{Flux at 2.2 km w.e., $E > 10$ GeV}
\begin{tabular}{cr@{$\pm$}lc}\hline
$\cos\theta$ & \multicolumn{2}{c}{Flux ($10^{-8}$)} & sys (\%) \\
0.9--1.0 & 8.6 & 0.3 & $^{+10}_{-8}$ \\
0.8--0.9 & 6.3 & 0.2 & 12 \\
\end{tabular}\end{table}
"""
TWO_POINTS = "cos_theta,flux,error\n0.95,8e-8,5%\n0.85,6e-8,5%\n"


class Original(NamedTuple):
    """A file, and how to read it. With a `role`, the file is given as that option, beside the data `beside`."""

    name: str
    content: bytes
    options: dict[str, Any]
    role: str = ""
    beside: str = ""


@cache
def originals() -> list[Original]:
    samples, found = runpy.run_path(str(TESTS / "samples.py")), []
    for name, form in (*samples["POINT_FORMS"].items(), *samples["BIN_FORMS"].items()):
        content, options = form if isinstance(form, tuple) else (form, {})
        found.append(Original(name, content if isinstance(content, bytes) else content.encode(), options))
    cases = [path for path in sorted((TESTS / "cases").iterdir()) if path.name not in ("README.md", "real.root")]
    found += [Original(path.name, path.read_bytes(), {}) for path in cases]
    plain, listed = ((TESTS / "cases" / name).read_text() for name in ("plain.yaml", "covariance.yaml"))
    others = [
        Original("paper.tex", LATEX.encode(), {}),
        Original("counts.csv", COUNTS.encode(), {"exposure": 1e10}),
        Original("totals.csv", b"depth,total_flux,error,cos_low\n2,1.8e-7,5%,0\n3,2.9e-8,5%,0.3\n", {"depth": None}),
        Original("surface.csv", SPECTRUM.encode(), {"depth": 0, "relative_error": 0.1}),
        Original("spectrum.csv", SPECTRUM.encode(), {}, "spectrum"),
        Original("area.csv", AREA.encode(), {"livetime": 1}, "effective_area", COUNTS),
        Original("map.csv", MAP.encode(), {"depth": None}, "overburden", "total_flux,error\n3e-8,5%\n"),
        Original("response.csv", b"0.9,0.1\n0.1,0.9\n", {"exposure": 1e10}, "response", COUNTS),
        Original("matrix.csv", b"1.6e-17,3e-18\n3e-18,9e-18\n", {}, "covariance", TWO_POINTS),
        Original("matrix.yaml", listed.encode(), {}, "covariance", plain),
        Original("beside.toml", b'threshold = 20\nmedium = "ice"\ncolumns = ["flux=2"]\n', {}, "settings", TWO_POINTS),
    ]
    return found + 4 * others


def spoil_bytes(content: bytes, chance: random.Random) -> bytes:
    start = chance.randrange(len(content) + 1)
    return content[:start] + chance.choice(JUNK_BYTES) + content[start + chance.choice((0, 1, 1, 3, 12, 10**6)) :]


def spoil_line(content: bytes, chance: random.Random) -> bytes:
    lines = content.split(b"\n")
    place, other = chance.randrange(len(lines)), chance.choice(lines)
    lines[place : place + chance.randint(0, 1)] = chance.choice(([], [other], [b"# " + other]))
    return b"\n".join(lines)


def replacing(pattern: bytes, choices: tuple[str, ...]) -> Callable[[bytes, random.Random], bytes]:
    def spoil(content: bytes, chance: random.Random) -> bytes:
        spans = [match.span() for match in re.finditer(pattern, content)]
        start, stop = chance.choice(spans or [(0, 0)])
        return content[:start] + chance.choice(choices).encode() + content[stop:]

    return spoil


DAMAGE = (spoil_bytes, spoil_line, replacing(rb"\d[\d.e+-]*", JUNK_CELLS), replacing(rb"[A-Za-z_]{3,}", TITLES))


def read(original: Original, path: Path, options: dict[str, Any]) -> None:
    if original.role == "spectrum":
        assert np.isfinite(read_spectrum_table(path)).all()
        return
    if original.role:
        options = options if original.role == "settings" else options | {original.role: path}
        path = path.with_name("beside.txt")
        path.write_text(original.beside)
    data = fitkit.load(path, **options)
    assert np.isfinite([data.value, data.slant_depth_kmwe, data.energy_gev]).all()
    assert ((data.cos_theta >= 0) & (data.cos_theta <= 1)).all()
    assert data.error_low is None or (np.isfinite(data.error_low) & (data.error_low > 0)).all()


def outcome(seed: int, folder: Path) -> str:
    """Return `refused` or `read` for one damaged file. Any other exception, or a warning of NumPy, is a fault."""
    chance = random.Random(seed)
    original = chance.choice(originals())
    content, options = original.content, {"depth": 2.2, **original.options}
    for _ in range(chance.choice((1, 1, 1, 1, 2, 3))):
        content = chance.choice(DAMAGE)(content, chance)
    for key in chance.sample(sorted(OPTIONS), chance.choice((0, 0, 0, 1, 1, 2))):
        options[key] = chance.choice(OPTIONS[key])
    if chance.random() < 0.1:
        options["columns"] = {chance.choice(TITLES): chance.randint(1, 4)}
    path = folder / original.name
    path.write_bytes(content)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", fitkit.FitkitWarning)
            read(original, path, options)
    except fitkit.InputError:
        return "refused"
    finally:
        path.unlink()
    return "read"


def main(count: int = 100_000, first_seed: int = 0) -> int:
    tally: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(first_seed, first_seed + count):
            try:
                tally[outcome(seed, Path(folder))] += 1
            except Exception as error:
                tally["faults"] += 1
                place = traceback.extract_tb(error.__traceback__)[-1]
                print(f"seed {seed}: {error!r:.200} at {Path(place.filename).name}:{place.lineno}", flush=True)
    print(f"{count} damaged tables: {tally['refused']} refused, {tally['read']} read, {tally['faults']} faults")
    return 1 if tally["faults"] else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:3])))
