"""Timing rivals fairly on a noisy machine."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def in_turns(rivals: Mapping[str, Callable[[], object]], rounds: int = 7) -> dict[str, float]:
    """Each rival's median seconds after a warm-up. They take turns, so a slow spell of the machine hits them alike."""
    times = [{name: seconds(work) for name, work in rivals.items()} for _ in range(rounds + 1)][1:]
    return {name: statistics.median(one[name] for one in times) for name in rivals}


def python(*arguments: str, executable: str = sys.executable, env: Mapping[str, str] | None = None) -> str:
    """What a fresh Python process prints."""
    done = subprocess.run([executable, *arguments], capture_output=True, text=True, env=env, check=False)
    if done.returncode:
        raise RuntimeError(f"{' '.join(arguments)} failed:\n{done.stderr}")
    return done.stdout


def ratio_row(what: str, ours: str, peer: str, ratio: float) -> list[str]:
    return [what, ours, peer, f"{ratio:.3g}" if ratio < 1000 else f"{ratio:,.0f}"]


RATIO_HEADER = "what", "ours", "peer", "speed ratio"
