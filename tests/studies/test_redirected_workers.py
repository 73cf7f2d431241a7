"""Workers also start in a program that collects its standard error."""

import subprocess
import sys

PROGRAM = """
import contextlib, io, os, time
from fitkit.workers import open_workers

def process_id(task):
    time.sleep(0.05)
    return os.getpid()

with contextlib.redirect_stderr(io.StringIO()) as screen, open_workers(process_id, 2, None) as workers:
    helped = any(found != os.getpid() for _, found in workers.results(range(400)))
print(helped, screen.getvalue())
"""


def test_a_second_process_helps_when_stderr_is_not_a_file():
    run = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True, check=True)
    assert run.stdout.strip() == "True"
