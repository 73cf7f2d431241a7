import pytest

from fitkit.propagation.monte_carlo.survival import survival
from fitkit.propagation.monte_carlo.survival_table import SurvivalTable

SMALL = "survival", "--energy", "1e3,1e4", "--slant-depth", "1,3", "--threshold", "10,100", "--muons", "2e3"


def test_json_holds_what_python_gives(cli):
    run = cli(*SMALL, "--seed", 4, "--medium", "ice", "--loss-scale", "pair=1.02", "--workers", 1, "--json")
    table = survival([1e3, 1e4], [1, 3], [10, 100], 2000, seed=4, medium="ice", loss_scales={"pair": 1.02})
    assert run.status == 0
    assert run.json["probability"] == table.probability.tolist()
    assert (run.json["muons"], run.json["loss_scales"]["pair"]) == (2000, 1.02)
    assert run.json["propagation_seconds"] > 0
    assert run.json["cross_sections"] == "mum"
    assert run.err == ""  # no progress bar goes into a redirected stream


def test_text_gives_each_probability_an_error(cli):
    rows = [line.split() for line in cli(*SMALL).out.splitlines()[4:]]
    assert len(rows) == 8
    assert rows[3] == ["1000", "3", "100", "0", "0", "0.00025"]
    count, probability, error = map(float, rows[-1][3:])
    assert probability == count / 2000
    assert error == pytest.approx((probability * (1 - probability) / 2000) ** 0.5, rel=0.03)


def test_axes_take_ranges_and_are_sorted_without_repeats(cli):
    document = cli(*SMALL, "--slant-depth", "5,1:2:0.5,2", "--threshold", "1:100:1dex", "--json").json
    assert document["slant_depth_kmwe"] == [1, 1.5, 2, 5]
    assert document["threshold_gev"] == [1, 10, 100]


def test_axes_take_units(cli):
    axes = "--energy", "1TeV:100TeV:1dex", "--slant-depth", "1400m,200mwe:600mwe:200mwe", "--threshold", "1TeV"
    document = cli(*SMALL, *axes, "--medium", "ice", "--json").json
    assert document["energy_gev"] == [1e3, 1e4, 1e5]
    assert document["slant_depth_kmwe"] == pytest.approx([0.2, 0.4, 0.6, 1.4 * 0.92])
    assert document["threshold_gev"] == [1e3]


def test_a_medium_file_is_stored_in_the_table(cli, tmp_path):
    (tmp_path / "salt.toml").write_text("density_g_cm3 = 2.17\natoms = {Na = 1, Cl = 1}")
    assert cli(*SMALL, "--medium", tmp_path / "salt.toml", "--out", tmp_path / "t.npz").status == 0
    medium = SurvivalTable.load(tmp_path / "t.npz").medium
    assert (medium.name, [element.z for element in medium.elements]) == ("salt", [11, 17])


def test_a_finished_file_is_only_read(cli, tmp_path):
    out = tmp_path / "t.npz"
    first = cli(*SMALL, "--out", out, "--json").json
    written = out.stat().st_mtime_ns
    again = cli(*SMALL, "--out", out, "--json")
    assert again.json == {**first, "propagation_seconds": 0}
    assert "already holds" in again.err
    assert out.stat().st_mtime_ns == written
    assert list(tmp_path.iterdir()) == [out]


@pytest.mark.parametrize(
    "change",
    [
        ("--seed", 2),
        ("--muons", 10),
        ("--medium", "ice"),
        ("--v-cut", 0.01),
        ("--energy", 500),
        ("--cross-sections", "proposal"),
    ],
)
def test_another_table_is_never_overwritten(cli, tmp_path, change):
    out = tmp_path / "t.npz"
    cli(*SMALL, "--out", out)
    content = out.read_bytes()
    run = cli(*SMALL, *change, "--out", out)
    assert run.status == 2
    assert change[0][2:].replace("-", "_") in run.err.split("differ in")[1]
    assert out.read_bytes() == content


@pytest.mark.parametrize("name", ["t.npz", "t.npz.partial"])
def test_a_damaged_file_is_never_overwritten(cli, tmp_path, name):
    (tmp_path / name).write_text("notes")
    run = cli(*SMALL, "--out", tmp_path / "t.npz")
    assert run.status == 2
    assert f"{name} is damaged" in run.err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["notes"]


def test_an_unwritable_path_is_found_before_the_run(cli, tmp_path):
    (tmp_path / "file").touch()
    run = cli(*SMALL, "--out", tmp_path / "file" / "t.npz")
    assert run.status == 2
    assert run.err.startswith("fitkit: error: cannot write")


def test_merge(cli, tmp_path):
    a, b, both = (tmp_path / name for name in ("a.npz", "b.npz", "both.npz"))
    cli(*SMALL, "--seed", 1, "--out", a)
    cli(*SMALL, "--seed", 2, "--out", b)
    for _ in range(2):
        assert cli("survival", "--merge", a, b, "--out", both, "--json").json["muons"] == 4000
    assert (SurvivalTable.load(both).counts == SurvivalTable.load(a).counts + SurvivalTable.load(b).counts).all()
    assert "count twice" in cli("survival", "--merge", both, b).err
    assert cli("survival", "--merge", a, b, "--out", a).status == 2
    assert SurvivalTable.load(a).muons == 2000


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["survival"], "add --out"),
        ([*SMALL, "--energy", "1:1e9:1e-3"], "too large for memory"),
        ([*SMALL, "--energy", "1:10"], "expected numbers or ranges"),
        ([*SMALL, "--energy", "10:1:1"], "a range needs"),
        ([*SMALL, "--energy", "nan"], "finite"),
        ([*SMALL, "--threshold", "0.5"], "threshold must be from 1 GeV"),
        ([*SMALL, "--slant-depth", "500,1400m"], "which numbers have the unit"),
        ([*SMALL, "--energy", "1TeV:5:1"], "which numbers have the unit"),
        ([*SMALL, "--energy", "1dex"], "with or without a unit"),
        ([*SMALL, "--energy", "1:10:xdex"], "step in dex"),
        ([*SMALL, "--threshold", "10m"], "with or without a unit"),
        ([*SMALL, "--muons", "many"], "such as 100000"),
        ([*SMALL, "--muons", "nan"], "whole number"),
        ([*SMALL, "--workers", "0"], "workers must be"),
        ([*SMALL, "--workers", "2", "--scheduler", "tcp://127.0.0.1:1"], "not both"),
        ([*SMALL, "--loss-scale", "brems=2"], "unknown process"),
        ([*SMALL, "--loss-scale", "pair=2", "--loss-scale", "pair=3"], "twice"),
        ([*SMALL, "--merge", "a.npz"], "only --out"),
        (["survival", "--merge", "absent.npz"], "cannot read"),
    ],
)
def test_bad_input(cli, words, message):
    run = cli(*words)
    assert (run.status, run.out) == (2, "")
    assert message in run.err
