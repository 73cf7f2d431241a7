"""The quick reader of long tables gives what the general one does, or leaves the file to it."""

import numpy as np
import pandas as pd
import pytest

import fitkit
from fitkit.data.cells.numbers import to_numbers
from fitkit.data.readers.dispatch import read_source
from fitkit.data.readers.plain_numbers import read_plain_numbers
from fitkit.data.tables.declared import InputTable, Quantity, open_input, read_input

ROWS = [f"{row},{row / 7:.3f},{row * 1e-3:.2e}" for row in range(1, 301)]
PLAIN = "\n".join(["bin,cos_low,area_m2", *ROWS]) + "\n"
QUICK = {
    "plain": PLAIN,
    "no last line end": PLAIN[:-1],
    "windows": "\ufeff" + PLAIN.replace("\n", "\r\n"),
    "a comment above": "# made today\n\n" + PLAIN,
    "spaces and no header": "\n".join(ROWS).replace(",", "  "),
    "tabs": PLAIN.replace(",", "\t"),
    "holes and infinity": PLAIN.replace("2.50e-01", "").replace("2.60e-01", "inf").replace("2.70e-01", "nan"),
}
GENERAL = {
    "a blank line": PLAIN.replace("\n250,", "\n\n250,"),
    "a comment among the rows": PLAIN.replace("\n250,", "\n# here\n250,"),
    "decimal commas": PLAIN.replace(",", "\t").replace(".", ","),
    "semicolons": PLAIN.replace(",", ";"),
    "an empty cell between tabs": PLAIN.replace(",", "\t").replace("\t35.714", "\t"),
}


BIN = Quantity("bin", ("bin",), spellings="bin")


def numbers(column):
    return to_numbers(column.cells, {".": ".", ",": ","}, str, infinite=True).values


@pytest.mark.parametrize("form", [*QUICK, *GENERAL])
def test_both_readers_find_the_same_titles_lines_and_numbers(form, tmp_path):
    path = tmp_path / "table.csv"
    path.write_bytes({**QUICK, **GENERAL}[form].encode())
    assert (read_plain_numbers(path) is not None) == (form in QUICK)
    found, general = open_input(path).table, read_source(path)[0]
    assert found.lines.tolist() == general.lines.tolist()
    for column, other in zip(found.columns, general.columns, strict=True):
        assert column.title == other.title
        np.testing.assert_array_equal(numbers(column), numbers(other))


def test_a_fault_far_down_is_named_by_its_line(tmp_path):
    (tmp_path / "table.csv").write_text(PLAIN.replace("\n250,", "\n2.5.0,"))
    with pytest.raises(fitkit.InputError, match="line 251"):
        read_input(open_input(tmp_path / "table.csv"), InputTable("bins", (BIN,)))


def test_a_frame_of_numbers_may_be_longer_than_a_table_of_data_and_is_not_copied():
    frame = pd.DataFrame({"bin": np.arange(1_000_001.0), "run": 7, "energy": 0.5})
    rows = read_input(open_input(frame), InputTable("bins", (BIN,)))
    assert rows.numbers(BIN)[-1] == 1e6
    assert np.shares_memory(rows.numbers(BIN), frame["bin"].to_numpy())
    assert len(rows.warnings) == 1
    assert "the column 'energy' is not used" in rows.warnings[0]
