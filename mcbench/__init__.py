"""Scoring methods against each other, and the `mcenv` command."""

from mcbench.leaderboards import Leaderboard, leaderboard, load_results

__all__ = ["Leaderboard", "leaderboard", "load_results"]
