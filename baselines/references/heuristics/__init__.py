"""The references that search, and prove nothing."""

from collections.abc import Callable

import numpy as np

from baselines.references.heuristics import annealing, greedy, search

HEURISTICS: dict[str, Callable[..., np.ndarray]] = {
    "GREEDY": greedy.greedy,
    "LS": search.local_search,
    "SA": annealing.anneal,
}
