"""Files of sampled muons. Each is written piece by piece, and is put in place only when it is whole."""

import json
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from fitkit.errors import InputError
from fitkit.files import PathLike, atomic_file
from fitkit.physics.particle_constants import MUON_MASS_GEV

Pieces = Iterable[Mapping[str, Any]]
Writer = Callable[[IO[bytes], Pieces, Mapping[str, Any]], None]

_CM_PER_M = 100.0
# remage takes 10 for a negative muon, and any other code for a positive one.
_REMAGE_NEGATIVE, _REMAGE_POSITIVE = 10, 11


def writer_for(path: PathLike) -> Writer:
    """Return the writer of the format that the file's ending names."""
    ending = Path(path).suffix.lower()
    if ending not in _WRITERS:
        raise InputError("the ending of `out` sets the format: use .csv, .parquet, or .dat for MUSUN's text")
    if Path(path).is_dir():
        raise InputError(f"{path} is a folder: give `out` a file")
    return _WRITERS[ending]


def write_muons(path: PathLike, pieces: Pieces, facts: Mapping[str, Any]) -> None:
    """Write the muons, with the `facts` about them if the format has a place for those."""
    writer = writer_for(path)
    with atomic_file(path) as stream:
        writer(stream, pieces, facts)


def _write_csv(stream: IO[bytes], pieces: Pieces, facts: Mapping[str, Any]) -> None:
    for number, piece in enumerate(pieces):
        if number == 0:
            stream.write(f"{','.join(piece)}\n".encode())
        stream.write(_lines("%d" + 7 * ",%.9g", piece.values()))


def _write_musun(stream: IO[bytes], pieces: Pieces, facts: Mapping[str, Any]) -> None:
    """Nine columns and no header: a number, the code, the kinetic energy in GeV, the point in cm and the direction."""
    written = 0
    for piece in pieces:
        number = written + 1 + np.arange(len(piece["pdg"]))
        code = np.where(piece["pdg"] > 0, _REMAGE_NEGATIVE, _REMAGE_POSITIVE)
        kinetic_gev = piece["energy_gev"] - MUON_MASS_GEV
        point_cm = [_CM_PER_M * piece[f"{axis}_m"] for axis in "xyz"]
        direction = [piece[f"dir_{axis}"] for axis in "xyz"]
        stream.write(_lines("%d %d" + 7 * " %.9g", [number, code, kinetic_gev, *point_cm, *direction]))
        written += len(number)


def _write_parquet(stream: IO[bytes], pieces: Pieces, facts: Mapping[str, Any]) -> None:
    try:
        import pyarrow as pa
        from pyarrow import parquet
    except ImportError:
        raise InputError("writing Parquet needs pyarrow: install fitkit's extra [parquet], or use .csv") from None

    # pandas gives this entry back as the table's `attrs`.
    tables = (pa.table(dict(piece), metadata={"PANDAS_ATTRS": json.dumps(facts)}) for piece in pieces)
    first = next(tables)
    # Random numbers do not compress, and statistics of each piece would pile up in memory.
    options = {"compression": "none", "use_dictionary": ["pdg"], "write_statistics": False}
    with parquet.ParquetWriter(stream, first.schema, **options) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)


def _lines(form: str, columns: Iterable[Any]) -> bytes:
    """One format for the whole piece is several times quicker than one for each row."""
    rows = np.column_stack(list(columns))
    return ((f"{form}\n" * len(rows)) % tuple(rows.ravel().tolist())).encode()


_WRITERS: Mapping[str, Writer] = {
    ".csv": _write_csv,
    ".parquet": _write_parquet,
    ".dat": _write_musun,
    ".txt": _write_musun,
    ".musun": _write_musun,
}
