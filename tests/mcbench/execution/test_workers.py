import pickle
import sys
from concurrent import futures
from pathlib import Path

from mcbench.execution.tasks import pack, run_packed
from mcbench.execution.workers import open_workers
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
