"""Atomic writes, strict JSON and the version check of fitkit's own file formats."""

import json
import math
import os
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Mapping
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


def write_folder(folder: PathLike, contents: Mapping[str, bytes], inputs: Iterable[PathLike] = ()) -> list[Path]:
    """Write these files into a folder, all of them or none, and list them. Other files there are left alone.

    Everything is written beside its place first. Only renames follow, and a failure or Ctrl-C among them
    puts the old files back.
    """
    targets = [Path(folder) / name for name in contents]
    require_writable(folder, contents, inputs)
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".fitkit-", dir=folder) as scratch:
            for place, content in enumerate(contents.values()):
                with Path(scratch, f"new-{place}").open("wb") as stream:
                    stream.write(content)
                    stream.flush()
                    os.fsync(stream.fileno())
            _swap_in(Path(scratch), targets)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror or error}; choose another folder") from error
    return targets


def require_writable(folder: PathLike, names: Iterable[str], inputs: Iterable[PathLike] = ()) -> None:
    """Refuse a folder in which these names are taken by an input or by a folder, or which is itself a file."""
    if Path(folder).exists() and not Path(folder).is_dir():
        raise InputError(f"{folder} is a file: give a folder")
    sources = [source for source in inputs if os.path.exists(source)]  # noqa: PTH110, since Path raises on long names
    for name in names:
        target = Path(folder) / name
        if target.is_dir():
            raise InputError(f"cannot write {target}, which is a folder: choose another folder for the report")
        if target.exists() and any(target.samefile(source) for source in sources):
            raise InputError(f"writing to {folder} would replace the input file {name}: choose another folder")


def _swap_in(scratch: Path, targets: list[Path]) -> None:
    """The old files all leave before the first new one comes, so not even a kill leaves old beside new."""
    is_new = [not os.path.lexists(target) for target in targets]
    try:
        for place, target in enumerate(targets):
            if not is_new[place]:
                target.replace(scratch / f"old-{place}")
        for place, target in enumerate(targets):
            (scratch / f"new-{place}").replace(target)
    except BaseException:
        for place, target in enumerate(targets):
            if is_new[place]:
                target.unlink(missing_ok=True)
            elif os.path.lexists(scratch / f"old-{place}"):
                (scratch / f"old-{place}").replace(target)
        raise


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
