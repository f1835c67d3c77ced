"""Real processes, stopped at varied moments."""

import errno
import json
import os
import signal
import time

import numpy as np
import pytest

import mcbench
from agents.training.run import read_checkpoint
from tests.commands import TINY_TRAINING, has_ended, output, process, refusal, snapshot, wait_until, without_times

TRAIN = "train", *TINY_TRAINING, "--steps", 512 * 40
EVALUATE = "leaderboard", "--methods", "GS,tests.mcbench.methods:slow", "--no-optimum", "--scenarios", 1000
STOPS = (signal.SIGKILL, 0), (signal.SIGINT, 0.013), (signal.SIGTERM, 0.031), (signal.SIGKILL, 0.052)


def stop(started, sign):
    """Send the signal, and see that the command and all its workers end without a traceback."""
    children = started.children(recursive=True)
    (os.killpg if sign == signal.SIGINT else os.kill)(started.pid, sign)  # Ctrl-C reaches the whole group.
    _, messages = started.communicate(timeout=60)
    assert started.returncode != 0 and "Traceback" not in messages
    assert sign != signal.SIGINT or "Interrupted. To go on" in messages
    wait_until(lambda: all(map(has_ended, children)), 20)
    return children


def steps_in(folder):
    return (
        json.loads((folder / "curve.json").read_text())["curve"][-1]["steps"] if (folder / "curve.json").exists() else 0
    )


def assert_same_run(folder, other):
    ours, theirs = read_checkpoint(folder), read_checkpoint(other)
    np.testing.assert_equal([ours.network, ours.optimizer, ours.best], [theirs.network, theirs.optimizer, theirs.best])
    assert without_times(ours.curve) == without_times(theirs.curve)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    output(*TRAIN, "--out", folder)
    return folder


def test_training_stopped_again_and_again_ends_as_an_unbroken_run(unbroken, tmp_path):
    for sign, delay in STOPS:
        before = steps_in(tmp_path)
        with process(*TRAIN, "--resume" if before else "--out", tmp_path) as started:
            wait_until(lambda before=before: steps_in(tmp_path) > before or started.poll() is not None)
            time.sleep(delay)
            reached = steps_in(tmp_path)
            stop(started, sign)
        assert before < reached <= read_checkpoint(tmp_path).steps < 512 * 40
    output("train", "--resume", tmp_path, "--scenarios", 1)
    assert_same_run(tmp_path, unbroken)


@pytest.mark.parametrize("writes", [1, 7, 8])
def test_training_resumes_after_a_full_disk(unbroken, tmp_path, monkeypatch, writes):
    room = iter(range(writes))

    def fsync(descriptor):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        assert "No space left on device" in refusal(*TRAIN, "--out", tmp_path)
    output("train", "--resume", tmp_path, "--scenarios", 1)
    assert_same_run(tmp_path, unbroken)


def test_an_evaluation_keeps_its_chunks_and_ends_as_an_unbroken_one(tmp_path):
    def chunks():
        return {path: path.read_bytes() for path in tmp_path.glob("chunks/0*")}

    for sign, delay in STOPS[:3]:
        before = len(chunks())
        with process(*EVALUATE, "--jobs", 2, "--out", tmp_path) as started:
            wait_until(lambda before=before: len(chunks()) > before or started.poll() is not None)
            time.sleep(delay)
            assert len(stop(started, sign)) >= 2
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
