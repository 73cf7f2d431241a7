"""The files in which simulations are kept: ROOT trees, HDF5 and Parquet.

Each is opened once for its titles, and again for each column that is wanted. So a file may be of any size.
"""

import importlib
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fitkit.data.cells.raw_table import MAX_UNPACKED_BYTES, quoted
from fitkit.data.readers.columnar import Store, Stored, library_of, require_length, with_unit
from fitkit.data.readers.parts import choose_part
from fitkit.data.readers.root import open_root
from fitkit.data.readers.safe_yaml import read_documents
from fitkit.errors import InputError

_TREES = re.compile(r"TTree|TNtupleD?|ROOT::(?:Experimental::)?RNTuple")
_HISTOGRAMS = re.compile(r"TH[123][CSILFD]|TGraph\w*")
_UNIT_KEYS = ("unit", "units")
_ASTROPY_HEADER = ".__table_column_meta__"
# What libraries note for their own use.
_BOOKKEEPING = re.compile(
    r"CLASS|VERSION|TITLE|NROWS|FLAVOR|FIELD_\d+_\w+|PYTABLES_\w+|ARROW:\w+|pandas|ak:\w+|awkward\w*"
)


def store_in_file(path: Path, part: str | None) -> Store | None:
    """Return the columns of a file, or None if it is in none of these formats."""
    suffix = path.suffix.lower()
    if suffix == ".root":
        return _root_store(path, part)
    start = b""
    if path.is_file():  # a pipe can be read only once
        try:
            with path.open("rb") as stream:
                start = stream.read(4)
        except OSError:
            return None
    if start == b"PAR1" or suffix in (".parquet", ".pq"):
        return _parquet_store(path, part)
    if start == b"\x89HDF" or suffix in (".h5", ".hdf5", ".hdf"):
        return _hdf5_store(path, part)
    return None


def store_of_open_object(source: Any) -> Store | None:
    """Return the columns of a tree of uproot, or of a group or table of h5py, whose file the user keeps open."""
    if library_of(source) == "uproot" and hasattr(source, "num_entries") and hasattr(source, "keys"):
        columns = [Stored(name, partial(_branch, source, name, "the tree")) for name in _branch_names(source)]
        return Store("the tree", columns, source.num_entries)
    if library_of(source) == "h5py" and source:
        return _hdf5_store(Path(source.file.filename), source.name.lstrip("/") or None)
    return None


@contextmanager
def _reading(path: Path, what: str, module: str, extra: str) -> Iterator[Any]:
    """Give the library that reads a format, and turn its many errors for a damaged file into one."""
    try:
        library = importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise InputError(
            f"{path} needs the package {package}: pip install {package}, or fitkit's extra [{extra}]"
        ) from None
    try:
        yield library
    except InputError:
        raise
    except Exception as error:
        reason = str(error).strip().partition("\n")[0][:100]
        raise InputError(f"{path} is not a readable {what} file ({reason}): write it again") from None


def _plain(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _notes(metadata: Mapping[Any, Any] | None) -> dict[str, str]:
    """Return the attributes that the user gave a table or a column, as text."""
    keys = [key for key in metadata or {} if not _BOOKKEEPING.fullmatch(_plain(key))]
    return {_plain(key): _plain(metadata[key]) for key in keys if metadata}


def _pop_unit(notes: dict[str, str]) -> str | None:
    return next((notes.pop(key) for key in list(notes) if key.lower() in _UNIT_KEYS), None)


def _with_astropy_header(store: Store, header: str) -> None:
    """Take the units and the `meta` that astropy saves as YAML, and apply its columns of masks."""
    document = read_documents(header, store.source, any_tag=True)[0]
    units = {entry["name"]: entry.get("unit") for entry in document["datatype"]}
    columns = {stored.title: stored for stored in store.columns}
    store.columns = []
    for name, stored in columns.items():
        if name.endswith(".mask") and name.removesuffix(".mask") in columns:
            continue
        if f"{name}.mask" in columns:
            stored = stored._replace(fetch=partial(_masked, stored, columns[f"{name}.mask"]))
        store.columns.append(stored._replace(title=with_unit(name, units.get(name))))
    meta = document.get("meta") or {}
    if isinstance(meta, list):  # an ordered mapping
        meta = {key: value for entry in meta for key, value in entry.items()}
    store.qualifiers += [(str(key), str(value)) for key, value in meta.items() if key != "__serialized_columns__"]


def _masked(values: Stored, mask: Stored) -> Any:
    return np.ma.array(np.asarray(values.fetch()), mask=np.asarray(mask.fetch()))


def _root_store(path: Path, part: str | None) -> Store | None:
    """With no name given, a tree is read only from a file that has no histogram or graph."""
    with open_root(path) as directory:
        classes = directory.classnames(cycle=bool(part and ";" in part))
        trees = [name for name, kind in classes.items() if _TREES.fullmatch(kind)]
        if part not in trees and (not trees or any(map(_HISTOGRAMS.fullmatch, classes.values()))):
            return None
        name = trees[choose_part(str(path), "tree", trees, part, [])]
        source = f"{path}:{name}"

        def fetch(branch: str) -> Any:
            with open_root(path) as again:
                return _branch(again[name], branch, source)

        tree = directory[name]
        return Store(source, [Stored(title, partial(fetch, title)) for title in _branch_names(tree)], tree.num_entries)


def _branch_names(tree: Any) -> list[str]:
    """Return the branches that hold numbers themselves, less those that only count the items of others."""
    if not hasattr(tree, "branches"):  # an RNTuple
        names = tree.keys(recursive=True)
        return [name for name in names if not any(other.startswith(f"{name}.") for other in names)]
    leaves = {path: branch for path, branch in tree.iteritems(recursive=True) if not branch.branches}
    counters = {branch.count_branch.name for branch in leaves.values() if branch.count_branch is not None}
    names = [branch.name for branch in leaves.values()]
    titles = [name if names.count(name) == 1 else path for path, name in zip(leaves, names, strict=True)]
    return [title for title in titles if title not in counters]


def _branch(tree: Any, name: str, source: str) -> Any:
    branch = tree[name]
    if hasattr(tree, "branches") and branch.uncompressed_bytes > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{source}: the branch {quoted(name)} is larger than {MAX_UNPACKED_BYTES / 1e6:g} MB, the limit: keep only "
            "the selected events"
        )
    values = branch.array(array_cache=None)
    if values.fields:
        raise InputError(f"{source}: the branch {quoted(name)} holds objects: write each member as a branch of its own")
    return values


def _hdf5_store(path: Path, part: str | None) -> Store:
    """A table is a compound dataset, or the arrays of one group."""
    reading = partial(_reading, path, "HDF5", "h5py", "hdf5")

    def fetch(place: str, member: str | None = None) -> Any:
        with reading() as h5py, h5py.File(path, "r") as file:
            dataset = file[place]
            shape = dataset.dtype[member].shape if member else ()
            require_length(source, dataset.size * np.prod(shape))
            values = dataset.fields(member)[...] if member else dataset[...]
            return values.astype(values.dtype.newbyteorder("="), copy=False)

    with reading() as h5py, h5py.File(path, "r") as file:
        tables = _hdf5_tables(file, h5py.Dataset)
        name = tables[choose_part(str(path), "table", tables, part and (part.strip("/") or "/"), [])]
        source, table = f"{path}:{name}".removesuffix(":/"), file[name]
        notes = _notes(table.attrs)
        if "pandas_type" in notes or "pandas_type" in table.parent.attrs:
            raise InputError(f"{source} is in the private layout of pandas: give pandas.read_hdf(...) of it instead")
        if isinstance(table, h5py.Dataset):
            columns = [Stored(member, partial(fetch, name, member)) for member in table.dtype.names]
            store = Store(source, columns, len(table), list(notes.items()))
            if name + _ASTROPY_HEADER in file:
                _with_astropy_header(store, "\n".join(map(_plain, file[name + _ASTROPY_HEADER])))
            return store
        arrays = {title: item for title, item in table.items() if _is_array(item, h5py.Dataset)}
        store = Store(source, [], max(map(len, arrays.values())), list(notes.items()))
        for title, item in table.items():
            if isinstance(item, h5py.Dataset) and item.shape == ():
                store.qualifiers.append((title, _plain(item[()])))
        for title, array in arrays.items():
            notes = _notes(array.attrs)
            store.columns.append(Stored(with_unit(title, _pop_unit(notes)), partial(fetch, array.name)))
            store.qualifiers += [(f"{title} {key}", value) for key, value in notes.items()]
        return store


def _is_array(item: Any, dataset: type) -> bool:
    is_plain = isinstance(item, dataset) and bool(item.shape) and not item.dtype.names  # type: ignore[attr-defined]
    return is_plain and not item.name.endswith(_ASTROPY_HEADER)


def _hdf5_tables(file: Any, dataset: type) -> list[str]:
    names: list[str] = []
    file.visit(names.append)
    tables = []
    for name in ["/", *names]:
        if any(step.startswith(("_i_", "__")) for step in name.split("/")):  # the indices of PyTables and of IceTray
            continue
        item = file[name]
        if hasattr(item, "values"):
            is_table = any(_is_array(member, dataset) for member in item.values())
        else:
            is_table = bool(getattr(item, "shape", None) and item.dtype.names)
        if is_table:
            tables.append(name)
    return tables


def _parquet_store(path: Path, part: str | None) -> Store:
    """The members of a structure, or of a list of them, are columns with titles such as `muons.energy`."""
    reading = partial(_reading, path, "Parquet", "pyarrow.parquet", "parquet")
    if path.is_dir():
        raise InputError(f"{path} is a folder of files: give pandas.read_parquet(...) of it instead")
    if part is not None:
        raise InputError(f"{path} holds one table, so it has no part {quoted(part)}: give the file alone")

    def fetch(leaf: int, names: tuple[str, ...]) -> Any:
        # An open file, so that Arrow takes no part of the path for an address.
        with reading() as parquet, path.open("rb") as stream:
            file = parquet.ParquetFile(stream)
            groups = map(file.metadata.row_group, range(file.num_row_groups))
            require_length(str(path), sum(group.column(leaf).num_values for group in groups))
            # Arrow cannot read one member alone of the types that pandas and Awkward define.
            is_own_type = "extension<" in str(file.schema_arrow.field(names[0]).type)
            wanted = names[0] if is_own_type else file.schema.column(leaf).path
            return _member(file.read([wanted], use_threads=False).column(0), names[1:])

    with reading() as parquet, path.open("rb") as stream:
        file = parquet.ParquetFile(stream)
        notes = _notes(file.schema_arrow.metadata)
        notes.update(json.loads(notes.pop("PANDAS_ATTRS", "{}")))
        header = notes.pop("table_meta_yaml", "")
        own = {key: str(value) for key, value in notes.items() if not key.startswith("table::")}
        store = Store(str(path), [], file.metadata.num_rows, list(own.items()))
        leaves = [leaf for field in file.schema_arrow for leaf in _leaves(field, (field.name,))]
        for leaf, (names, field) in enumerate(leaves):
            title = ".".join(names)
            if re.fullmatch(r"__index_level_\d+__", title):  # the row numbers of a DataFrame
                continue
            notes = _notes(field.metadata)
            notes.pop("PARQUET:field_id", None)
            is_text = "string" in str(field.type) and "list" not in str(field.type) and "." not in title
            store.columns.append(Stored(with_unit(title, _pop_unit(notes)), partial(fetch, leaf, names), is_text))
            store.qualifiers += [(f"{title} {key}", value) for key, value in notes.items()]
        if header:
            _with_astropy_header(store, header)
        return store


def _leaves(field: Any, names: tuple[str, ...]) -> list[tuple[tuple[str, ...], Any]]:
    """Return the names and the field of each column that Parquet stores for a field of Arrow, in its order."""
    kind = getattr(field.type, "storage_type", field.type)
    if not kind.num_fields:
        return [(names, field)]
    if hasattr(kind, "value_field"):  # a list, whose unit is that of its items
        return _leaves(kind.value_field.with_metadata(field.metadata or {}), names)
    members = [kind.field(index) for index in range(kind.num_fields)]
    return [leaf for member in members for leaf in _leaves(member, (*names, member.name))]


def _member(column: Any, names: tuple[str, ...]) -> Any:
    """Take away the structures round one member, and keep the lists."""
    import pyarrow as pa

    def bare(array: Any, names: tuple[str, ...]) -> Any:
        array = getattr(array, "storage", array)
        if pa.types.is_struct(array.type):
            return bare(array.flatten()[array.type.get_field_index(names[0])], names[1:])
        if not hasattr(array.type, "value_field"):
            return array
        lengths = array.value_lengths().fill_null(0).to_numpy()
        return pa.LargeListArray.from_arrays(np.append(0, np.cumsum(lengths)), bare(array.flatten(), names))

    return pa.chunked_array([bare(chunk, names) for chunk in column.chunks])
