from pathlib import Path

import pytest

from fitkit import InputError
from fitkit.files import write_folder

OLD = {"a.txt": b"old a", "b.txt": b"old b", "notes.txt": b"mine"}
NEW = {"a.txt": b"new a", "c.txt": b"new c", "b.txt": b"new b"}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_report_replaces_its_own_files_only(tmp_path):
    write_folder(tmp_path, OLD)
    assert [path.name for path in write_folder(tmp_path, NEW)] == list(NEW)
    assert contents(tmp_path) == OLD | NEW


@pytest.mark.parametrize("renames_before", range(5))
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


def test_an_input_is_never_replaced_even_under_another_name(tmp_path):
    write_folder(tmp_path / "out", OLD)
    (tmp_path / "link.txt").symlink_to(tmp_path / "out" / "b.txt")
    with pytest.raises(InputError, match=r"replace the input file b\.txt"):
        write_folder(tmp_path / "out", NEW, inputs=[tmp_path / "link.txt"])
    assert contents(tmp_path / "out") == OLD
