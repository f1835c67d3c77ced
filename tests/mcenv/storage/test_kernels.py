"""The kernel cache, on a copy of the package with two small modules added."""

import importlib
import pkgutil
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from numba.core.dispatcher import Dispatcher

from mcenv.storage import kernels
from tests.sites import ROOT

CALLEE = "from mcenv.jit import kernel\nfrom mcenv.factor import FACTOR\n@kernel\ndef inner(x): return FACTOR * x\n"
CALLER = "from mcenv import (\n callee,\n jit as j,\n)\n@j.kernel\ndef outer(x): return callee.inner(x) + 1\n"


@pytest.fixture
def package(tmp_path):
    package = shutil.copytree(ROOT / "mcenv", tmp_path / "mcenv", ignore=shutil.ignore_patterns("__pycache__"))
    for name, text in {"__init__": "", "factor": "FACTOR = 2\n", "callee": CALLEE, "caller": CALLER}.items():
        (package / f"{name}.py").write_text(text)
    return package


def call(package, before=""):
    """The kernel's answer, and whether it came from the cache."""
    code = f"from mcenv.caller import outer\n{before}\nprint(outer(10), len(outer.stats.cache_hits))"
    done = subprocess.run([sys.executable, "-Bc", code], cwd=package.parent, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return tuple(map(int, done.stdout.split()))


def test_the_cache_follows_indirect_source_and_survives_damage(package):
    assert call(package) == (21, 0)
    (package / "factor.py").write_text("FACTOR = 3\n")
    assert call(package) == (31, 0)
    assert call(package) == (31, 1)
    for file in package.rglob("*.nbc"):
        content = file.read_bytes()
        file.write_bytes(content[:500] + bytes(100) + content[600:])
    assert call(package) == (31, 0)


def test_a_cache_that_cannot_be_written_is_done_without(package):
    block = "import os, shutil; shutil.rmtree('mcenv/__pycache__'); open('mcenv/__pycache__', 'w').close()"
    assert call(package, block) == (21, 0)


@pytest.mark.parametrize("package", ["mcenv", "baselines", "agents"])
def test_every_kernel_is_cached_and_follows_the_kernels_that_it_can_call(package):
    for found in pkgutil.walk_packages([str(ROOT / package)], f"{package}."):
        module = importlib.import_module(found.name)
        visible = [item for item in vars(module).values() if isinstance(item, Dispatcher)]
        assert all(isinstance(item._cache, kernels.KernelCache) for item in visible)
        if any(item.__module__ == found.name for item in visible):
            followed = {Path(module.__file__), *kernels._read(Path(module.__file__), (ROOT,))[1]}
            assert {Path(item.__code__.co_filename) for item in visible} <= followed
