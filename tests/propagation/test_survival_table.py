import io
import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fitkit.errors import InputError
from fitkit.physics.media import MEDIA, Medium
from fitkit.propagation.monte_carlo import archive
from fitkit.propagation.monte_carlo.survival_table import FORMAT, SurvivalTable

COUNTS = np.array([[[90, 80], [10, 0], [0, 0]], [[100, 99], [95, 90], [50, 40]]])
TABLE = SurvivalTable([1e3, 1e4], [1, 3, 8], [10, 100], COUNTS, 100, MEDIA["ice"], 1e-3, {"pair": 1.02}, (7,))
CONTENT = TABLE.to_bytes()


def test_a_version_1_file_keeps_opening():
    table = SurvivalTable.load(Path(__file__).parents[1] / "stored" / "survival-v1.npz")
    assert table == TABLE
    assert table.probability[1, 2].tolist() == [0.5, 0.4]


def test_a_version_2_file_keeps_opening():
    table = SurvivalTable.load(Path(__file__).parents[1] / "stored" / "survival-v2.npz")
    assert table == replace(TABLE, cross_sections="proposal") != TABLE


@pytest.mark.parametrize(("cross_sections", "version"), [("mum", 1), ("proposal", 2)])
def test_only_other_cross_sections_need_version_2(cross_sections, version):
    header, _ = archive.unpack(replace(TABLE, cross_sections=cross_sections).to_bytes(), FORMAT, 2, "")
    assert header["format_version"] == version
    assert ("cross_sections" in header) == (version == 2)


@pytest.mark.parametrize("muons", [100, 2**40])
def test_round_trip(tmp_path, muons):
    medium = Medium.from_composition("Göltzsch", 2.7, mass_fractions={"Si": 0.47, "O": 0.53})
    table = replace(TABLE, medium=medium, muons=muons, counts=COUNTS * (muons // 100), propagation_seconds=3)
    table.save(tmp_path / "t.npz")
    loaded = SurvivalTable.load(tmp_path / "t.npz")
    assert loaded == table != TABLE
    assert loaded.to_bytes() == (tmp_path / "t.npz").read_bytes()


def test_plain_numpy_reads_the_file():
    with np.load(io.BytesIO(CONTENT), allow_pickle=False) as stored:
        assert np.array_equal(stored["counts"], COUNTS)
        assert json.loads(stored["header"].item())["seeds"] == [7]


def test_a_slice_of_thresholds_is_a_table():
    part = replace(TABLE, threshold_gev=TABLE.threshold_gev[1:], counts=TABLE.counts[..., 1:])
    assert np.array_equal(SurvivalTable.from_bytes(part.to_bytes()).counts, COUNTS[..., 1:])


def test_counts_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        TABLE.counts[0, 0, 0] = 1


def test_merging_adds_counts_in_any_order():
    other = replace(TABLE, seeds=(2,), muons=300, counts=2 * COUNTS)
    merged = TABLE.merge(other)
    assert (merged.muons, merged.seeds) == (400, (2, 7))
    assert np.array_equal(merged.counts, 3 * COUNTS)
    assert merged.to_bytes() == other.merge(TABLE).to_bytes()
    with pytest.raises(InputError, match="seed 2, which would count twice"):
        merged.merge(other)


@pytest.mark.parametrize(
    "change",
    [
        {"medium": MEDIA["water"]},
        {"v_cut": 0.01},
        {"loss_scales": {}},
        {"cross_sections": "proposal"},
        {"slant_depth_kmwe": [1, 3, 9]},
    ],
)
def test_unlike_tables_do_not_merge(change):
    with pytest.raises(InputError, match=f"differ in .*{next(iter(change))}"):
        TABLE.merge(replace(TABLE, seeds=(2,), **change))


@settings(max_examples=400)
@given(st.integers(0, len(CONTENT) - 1), st.integers(1, 255))
def test_a_changed_byte_is_noticed_or_harmless(place, flip):
    damaged = bytearray(CONTENT)
    damaged[place] ^= flip
    try:
        table = SurvivalTable.from_bytes(bytes(damaged))
    except InputError:
        return
    assert table == TABLE


@given(st.integers(0, len(CONTENT) - 1))
def test_a_short_file_is_noticed(length):
    with pytest.raises(InputError, match="damaged"):
        SurvivalTable.from_bytes(CONTENT[:length])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 3}, "upgrade fitkit"),
        ({"format_version": 2}, "damaged .*cross_sections"),
        ({"format_version": 2, "cross_sections": "geant"}, "unknown `cross_sections`"),
        ({"loss_scales": None}, "damaged"),
        ({"format": "other"}, "is not a fitkit survival table"),
        ({"muons": 50}, "damaged"),
        ({"medium": {}}, "damaged"),
        ({"seeds": None}, "damaged"),
        ({"seeds": []}, "damaged"),
    ],
)
def test_a_wrong_header_is_noticed(change, message):
    header, arrays = archive.unpack(CONTENT, FORMAT, 1, "")
    with pytest.raises(InputError, match=message):
        SurvivalTable.from_bytes(archive.pack({**header, **change}, arrays, compress=False))


@pytest.mark.parametrize("change", [{"energy_gev": [1e4, 1e3]}, {"counts": COUNTS[:1]}, {"counts": COUNTS / 2}])
def test_parts_that_do_not_fit_are_refused(change):
    with pytest.raises(InputError, match=next(iter(change))):
        replace(TABLE, **change)


def test_numba_and_dask_load_only_when_used():
    code = "import sys, fitkit.cli.survival; print({'numba', 'distributed'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
