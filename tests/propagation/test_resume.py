import signal
import subprocess
import sys
import time

import pytest

from fitkit.errors import InputError
from fitkit.propagation.monte_carlo import archive, checkpoint
from fitkit.propagation.monte_carlo.survival import survival

GRID = [400, 600, 900], [1, 2], [10, 100]
MUONS = 300_001
WORDS = f"survival --energy 400,600,900 --slant-depth 1,2 --threshold 10,100 --muons {MUONS}".split()

# The command, with a checkpoint after every task so that a short run has many.
SCRIPT = """
import signal, sys
from importlib import import_module
from fitkit.cli.main import main

signal.signal(signal.SIGINT, signal.default_int_handler)
runner = import_module("fitkit.propagation.monte_carlo.survival")
runner._CHECKPOINT_SECONDS = runner._WORK_PER_CHECKPOINT = 0
sys.exit(main())
"""


def muons_done(partial):
    if not partial.exists():
        return 0
    return archive.unpack(partial.read_bytes(), "fitkit survival checkpoint", 1, "")[0]["muons_done"]


def interrupt(out, how):
    """Run the command until it has stored some more muons. Return its status and standard error."""
    partial = out.with_name(out.name + ".partial")
    before = muons_done(partial)
    command = [sys.executable, "-c", SCRIPT, *WORDS, "--workers", "1", "--out", out]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and muons_done(partial) <= before:
            time.sleep(0.005)
        process.send_signal(how)
        errors = process.communicate()[1]
    assert before < muons_done(partial) < 3 * MUONS
    assert not out.exists()
    return process.returncode, errors


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_an_interrupted_run_resumes_to_the_same_file(cli, tmp_path, monkeypatch):
    out, partial = tmp_path / "t.npz", tmp_path / "t.npz.partial"
    status, errors = interrupt(out, signal.SIGINT)
    assert status == 130
    assert "to resume" in errors
    assert "Traceback" not in errors
    assert interrupt(out, signal.SIGKILL)[0] == -signal.SIGKILL

    stored = partial.read_bytes()
    assert "differ in seeds" in cli(*WORDS, "--seed", 2, "--out", out).err
    assert "differ in cross_sections" in cli(*WORDS, "--cross-sections", "proposal", "--out", out).err
    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "__version__", "99")
        with pytest.raises(InputError, match="was begun by fitkit"):
            survival(*GRID, MUONS, out=out)
    assert partial.read_bytes() == stored

    (tmp_path / ".t.npz.partial.0123abcd.tmp").write_text("half a checkpoint")
    assert "resumed" in cli(*WORDS, "--workers", 3, "--out", out).err
    assert out.read_bytes() == survival(*GRID, MUONS, progress=False).to_bytes()
    assert list(tmp_path.iterdir()) == [out]
