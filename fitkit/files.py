"""Atomic writes, strict JSON and the version check of fitkit's own file formats."""

import glob
import json
import math
import os
import shutil
import sys
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from fitkit.errors import InputError

PathLike = str | os.PathLike[str]

_SCRATCH_FOLDER = ".fitkit-"
_ABANDONED_AFTER_S = 3600  # no live writer leaves its scratch untouched for so long


@contextmanager
def atomic_file(path: PathLike) -> Iterator[IO[bytes]]:
    """Open a binary file that replaces `path` only once it is whole."""
    target = Path(path)
    scratch = target.parent / f".{target.name}.{uuid.uuid4().hex[:8]}.tmp"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        for left_behind in target.parent.glob(f".{glob.escape(target.name)}.????????.tmp"):
            if _is_abandoned(left_behind):
                left_behind.unlink(missing_ok=True)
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

    Writers of one folder take turns. Each first tidies up after any that was killed.
    """
    folder = Path(folder)
    require_writable(folder, contents, inputs)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _locked(folder) as is_only_writer:
            for left_behind in folder.glob(f"{_SCRATCH_FOLDER}????????"):
                if is_only_writer or _is_abandoned(left_behind):
                    _dissolve(left_behind)
            scratch = folder / f"{_SCRATCH_FOLDER}{uuid.uuid4().hex[:8]}"
            try:
                for name, content in contents.items():
                    with atomic_file(scratch / "new" / name) as stream:
                        stream.write(content)
                _swap_in(scratch, list(contents))
            finally:
                _dissolve(scratch)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror or error}; choose another folder") from error
    return [folder / name for name in contents]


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


def _swap_in(scratch: Path, names: list[str]) -> None:
    """Put the new files in the place of the old in one step, so that not even a kill leaves part of a report.

    A rename moves only one file. So each name first becomes a link to its old content, by way of one link that they
    all share. Turning that one to the new files changes them all.
    """
    folder = scratch.parent
    (scratch / "old").mkdir()
    try:
        (scratch / "current").symlink_to("old")
    except OSError:  # this file system has no links, so the files can only go one by one
        for name in names:
            (scratch / "new" / name).replace(folder / name)
        return
    for name in names:
        if (folder / name).exists():
            shutil.copy2(folder / name, scratch / "old" / name)
        (scratch / "link").symlink_to(Path(scratch.name, "current", name))
        (scratch / "link").replace(folder / name)
    (scratch / "link").symlink_to("new")
    (scratch / "link").replace(scratch / "current")


def _dissolve(scratch: Path) -> None:
    """Turn the links into a scratch folder back into plain files, old or new as they are, and remove that folder."""
    for link in scratch.parent.iterdir():
        if not link.is_symlink() or link.readlink() != Path(scratch.name, "current", link.name):
            continue
        if link.exists():
            link.resolve().replace(link)
        else:
            link.unlink()
    shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def _locked(folder: Path) -> Iterator[bool]:
    """Wait for the folder's lock, which ends with its holder. Yield whether this system has such locks."""
    if sys.platform == "win32":
        yield False
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        is_held = False
        with suppress(OSError):  # some network file systems cannot lock a folder
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            is_held = True
        yield is_held
    finally:
        os.close(descriptor)


def _is_abandoned(scratch: Path) -> bool:
    try:
        return time.time() - scratch.stat().st_mtime > _ABANDONED_AFTER_S
    except FileNotFoundError:  # its writer has just finished
        return False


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
