"""numba's cache may be broken in any way, and the function must still run."""

import errno
import importlib.util

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from fitkit.propagation.monte_carlo.compiling import compiled_and_cached


@pytest.fixture
def compile_double(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "doubling.py").write_text("def double(x):\n    return 2 * x\n")
    monkeypatch.syspath_prepend(tmp_path)
    function = importlib.reload(importlib.import_module("doubling")).double
    return lambda: compiled_and_cached(function, "int64(int64)")


@pytest.mark.parametrize(("suffix", "content"), [(".nbi", b""), (".nbi", b"\x80\x04junk"), (".nbc", b"")])
def test_a_damaged_cache_is_replaced(compile_double, tmp_path, suffix, content):
    compile_double()
    (path,) = (tmp_path / "cache").rglob(f"*{suffix}")
    path.write_bytes(content)
    assert compile_double()(21) == 42
    assert compile_double().stats.cache_hits


@pytest.mark.parametrize("damaged_too", [False, True])
def test_a_full_disk_is_bypassed(compile_double, tmp_path, monkeypatch, damaged_too):
    if damaged_too:
        compile_double()
        next((tmp_path / "cache").rglob("*.nbi")).write_bytes(b"")

    def no_space(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", no_space)
    assert compile_double()(21) == 42
