"""The paper's eleven algorithms, and the references GREEDY, LS and OPT."""

from baselines.policies import policy
from baselines.registry import PAPER, REFERENCES, solve

__all__ = ["PAPER", "REFERENCES", "policy", "solve"]
