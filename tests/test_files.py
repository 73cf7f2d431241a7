import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from fitkit import InputError
from fitkit.files import write_folder, write_text

OLD = {"a.txt": b"old a", "b.txt": b"old b", "notes.txt": b"mine"}
NEW = {"a.txt": b"new a", "c.txt": b"new c", "b.txt": b"new b"}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_report_replaces_its_own_files_only(tmp_path):
    write_folder(tmp_path, OLD)
    assert [path.name for path in write_folder(tmp_path, NEW)] == list(NEW)
    assert contents(tmp_path) == OLD | NEW


@pytest.mark.parametrize("renames_before", range(7))
def test_ctrl_c_at_any_step_leaves_the_old_report_whole(tmp_path, monkeypatch, renames_before):
    write_folder(tmp_path, OLD)
    replace, calls = Path.replace, []

    def interrupted(source, target):
        calls.append(source)
        if len(calls) == renames_before + 1:
            raise KeyboardInterrupt
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_folder(tmp_path, NEW)
    assert contents(tmp_path) == OLD


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("renames_before", range(10))
def test_a_kill_at_any_step_leaves_one_whole_report_and_the_next_writer_tidies_up(tmp_path, renames_before):
    write_folder(tmp_path, OLD)
    child = os.fork()
    if not child:
        replace, calls = Path.replace, []

        def killed(source, target):
            calls.append(source)
            if len(calls) == renames_before + 1:
                os.kill(os.getpid(), signal.SIGKILL)
            return replace(source, target)

        Path.replace = killed
        try:
            write_folder(tmp_path, NEW)
        finally:
            os._exit(0)
    assert os.WIFSIGNALED(os.waitpid(child, 0)[1])
    readable = {path.name: path.read_bytes() for path in tmp_path.iterdir() if path.is_file()}
    assert readable in (OLD, OLD | NEW)
    write_folder(tmp_path, {"other.txt": b"other"})
    assert contents(tmp_path) == readable | {"other.txt": b"other"}
    assert not any(path.is_symlink() for path in tmp_path.iterdir())


def test_two_writers_take_turns(tmp_path):
    reports = [{f"{number}.txt": bytes([writer]) for number in range(8)} for writer in range(2)]
    with ThreadPoolExecutor(2) as pool:
        for _ in range(10):
            list(pool.map(lambda report: write_folder(tmp_path, report), reports))
            assert contents(tmp_path) in reports


def test_a_file_system_without_links(tmp_path, monkeypatch):
    def refused(*_):
        raise PermissionError

    write_folder(tmp_path, OLD)
    monkeypatch.setattr(Path, "symlink_to", refused)
    write_folder(tmp_path, NEW)
    assert contents(tmp_path) == OLD | NEW


def test_the_scratch_of_a_killed_write_goes_with_a_later_one(tmp_path):
    dead, live = tmp_path / ".a[1].csv.0000dead.tmp", tmp_path / ".a[1].csv.0000live.tmp"
    dead.touch()
    live.touch()
    os.utime(dead, (time.time() - 7200,) * 2)
    write_text(tmp_path / "a[1].csv", "x")
    assert set(contents(tmp_path)) == {"a[1].csv", live.name}


def test_an_input_is_never_replaced_even_under_another_name(tmp_path):
    write_folder(tmp_path / "out", OLD)
    (tmp_path / "link.txt").symlink_to(tmp_path / "out" / "b.txt")
    with pytest.raises(InputError, match=r"replace the input file b\.txt"):
        write_folder(tmp_path / "out", NEW, inputs=[tmp_path / "link.txt"])
    assert contents(tmp_path / "out") == OLD
