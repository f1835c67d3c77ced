"""The references that search, and prove nothing."""

from collections.abc import Callable

import numpy as np

from baselines.references.heuristics import annealing, greedy, search, tuned_auction

HEURISTICS: dict[str, Callable[..., np.ndarray]] = {
    "CA+": tuned_auction.tuned_auction,
    "GREEDY": greedy.greedy,
    "LS": search.local_search,
    "SA": annealing.anneal,
}
