"""Damage saved fits at random. Each must be refused when it is opened, or else work in every way.

python benchmarks/damaged_fits.py COUNT [FIRST_SEED]
"""

import json
import pickle
import random
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import fitkit

ORIGINALS = sorted((Path(__file__).parents[1] / "tests" / "stored").glob("fit-*.json"))
# A file that needs the transport solver or holds a large table takes far longer to open, so it is drawn less often.
WEIGHTS = [0.03 if "transport" in path.name or "function" in path.name else 1.0 for path in ORIGINALS]
JUNK = (
    *(None, True, False, 0, 1, -1, 2.5, -0.5, 10**30, 10**400, 1e308, 1e150, 1e-320, float("nan"), float("inf")),
    *("", "x", "1", "gamma", "fixed", "measured", "$\\frac{", "\ud800", "\x00"),
    *([], [[]], [None], [1, 2], ["a"], {}, {"a": 1}),
)
FACTORS = (-1, 0, 0.5, 0.999, 1.1, 10, 1e6, 1e-6, 1e60)
REPORT_EVERY = 2500
SLOW_USES_EVERY = 100  # plots and refits take a hundred times longer than the rest


def mutant(text: str, chance: random.Random) -> bytes:
    """Return the file with a few bytes spoilt, or with one or two of its values changed."""
    if chance.random() < 0.1:
        raw = text.encode()
        start = chance.randrange(len(raw))
        stop = start + chance.choice((0, 1, 1, 1, 10, 300, len(raw)))
        return raw[:start] + chance.choice((b"", b"7", b"-", b"e", b"\xff", b"[" * 3000)) + raw[stop:]
    document = json.loads(text)
    for _ in range(chance.choice((1, 1, 1, 2))):
        change(document, chance)
    return json.dumps(document).encode()


def variety(value: Any) -> int:
    """How many different sorts of value this holds, so that a rare key is damaged as often as a long array."""
    if isinstance(value, dict):
        return 1 + sum(map(variety, value.values()))
    return 1 + variety(value[0]) if isinstance(value, list) and value else 1


def change(parent: Any, chance: random.Random) -> None:
    keys = list(parent) if isinstance(parent, dict) else range(len(parent))
    (key,) = chance.choices(keys, [variety(parent[key]) for key in keys])
    value = parent[key]
    if isinstance(value, dict | list) and chance.random() > 1 / variety(value):
        change(value, chance)
        return
    how = chance.choice(("delete", "junk", "junk", "copy", "wrap", "scale", "scale", "rename"))
    if how == "delete":
        del parent[key]
    elif how == "wrap":
        parent[key] = [value]
    elif how == "scale" and type(value) is float:
        parent[key] = value * chance.choice(FACTORS)
    elif how == "copy":
        parent[key] = json.loads(
            json.dumps(chance.choice(list(parent.values() if isinstance(parent, dict) else parent)))
        )
    elif how == "rename" and isinstance(parent, dict):
        parent[chance.choice(("x", "R_c", key + "_"))] = parent.pop(key)
    else:
        parent[key] = json.loads(json.dumps(chance.choice(JUNK)))


def quick_uses(result: fitkit.FitResult, folder: Path) -> None:
    for name in dir(fitkit.FitResult):
        if name != "minuit" and isinstance(getattr(fitkit.FitResult, name), property):
            getattr(result, name)
    for table in ("parameters", "points", "spectrum", "nuisances"):
        result.to_dataframe(table)
    for text in (repr(result), result.summary(verbose=True), result._repr_html_(), result.to_latex()):
        text.encode()
    result.save(folder / "again.json")


def slow_use(result: fitkit.FitResult, folder: Path, chance: random.Random) -> None:
    uses: list[Callable[[], object]] = [
        lambda: result.write_report(folder / "report"),
        lambda: result.interval(next(iter(result.correlation)), 0.95),
        lambda: result.predict(depth=2),
        lambda: repr(result.refit()),
        lambda: result.minuit,
        lambda: pickle.loads(pickle.dumps(result)),
    ]
    with suppress(fitkit.InputError):  # such as the refusal to predict from a fit that did not converge
        chance.choice(uses)()


def outcome(seed: int, folder: Path, slow_uses_every: int = SLOW_USES_EVERY) -> str:
    """Return `refused` or `works` for one mutant. Any exception is a fault."""
    chance, path = random.Random(seed), folder / "fit.json"
    path.write_bytes(mutant(chance.choices(ORIGINALS, WEIGHTS)[0].read_text(), chance))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", fitkit.FitkitWarning)
        try:
            result = fitkit.FitResult.load(path)
        except fitkit.InputError:
            return "refused"
        quick_uses(result, folder)
        if seed % slow_uses_every == slow_uses_every - 1:
            slow_use(result, folder, chance)
    return "works"


def main(count: int, first_seed: int = 0) -> int:
    tally: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(first_seed, first_seed + count):
            try:
                tally[outcome(seed, Path(folder))] += 1
            except Exception as error:
                tally["faults"] += 1
                place = traceback.extract_tb(error.__traceback__)[-1]
                print(f"seed {seed}: {error!r:.200} at {Path(place.filename).name}:{place.lineno}", flush=True)
            if tally.total() % REPORT_EVERY == 0 or tally.total() == count:
                counts = f"{tally['refused']} refused, {tally['works']} work, {tally['faults']} faults"
                print(f"{tally.total()} damaged files: {counts}", flush=True)
    return 1 if tally["faults"] else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:3] or [50_000])))
