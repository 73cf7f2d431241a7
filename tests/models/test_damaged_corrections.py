"""A damaged correction gives InputError at load, or it works.

Run as a script, this tries as many mutations as its argument says.
"""

import json
import random
import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np

import fitkit
from fitkit.cli.correction import _describe

TEXT = json.dumps(fitkit.Correction.bundled("ice").to_dict())
ODD_VALUES = [None, True, -1, 0, 1.5, 1e308, 10**400, float("nan"), "", "x", "1", [], [[]], [1, "a"], {}, {"z": 1}]


def changed_bytes(rng):
    content = TEXT.encode()
    place = rng.randrange(rng.choice([2000, len(content)]))  # all but the computed values stand at the start
    insert = rng.choice([b"", rng.randbytes(1), b"7", b"99999999", b"-", b"e9", b"[", b'"'])
    return content[:place] + insert + content[place + rng.choice([0, 1, len(insert), 50]) :]


def changed_value(rng):
    document = node = json.loads(TEXT)
    while True:
        key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
        if not node[key] or not isinstance(node[key], dict | list) or rng.random() < 0.3:
            break
        node = node[key]
    if rng.random() < 0.15:
        del node[key]
    else:
        node[key] = rng.choice(ODD_VALUES)
    return json.dumps(document).encode()


def use(correction, path):
    with warnings.catch_warnings(), suppress(fitkit.RangeError):
        warnings.simplefilter("ignore", fitkit.FitkitWarning)
        flux = fitkit.flux(slant_depth=[2, 8], threshold=[10, 500], model=fitkit.Analytic(correction))
        assert (np.isfinite(flux) & (flux > 0)).all()
    if correction.report:
        _describe(correction)
    correction.save(path)
    assert fitkit.Correction.load(path).coefficients == correction.coefficients


def count_refusals(trials, path):
    refused = 0
    for seed in range(trials):
        rng = random.Random(seed)
        path.write_bytes(rng.choice([changed_bytes, changed_value])(rng))
        try:
            correction = fitkit.Correction.load(path)
        except fitkit.InputError:
            refused += 1
        else:
            use(correction, path)
    return refused


def test_mutated_files_are_refused_or_work(tmp_path):
    assert count_refusals(200, tmp_path / "cf.json") > 130


if __name__ == "__main__":
    warnings.simplefilter("error")
    with tempfile.TemporaryDirectory() as folder:
        print(f"{count_refusals(int(sys.argv[1]), Path(folder, 'cf.json')):,} refused, and no other exception")
