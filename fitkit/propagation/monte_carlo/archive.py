"""Versioned .npz files without pickles or time stamps: the same content gives the same bytes."""

import io
import json
import math
import tokenize
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fitkit.errors import InputError
from fitkit.files import PathLike, check_format, to_json

LARGEST_BYTES = 700_000_000  # of a file, and of its content once unpacked

# What zipfile and numpy raise on damaged bytes.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, tokenize.TokenError, EOFError, OSError),
    *(KeyError, ValueError, RuntimeError, OverflowError, SyntaxError, TypeError),
)


def pack(header: Mapping[str, Any], arrays: Mapping[str, np.ndarray], *, compress: bool) -> bytes:
    """Return an archive of `arrays`, with `header` as JSON in one more."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, array in {"header": np.array(to_json(header).encode()), **arrays}.items():
            member = zipfile.ZipInfo(f"{name}.npy")
            member.create_system = 3  # or it would depend on the operating system
            member.external_attr = 0o644 << 16
            member.compress_type = zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED
            with archive.open(member, "w", force_zip64=array.nbytes > 2**30) as stream:
                np.save(stream, np.asarray(array, order="C"), allow_pickle=False)
    return buffer.getvalue()


def unpack(
    content: bytes, format_name: str, newest_version: int, source: str
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Undo `pack`, checking every member's checksum, the format and its version."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > LARGEST_BYTES:
                raise ValueError(f"it claims to hold more than {LARGEST_BYTES / 1e6:g} MB, which is the limit")
            arrays = {item.filename.removesuffix(".npy"): _read_array(archive, item) for item in archive.infolist()}
        header = json.loads(arrays.pop("header").tobytes())
    except _DAMAGE as error:
        raise InputError(
            f"{source} is damaged or is not a {format_name} ({error!s:.200}): check the path, or move the file away "
            "and make it again"
        ) from error
    check_format(header, format_name, newest_version, source)
    return header, arrays


def read_bytes(path: PathLike) -> bytes:
    """Return the content of a file."""
    try:
        with Path(path).open("rb") as stream:
            size = Path(path).stat().st_size  # zero for a pipe
            content = stream.read(size or LARGEST_BYTES) if size <= LARGEST_BYTES else None
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}; check the path") from error
    if content is None:
        raise InputError(f"{path} is larger than {LARGEST_BYTES / 1e6:g} MB, the limit for a table: check the path")
    return content


def _read_array(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> np.ndarray:
    """Read one .npy member. NumPy's own reader would first allocate whatever size its header claims."""
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{member.filename!r} is compressed in an unknown way")
    with archive.open(member) as stream:
        content = stream.read(member.file_size)
    start = io.BytesIO(content)
    if np.lib.format.read_magic(start) != (1, 0):
        raise ValueError(f"{member.filename!r} is not an array that fitkit writes")
    shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(start)
    if dtype.kind not in "iufS" or math.prod(shape) * dtype.itemsize != len(content) - start.tell():
        raise ValueError(f"{member.filename!r} does not hold the numbers that it claims")
    return np.frombuffer(content, dtype, offset=start.tell()).reshape(shape, order="F" if fortran_order else "C")
