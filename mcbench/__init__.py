"""Scoring methods against each other, and the `mcenv` command."""

from mcbench.leaderboards import Leaderboard, leaderboard, load_results
from mcbench.sweeps import Sweep, sweep

__all__ = ["Leaderboard", "Sweep", "leaderboard", "load_results", "sweep"]
