"""Atomic writes, strict JSON and the version check of fitkit's own file formats."""

import json
import math
import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from fitkit.errors import InputError

PathLike = str | os.PathLike[str]


@contextmanager
def atomic_file(path: PathLike) -> Iterator[IO[bytes]]:
    """Open a binary file that replaces `path` only once it is whole."""
    target = Path(path)
    scratch = target.parent / f".{target.name}.{uuid.uuid4().hex[:8]}.tmp"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with scratch.open("wb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror or error}; choose another path") from error


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_file(path) as stream:
        stream.write(text.encode())


def plain(value: Any) -> Any:
    """Return a copy of `value` made of JSON types only, with None for NaN and infinity."""
    if isinstance(value, np.ndarray):
        return value.tolist() if np.isfinite(value).all() else plain(value.tolist())
    if isinstance(value, np.generic):
        return plain(value.item())
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def to_json(document: Any, indent: int | None = 1) -> str:
    """Return strict JSON: null, never NaN."""
    return json.dumps(plain(document), indent=indent, allow_nan=False) + "\n"


def read_document(path: PathLike, format_name: str, newest_version: int) -> dict[str, Any]:
    """Read a JSON file that fitkit wrote, and check its format and version."""
    try:
        document = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged or is not a {format_name} ({error}); make it again") from error
    check_format(document, format_name, newest_version, str(path))
    return document


def check_format(document: Any, format_name: str, newest_version: int, source: str) -> None:
    """Refuse a document whose `format` differs or whose `format_version` is too new."""
    if not isinstance(document, dict) or document.get("format") != format_name:
        raise InputError(f"{source} is not a {format_name}; check the path")
    version = document.get("format_version")
    if type(version) is not int or version < 1:
        raise InputError(f"{source} is damaged: it has no valid format_version; make it again")
    if version > newest_version:
        raise InputError(
            f"{source} has format version {version}, and this fitkit reads up to {newest_version}: upgrade fitkit"
        )
