import multiprocessing.util
import os
import pickle
import signal
import sys
from concurrent import futures
from pathlib import Path

import psutil
import pytest

from mcbench.execution.tasks import pack, run_packed
from mcbench.execution.workers import open_workers
from tests.commands import has_ended, wait_until
from tests.mcbench.execution import tasks


def test_a_path_travels_without_its_system(tmp_path):
    (tmp_path / "a").write_text("found")
    shared, call = pack(tmp_path), pack((tasks.read, [Path("a")]))
    assert type(tmp_path).__name__.encode() in pickle.dumps(tmp_path)
    assert type(tmp_path).__name__.encode() not in shared + call
    assert run_packed(shared, call) == "found"


def test_windows_gets_no_more_processes_than_its_pool_allows(monkeypatch):
    futures.ProcessPoolExecutor(1).shutdown()  # Import what the pool needs before the system seems to change.
    with open_workers(None, 100, jobs=64) as workers:
        assert workers.size == 64 or sys.platform == "win32"
    monkeypatch.setattr(sys, "platform", "win32")
    with open_workers(None, 100, jobs=64) as workers:
        assert workers.size == 61


def test_a_worker_is_deaf_to_ctrl_c_from_its_first_moment():
    others = set(multiprocessing.active_children())
    with open_workers(None, 2, jobs=2) as workers:
        ticket = workers.submit(tasks.process_id)
        (starting,) = set(multiprocessing.active_children()) - others
        os.kill(starting.pid, signal.SIGINT)
        assert workers.first_done([ticket]) == (ticket, starting.pid)


def test_ctrl_c_leaves_no_worker_half_started(monkeypatch, capfd):
    spawn, started = multiprocessing.util.spawnv_passfds, []

    def interrupted(*arguments):
        started.append(psutil.Process(spawn(*arguments)))
        signal.getsignal(signal.SIGINT)(signal.SIGINT, None)  # As when another thread receives it.
        return started[-1].pid

    before = signal.getsignal(signal.SIGINT), signal.pthread_sigmask(signal.SIG_BLOCK, [])
    with pytest.raises(KeyboardInterrupt), open_workers(None, 2, jobs=2) as workers:
        monkeypatch.setattr(multiprocessing.util, "spawnv_passfds", interrupted)
        workers.submit(tasks.process_id)
    wait_until(lambda: has_ended(*started), 20)
    assert "Traceback" not in capfd.readouterr().err
    assert (signal.getsignal(signal.SIGINT), signal.pthread_sigmask(signal.SIG_BLOCK, [])) == before
