"""Versioned .npz files without pickles or time stamps: the same content gives the same bytes."""

import io
import json
import tokenize
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fitkit.errors import InputError
from fitkit.files import PathLike, check_format, to_json

# What zipfile and numpy raise on damaged bytes.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, tokenize.TokenError, EOFError, OSError),
    *(KeyError, ValueError, RuntimeError, OverflowError, SyntaxError),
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
            arrays = {
                name.removesuffix(".npy"): np.lib.format.read_array(io.BytesIO(archive.read(name)))
                for name in archive.namelist()
            }
        header = json.loads(arrays.pop("header").tobytes())
    except _DAMAGE as error:
        raise InputError(
            f"{source} is damaged or is not a {format_name} ({error}): check the path, or move the file away "
            "and make it again"
        ) from error
    check_format(header, format_name, newest_version, source)
    return header, arrays


def read_bytes(path: PathLike) -> bytes:
    """Return the content of a file."""
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from error
