"""One table of events, kept in every way that analysts keep it, gives the same rows."""

import sys

import awkward as ak
import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import uproot
from astropy.table import MaskedColumn, QTable, Table

import fitkit
from fitkit.data.options import checked_options
from fitkit.data.readers import columnar, dispatch, plain_numbers
from fitkit.data.tables.conversions import to_gev
from fitkit.data.tables.declared import InputTable, Quantity, open_input, read_input

EVENT = Quantity("event", ("event",), spellings="event", required=False, names_entries=True)
BIN = Quantity("bin", ("bin",), spellings="bin")
ENERGY = Quantity("energy_true", ("energy",), to_gev, stages=("true",))
MUONS = InputTable("muons", (EVENT, BIN, ENERGY))

FIRST = 2**62  # floats near this are 1,024 apart
FLAT = {
    "event": FIRST + np.array([0, 0, 1, 2, 2, 2]),
    "bin": np.array([2, 2, 1, 3, 3, 3], dtype=np.int32),
    "energy_true": np.array([10, 20, 30, 40, 50, 60], dtype=np.float32),
}
LISTS = {"bin": [2, 1, 3], "energy_true": [[10.0, 20.0], [30.0], [40.0, 50.0, 60.0]]}
FLUXES = {"cos_theta": np.array([0.95, 0.75, 0.55]), "flux": np.array([6e-8, 3e-8, 1e-8]), "error": np.full(3, 1e-9)}


def read(source, columns=None):
    return read_input(open_input(source, checked_options({"columns": columns})), MUONS)


def records(columns):
    return np.rec.fromarrays(list(columns.values()), names=list(columns))


def tree(folder, columns):
    arrays = {name: ak.Array(values) for name, values in columns.items()}
    with uproot.recreate(folder / "muons.root") as file:
        file.mktree("sim/muons", {name: values.type.content for name, values in arrays.items()}).extend(arrays)
    return folder / "muons.root"


def rntuple(folder, columns):
    pytest.importorskip("uproot", minversion="5.7", reason="earlier ones cannot write an RNTuple from an array")
    with uproot.recreate(folder / "muons.root") as file:
        file.mkrntuple("muons", ak.Array(columns))
    return f"{folder}/muons.root:muons"


def compound(folder, columns):
    with h5py.File(folder / "muons.h5", "w") as file:
        file["muons"], file["other"] = records(columns), records(FLUXES)
    return f"{folder}/muons.h5:/muons"


def group(folder, columns):
    with h5py.File(folder / "muons.h5", "w") as file:
        for name, values in columns.items():
            if isinstance(values[0], list):
                ragged = np.array([np.array(items) for items in values], dtype=object)
                file.create_dataset(f"sim/{name}", data=ragged, dtype=h5py.vlen_dtype(float))
            else:
                file[f"sim/{name}"] = values
    return folder / "muons.h5"


def parquet(folder, columns):
    pq.write_table(pa.table(columns), folder / "muons.parquet", row_group_size=2)
    return folder / "muons.parquet"


def awkward_parquet(folder, columns):
    ak.to_parquet(ak.Array(columns), folder / "muons.parquet")
    return folder / "muons.parquet"


def csv(folder, columns):
    pd.DataFrame(columns).to_csv(folder / "muons.csv", index=False)
    return folder / "muons.csv"


WITH_LISTS = {
    "TTree": tree,
    "RNTuple": rntuple,
    "HDF5 group": group,
    "Parquet": parquet,
    "Parquet of Awkward": awkward_parquet,
    "dictionary": lambda folder, columns: columns,
    "DataFrame": lambda folder, columns: pd.DataFrame(columns),
    "DataFrame of Parquet": lambda folder, columns: pd.read_parquet(parquet(folder, columns)),
    "DataFrame of Arrow": lambda folder, columns: pd.read_parquet(parquet(folder, columns), dtype_backend="pyarrow"),
    "Arrow": lambda folder, columns: pa.table(columns),
    "Awkward": lambda folder, columns: ak.Array(columns),
}
FORMS = {
    **WITH_LISTS,
    "HDF5 table": compound,
    "CSV": csv,
    "record array": lambda folder, columns: records(columns),
    "nullable": lambda folder, columns: pd.DataFrame(columns).convert_dtypes(),
    "astropy": lambda folder, columns: Table(columns),
}


def assert_are_the_muons(rows):
    assert rows.numbers(BIN).tolist() == FLAT["bin"].tolist()
    assert rows.numbers(ENERGY).tolist() == FLAT["energy_true"].tolist()
    assert pd.factorize(rows.numbers(EVENT))[0].tolist() == [0, 0, 1, 2, 2, 2]


@pytest.mark.parametrize("form", FORMS)
def test_a_row_for_each_muon_with_its_64_bit_event(form, tmp_path):
    rows = read(FORMS[form](tmp_path, FLAT))
    assert_are_the_muons(rows)
    assert not rows.warnings


@pytest.mark.parametrize("form", WITH_LISTS)
def test_a_list_in_each_entry_beside_other_lists_and_repeated_numbers(form, tmp_path):
    columns = {"event": [7, 8, 7], "bin": LISTS["bin"], "E": LISTS["energy_true"], "hits": [[1.0], [2.0, 3.0], [4.0]]}
    rows = read(FORMS[form](tmp_path, columns), {"energy_true": "E"})
    assert_are_the_muons(rows)
    assert rows.table.lines.tolist() == [0, 0, 1, 2, 2, 2]
    (warning,) = rows.warnings
    assert "the column 'hits' is not used" in warning


@pytest.mark.parametrize("form", ["TTree", "RNTuple", "Parquet", "Parquet of Awkward", "Awkward"])
def test_a_list_of_structures(form, tmp_path):
    muons = [[{"time": 1.0, "E": energy} for energy in entry] for entry in LISTS["energy_true"]]
    title = "mc_E" if form == "TTree" else "mc.E"
    assert_are_the_muons(read(FORMS[form](tmp_path, {"mc": muons, "bin": LISTS["bin"]}), {"energy_true": title}))


@pytest.mark.parametrize("form", FORMS)
def test_data_come_from_the_same_places(form, tmp_path):
    data = fitkit.load(FORMS[form](tmp_path, FLUXES), depth=2.2)
    assert data.value.tolist() == FLUXES["flux"].tolist()


@pytest.mark.parametrize("form", ["Parquet", "dictionary", "DataFrame", "DataFrame of Arrow", "Awkward"])
def test_a_null_in_a_list_is_refused_by_its_entry(form, tmp_path):
    with pytest.raises(fitkit.InputError, match=r"row 2, column 'energy_true'.* is no number"):
        read(FORMS[form](tmp_path, {**LISTS, "energy_true": [[10.0, 20.0], [30.0], [40.0, None]]}))


@pytest.mark.parametrize("form", WITH_LISTS)
def test_an_entry_with_no_muon_is_named_and_unequal_lists_are_refused(form, tmp_path):
    rows = read(FORMS[form](tmp_path, {**LISTS, "energy_true": [[10.0, 20.0], [], [40.0]]}))
    assert rows.numbers(BIN).tolist() == [2, 2, 3]
    assert "left out row 1" in rows.warnings[0]
    with pytest.raises(fitkit.InputError, match="row 1: the lists in 'bin' and 'energy_true' differ"):
        read(FORMS[form](tmp_path, {**LISTS, "bin": [[2, 2], [1, 1], [3, 3, 3]]}))


def masked_forms(folder):
    flux = np.ma.array(FLUXES["flux"], mask=[0, 1, 0])
    yield {**FLUXES, "flux": flux}
    yield {**FLUXES, "flux": list(flux)}
    yield np.ma.array(np.asarray(records(FLUXES)), mask=[(0, 0, 0), (0, 1, 0), (0, 0, 0)])
    yield parquet(folder, {**FLUXES, "flux": pa.array(flux)})
    yield pd.DataFrame({**FLUXES, "flux": pd.array([6e-8, None, 1e-8], dtype="Float64")})
    table = Table({**FLUXES, "flux": MaskedColumn(1e4 * flux, unit="m-2 s-1 sr-1"), "error": ["3%"] * 3})
    yield table
    yield QTable(table)
    table.write(folder / "astropy.h5", path="fluxes", serialize_meta=True)
    yield folder / "astropy.h5"
    table.write(folder / "astropy.parquet")
    yield folder / "astropy.parquet"


def test_what_lies_under_a_mask_is_never_read(tmp_path):
    for source in masked_forms(tmp_path):
        with pytest.warns(fitkit.FitkitWarning, match="dropped row 1") as caught:
            data = fitkit.load(source, depth=2.2)
        np.testing.assert_allclose(data.value, [6e-8, 1e-8], rtol=1e-12)
        assert len(caught) == 1


def test_units_and_attributes_of_files_are_used_or_named(tmp_path):
    path = group(tmp_path, FLAT)
    with h5py.File(path, "a") as file:
        file["sim/energy_true"].attrs["units"] = "TeV"
        file["sim"].attrs["prescale"] = 10
    fields = [pa.field("bin", pa.int8()), pa.field("energy_true", pa.list_(pa.float64()), metadata={"unit": "TeV"})]
    pq.write_table(pa.table(LISTS, pa.schema(fields, {"prescale": "10"})), tmp_path / "muons.pq")
    for rows in read(path), read(tmp_path / "muons.pq"):
        assert rows.numbers(ENERGY)[0] == 1e4
        assert "prescale: 10" in rows.warnings[0]


def test_a_dictionary_keeps_units_and_refuses_what_does_not_line_up():
    import astropy.units
    import pint

    for tev in astropy.units.TeV, pint.UnitRegistry().TeV:
        assert read({"bin": 1, "energy_true": np.array([1.0, 2.0]) * tev}).numbers(ENERGY).tolist() == [1e3, 2e3]
        assert read({"bin": [1, 2], "energy_true": 2.0 * tev}).numbers(ENERGY).tolist() == [2e3, 2e3]
    with pytest.raises(fitkit.InputError, match="'bin' has 1 rows"):
        read({"bin": [1], "energy_true": [1.0, 2.0]})
    with pytest.raises(fitkit.InputError, match="differ in their index"):
        read({"bin": pd.Series([1, 2], [1, 0]), "energy_true": pd.Series([1.0, 2.0])})


def test_an_index_is_read_or_named():
    assert_are_the_muons(read(pd.DataFrame(FLAT).set_index("event")))
    with pytest.warns(fitkit.FitkitWarning, match=r"the index .* has no name"):
        fitkit.load(pd.DataFrame(FLUXES, index=[2.0, 2.5, 3.0]), depth=2.2)


def test_the_bins_of_pandas_cut_start_where_they_were_asked_to():
    bins = pd.cut(FLUXES["cos_theta"], [0, 0.6, 0.8, 1], include_lowest=True)
    columns = {**FLUXES, "cos_theta": bins}
    for source in columns, pd.DataFrame(columns), pd.DataFrame(columns).set_index("cos_theta"):
        assert fitkit.load(source, depth=2.2).cos_low.tolist() == [0.8, 0.6, 0.0]


def test_events_may_have_names_but_no_rounded_numbers():
    assert_are_the_muons(read({**FLAT, "event": ["1_5", "1_5", "1_6", "2_5", "2_5", "2_5"]}))
    with pytest.raises(fitkit.InputError, match="no exact whole number"):
        read({**FLAT, "event": FLAT["event"].astype(float)})


def test_a_long_text_is_read_in_blocks_with_its_64_bit_events(tmp_path, monkeypatch):
    monkeypatch.setattr(plain_numbers, "_BLOCK_BYTES", 8000)
    columns = {"event": FIRST + np.arange(1000), "bin": 1, "energy_true": np.arange(1000) / 8}
    path = csv(tmp_path, columns)
    assert plain_numbers.read_plain_numbers(path) is not None
    assert read(path).numbers(EVENT).tolist() == columns["event"].tolist()
    assert read(path).numbers(ENERGY).tolist() == columns["energy_true"].tolist()


@pytest.mark.parametrize("form", ["TTree", "HDF5 group", "Parquet", "dictionary"])
def test_the_limit_counts_muons(form, tmp_path, monkeypatch):
    monkeypatch.setattr(columnar, "MAX_NUMERIC_ROWS", 5)
    with pytest.raises(fitkit.InputError, match="more than 5 rows, the limit"):
        read(FORMS[form](tmp_path, LISTS))


@pytest.mark.parametrize(("write", "module"), [(tree, "uproot"), (group, "h5py"), (parquet, "pyarrow.parquet")])
def test_a_damaged_file_and_a_missing_package_are_named(write, module, tmp_path, monkeypatch):
    path = write(tmp_path, FLAT)
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(fitkit.InputError, match="is not a readable"):
        read(path)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(fitkit.InputError, match=f"pip install {module.partition('.')[0]}"):
        read(path)


def test_a_file_of_several_tables_is_not_guessed_at(tmp_path):
    compound(tmp_path, FLAT)
    with pytest.raises(fitkit.InputError, match=r"more than one table.*'muons'"):
        read(tmp_path / "muons.h5")


def test_a_text_that_is_too_long_for_the_general_reader_says_what_would_serve(tmp_path, monkeypatch):
    monkeypatch.setattr(dispatch, "MAX_ROWS", 10)
    path = csv(tmp_path, {"bin": 1, "energy_true": np.arange(1.0, 1101)})
    assert len(read(path)) == 1100
    path.write_text(path.read_text().replace(",", ";"))
    with pytest.raises(fitkit.InputError, match="the limit unless its rows are plain numbers"):
        read(path)


def test_one_option_names_the_columns_of_the_counts_and_of_the_events(tmp_path):
    muons = {"row": [1, 1, 2], "c": [0.5, 0.6, 0.9], "E": [[0.1, 0.3], [0.2], [1.0]], "h": 2.2, "w": 0.5}
    names = {"bin": "row", "cos_true": "c", "energy_true [TeV]": "E", "depth_true": "h", "rate_hz": "w"}
    path = parquet(tmp_path, pd.DataFrame(muons))
    options = {"generator": "km3net", "livetime": 100}
    data = fitkit.load({"seen": [90, 60]}, effective_area=path, columns={"counts": "seen", **names}, **options)
    flat = {"event": [1, 1, 2, 3], "bin": [1, 1, 1, 2], "cos_true": [0.5, 0.5, 0.6, 0.9]}
    flat.update(energy_true=[100, 300, 200, 1000], depth_true=2.2, rate_hz=0.5)
    expected = fitkit.load({"counts": [90, 60]}, effective_area=flat, **options)
    assert data.value.tolist() == [90, 60]
    np.testing.assert_allclose(data.effective_area.area_m2, expected.effective_area.area_m2, rtol=1e-9)
