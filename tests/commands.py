"""Running the `mcenv` command, in this process or as a real one."""

import io
import json
import os
import re
import subprocess
import sys
import time
from contextlib import contextmanager, redirect_stderr, redirect_stdout

import psutil

from mcbench.cli import main
from tests.sites import ROOT

TINY_TRAINING = (
    *("--tenants", 3, "--stations", 3, "--width", 8, "--depth", 1, "--n-envs", 32, "--n-steps", 8),
    *("--batch-size", 128, "--checkpoint-steps", 512, "--validation-scenarios", 10, "--scenarios", 4, "--jobs", 1),
)


def run(*arguments):
    """The exit status, the output and the messages."""
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as exit:
            return exit.code, out.getvalue(), err.getvalue()


def output(*arguments):
    status, out, err = run(*arguments)
    assert status == 0, err
    return out


def document(*arguments):
    return json.loads(output(*arguments, "--format", "json"))


def refusal(*arguments):
    """The one message of a command that must fail as a user's mistake."""
    status, out, err = run(*arguments)
    assert (status, out) == (2, "")
    (start,) = re.finditer("^Error: ", err, re.MULTILINE)
    assert "Traceback" not in err
    return err[start.start() :]


def without_times(rows):
    return [{key: item for key, item in row.items() if "seconds" not in key} for row in rows]


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != ".lock"}


def python(code, *arguments, **environment):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, env=os.environ | environment)
    assert done.returncode == 0, done.stderr
    return done.stdout


@contextmanager
def process(*arguments, module="mcbench", **keywords):
    """A real process in a session of its own, which does not outlive the block."""
    command = [sys.executable, "-m", module, *map(str, arguments)]
    keywords = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "cwd": ROOT} | keywords
    with psutil.Popen(command, text=True, start_new_session=True, **keywords) as started:
        try:
            yield started
        finally:
            if started.poll() is None:
                os.killpg(started.pid, 9)


def wait_until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it did not happen"
        time.sleep(0.01)


def has_ended(child):
    try:
        return child.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
