"""Real processes, stopped at varied moments."""

import errno
import json
import multiprocessing
import os
import signal
import time
from contextlib import contextmanager

import numpy as np
import psutil
import pytest

import mcbench
from agents.training.run import read_checkpoint
from tests.commands import TINY_TRAINING, has_ended, output, refusal, snapshot, wait_until, without_times
from tests.mcbench.conftest import leave_out_figures
from tests.mcbench.execution import tasks

pytestmark = pytest.mark.usefixtures("no_figures")
LONG, SHORT = (("train", *TINY_TRAINING, "--steps", 512 * checkpoints) for checkpoints in (24, 3))
EVALUATE = "leaderboard", "--methods", "GS,tests.mcbench.execution.tasks:napping", "--no-optimum", "--scenarios", 1000
STOPS = (signal.SIGKILL, 0), (signal.SIGINT, 0.013), (signal.SIGTERM, 0.031), (signal.SIGKILL, 0.052)


@pytest.fixture
def log(tmp_path_factory):
    return tmp_path_factory.mktemp("log") / "messages"


@contextmanager
def forked(log, *arguments):
    """The command as a real process, forked from one that has imported torch, which takes seconds each time."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["mcbench.cli", "agents.training.ppo", "torch._dynamo"])
    started = context.Process(target=tasks.command, args=(log, arguments))
    started.start()
    try:
        yield started
    finally:
        started.kill()


def stop(started, sign, log):
    """Send the signal, and see that the command and all its workers end without a traceback."""
    children = psutil.Process(started.pid).children(recursive=True)
    (os.killpg if sign == signal.SIGINT else os.kill)(started.pid, sign)  # Ctrl-C reaches the whole group.
    started.join(60)
    wait_until(lambda: all(map(has_ended, children)), 20)
    assert started.exitcode and "Traceback" not in log.read_text()
    assert sign != signal.SIGINT or "Interrupted. To go on" in log.read_text()
    return children


def steps_in(folder):
    return (
        json.loads((folder / "curve.json").read_text())["curve"][-1]["steps"] if (folder / "curve.json").exists() else 0
    )


def assert_same_run(folder, other):
    ours, theirs = read_checkpoint(folder), read_checkpoint(other)
    np.testing.assert_equal([ours.network, ours.optimizer, ours.best], [theirs.network, theirs.optimizer, theirs.best])
    curve, other = (without_times([point.record() for point in one.curve]) for one in (ours, theirs))
    assert curve == other


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folders = {command: tmp_path_factory.mktemp("unbroken") for command in (LONG, SHORT)}
    with pytest.MonkeyPatch.context() as patch:
        leave_out_figures(patch)
        for command, folder in folders.items():
            output(*command, "--out", folder)
    return folders


def test_training_stopped_again_and_again_ends_as_an_unbroken_run(unbroken, tmp_path, log):
    run = tmp_path / "run"
    for sign, delay in STOPS:
        before = steps_in(run)
        with forked(log, *LONG, "--resume" if before else "--out", run) as started:
            wait_until(lambda before=before: steps_in(run) > before or not started.is_alive())
            time.sleep(delay)
            reached = steps_in(run)
            stop(started, sign, log)
        assert before < reached <= read_checkpoint(run).steps < LONG[-1]
    output("train", "--resume", run, "--scenarios", 4)
    assert_same_run(run, unbroken[LONG])


@pytest.mark.parametrize("writes", [1, 7, 8])
def test_training_resumes_after_a_full_disk(unbroken, tmp_path, monkeypatch, writes):
    room = iter(range(writes))

    def fsync(descriptor):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        assert "No space left on device" in refusal(*SHORT, "--out", tmp_path)
    output("train", "--resume", tmp_path, "--scenarios", 4)
    assert_same_run(tmp_path, unbroken[SHORT])


def test_an_evaluation_keeps_its_chunks_and_ends_as_an_unbroken_one(tmp_path, log):
    def chunks():
        return {path: path.read_bytes() for path in tmp_path.glob("chunks/0*")}

    for sign, delay in STOPS[:3]:
        before = len(chunks())
        with forked(log, *EVALUATE, "--jobs", 2, "--out", tmp_path) as started:
            wait_until(lambda before=before: len(chunks()) > before or not started.is_alive())
            time.sleep(delay)
            assert len(stop(started, sign, log)) >= 2
    kept = chunks()
    with pytest.raises(ValueError, match="unfinished"):
        mcbench.load_results(tmp_path)
    resumed = json.loads(output(*EVALUATE, "--jobs", 1, "--out", tmp_path, "--format", "json"))
    whole = json.loads(output(*EVALUATE, "--jobs", 1, "--format", "json"))
    assert without_times(resumed["rows"]) == without_times(whole["rows"])
    assert len(kept) >= 3 and kept.items() < chunks().items()

    before = snapshot(tmp_path)
    assert "case was 'I', and is now 'II'" in refusal(*EVALUATE, "--case", "II", "--out", tmp_path)
    assert "seed was 0, and is now 1" in refusal(*EVALUATE, "--seed", 1, "--out", tmp_path)
    assert "quota=2" in refusal(*EVALUATE, "--option", "GS.quota=2", "--out", tmp_path)
    assert snapshot(tmp_path) == before
    min(kept).write_bytes(kept[min(kept)][:-1])
    assert f"{min(kept).name} is damaged" in refusal(*EVALUATE, "--out", tmp_path)
