"""The quick reader of long tables gives what the general one does, or leaves the file to it."""

import numpy as np
import pandas as pd
import pytest

import fitkit
from fitkit.data.numeric_table import NumericTable, read_numeric_table
from fitkit.data.readers.dispatch import read_source
from fitkit.data.readers.plain_numbers import read_plain_numbers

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


@pytest.mark.parametrize("form", [*QUICK, *GENERAL])
def test_both_readers_find_the_same_titles_lines_and_numbers(form, tmp_path):
    path = tmp_path / "table.csv"
    path.write_bytes({**QUICK, **GENERAL}[form].encode())
    assert (read_plain_numbers(path) is not None) == (form in QUICK)
    found, general = read_numeric_table(path), NumericTable(read_source(path)[0])
    assert found.lines.tolist() == general.lines.tolist()
    for column, other in zip(found.columns, general.columns, strict=True):
        assert column.title == other.title
        np.testing.assert_array_equal(found.values(column, infinite=True), general.values(other, infinite=True))


def test_a_fault_far_down_is_named_by_its_line(tmp_path):
    (tmp_path / "table.csv").write_text(PLAIN.replace("2.50e-01", "2.5.0"))
    table = read_numeric_table(tmp_path / "table.csv")
    with pytest.raises(fitkit.InputError, match="line 251"):
        table.values(table.columns[2])


def test_a_frame_of_numbers_may_be_longer_than_a_table_of_data():
    table = read_numeric_table(pd.DataFrame({"bin": np.arange(1_000_001), "weight": 0.5}))
    assert [table.values(column)[-1] for column in table.columns] == [1e6, 0.5]
