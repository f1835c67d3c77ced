"""The references that search, and prove nothing."""

from collections.abc import Callable

import numpy as np

from baselines.references.heuristics import search

HEURISTICS: dict[str, Callable[..., np.ndarray]] = {"GREEDY": search.greedy, "LS": search.local_search}
