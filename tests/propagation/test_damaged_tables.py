"""A damaged survival table gives InputError, and nothing else.

Run as a script, this tries as many mutations as its argument says.
"""

import io
import json
import random
import sys
import zipfile

import numpy as np
import pytest

from fitkit.errors import InputError
from fitkit.physics.media import MEDIA
from fitkit.propagation.monte_carlo import archive
from fitkit.propagation.monte_carlo.survival_table import SurvivalTable

COUNTS = np.array([[[90, 80], [10, 0]], [[100, 99], [95, 90]]])
TABLE = SurvivalTable(
    [1e3, 1e4], [1, 3], [10, 100], COUNTS, 100, MEDIA["ice"], 1e-3, {}, (7,), cross_sections="proposal"
)
CONTENT = TABLE.to_bytes()
ODD_VALUES = [None, True, -1, 0, 1.5, 1e308, 10**400, float("nan"), "", "x", "1", [], [[]], [1, "a"], {}, {"z": 1}]
ODD_ARRAYS = [np.zeros(0), np.array(1.0), np.array([np.nan, 1]), np.ones((2, 2)), np.array([b"a", b"b"]), -COUNTS]


def members():
    with zipfile.ZipFile(io.BytesIO(CONTENT)) as stored:
        return {name: stored.read(name) for name in stored.namelist()}


def zipped(parts):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as stored:
        for name, content in parts.items():
            stored.writestr(name, content)
    return buffer.getvalue()


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


def spliced(content, rng):
    place = rng.randrange(len(content))
    insert = rng.choice([b"", rng.randbytes(1), rng.randbytes(4), b"\xff" * 4, b"99999999", b"-", b"(", b"O"])
    return content[:place] + insert + content[place + rng.choice([0, 1, len(insert), 50]) :]


def changed_header(rng):
    header = node = json.loads(np.load(io.BytesIO(members()["header.npy"])).item())
    while True:
        key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
        if not isinstance(node[key], dict | list) or rng.random() < 0.3:
            break
        node = node[key]
    if rng.random() < 0.15:
        del node[key]
    else:
        node[key] = rng.choice(ODD_VALUES)
    return npy(np.array(json.dumps(header).encode()))


def mutated(rng):
    """Damage the archive itself, or a member whose checksum is then made right again."""
    parts, way = members(), rng.randrange(4)
    name = rng.choice(list(parts))
    if way == 0:
        return spliced(CONTENT, rng)
    if way == 1:
        return zipped({**parts, name: spliced(parts[name], rng)})
    if way == 2:
        return zipped({**parts, name: npy(rng.choice(ODD_ARRAYS))})
    return zipped({**parts, "header.npy": changed_header(rng)})


def count_refusals(trials):
    refused = 0
    for seed in range(trials):
        try:
            table = SurvivalTable.from_bytes(mutated(random.Random(seed)))
        except InputError:
            refused += 1
        else:
            assert SurvivalTable.from_bytes(table.to_bytes()) == table
    return refused


def test_mutated_files_are_refused_or_whole():
    assert count_refusals(600) > 500


def test_an_array_that_claims_40_gb_is_refused(cli, tmp_path):
    claim = io.BytesIO()
    np.lib.format.write_array_header_1_0(claim, {"descr": "<u4", "fortran_order": False, "shape": (10**10,)})
    (tmp_path / "t.npz").write_bytes(zipped({**members(), "counts.npy": claim.getvalue()}))
    run = cli("correction", tmp_path / "t.npz")
    assert run.status == 2
    assert "does not hold the numbers that it claims" in run.err


def test_sizes_beyond_the_limit_are_refused(monkeypatch, tmp_path):
    monkeypatch.setattr(archive, "LARGEST_BYTES", 10_000)
    with pytest.raises(InputError, match="claims to hold more than"):
        SurvivalTable.from_bytes(zipped({**members(), "counts.npy": npy(np.zeros(10_000))}))
    (tmp_path / "t.npz").write_bytes(bytes(10_001))
    with pytest.raises(InputError, match="is larger than"):
        SurvivalTable.load(tmp_path / "t.npz")


if __name__ == "__main__":
    print(f"{count_refusals(int(sys.argv[1])):,} refused, and no other exception")
