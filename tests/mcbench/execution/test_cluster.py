"""A real Dask cluster on the loopback address. Its workers run in a folder of their own."""

import json
import os
import socket
import subprocess
import sys
from contextlib import ExitStack

import distributed
import numpy as np
import pytest

import mcbench
from agents.training.run import read_checkpoint
from tests.commands import TINY_TRAINING, document, output, process, refusal, wait_until, without_times
from tests.sites import FACTORY, ROOT


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": folder, "module": "dask"}
    quiet["env"] = os.environ | {"PYTHONPATH": str(ROOT)}
    shared = "--host", "127.0.0.1", "--scheduler-file", folder / "s.json", "--no-dashboard"
    shared += "--dashboard-address", "127.0.0.1:0"
    with ExitStack() as stack:
        stack.enter_context(process("scheduler", "--port", 0, *shared, **quiet))
        workers = [
            stack.enter_context(process("worker", "--no-nanny", "--nthreads", 1, *shared, **quiet)) for _ in "ab"
        ]
        with distributed.Client(scheduler_file=str(folder / "s.json"), set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield json.loads((folder / "s.json").read_text())["address"], workers


def test_sites_and_weights_travel_to_the_workers(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.toml").write_text(FACTORY.read_text())
    for name, where in ("here", ()), ("there", ("--scheduler", cluster[0])):
        output("train", *TINY_TRAINING, "--steps", 1024, "--seeds", 2, "--out", name, *where)
    for seed in "seed-0", "seed-1":
        np.testing.assert_equal(*(read_checkpoint(tmp_path / name / seed).network for name in ("here", "there")))
    flags = "leaderboard", "--site", "mine.toml", "--agent", "there", "--methods", "R,CA", "--scenarios", 60
    here, there = document(*flags, "--jobs", 1), document(*flags, "--scheduler", cluster[0])
    assert without_times(here["rows"]) == without_times(there["rows"])


def test_a_method_that_the_workers_lack_is_named(cluster, tmp_path, monkeypatch):
    (tmp_path / "only_here.py").write_text("def method(scenario, objective, rng): ...")
    monkeypatch.syspath_prepend(tmp_path)
    message = refusal("leaderboard", "--methods", "only_here:method", "--scheduler", cluster[0])
    assert "No module named 'only_here'" in message


def test_killing_a_worker_midway_changes_no_result(cluster, tmp_path):
    address, workers = cluster
    methods, flags = "FECA,tests.mcbench.methods:slow", ("--no-optimum", "--scenarios", 600, "--format", "json")
    with process("leaderboard", "--methods", methods, *flags, "--scheduler", address, "--out", tmp_path) as started:
        wait_until(lambda: list(tmp_path.glob("chunks/0*")) or started.poll() is not None)
        workers[0].kill()
        assert len(list(tmp_path.glob("chunks/0*"))) < 12
        printed, messages = started.communicate(timeout=200)
    assert started.returncode == 0, messages
    alone = mcbench.leaderboard(methods, optimum=False, scenarios=600)
    assert without_times(json.loads(printed)["rows"]) == without_times(alone.rows)


def test_an_unreachable_scheduler_is_named_and_leaves_no_run(tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        message = refusal("train", "--scheduler", address, "--out", tmp_path / "run")
    assert f"cannot reach a Dask scheduler at {address}" in message and not list(tmp_path.iterdir())


def test_a_missing_extra_is_named(monkeypatch, cluster):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "extra [dask]" in refusal("leaderboard", "--scheduler", cluster[0])
