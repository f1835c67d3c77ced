"""Playing many scenarios to the end with a network, through the environment's own dynamics."""

from collections.abc import Sequence

import numpy as np
import torch

from agents import graph
from agents.training.network import Network, torch_threads
from mcenv.engine.episodes import Episodes
from mcenv.scenario import Scenario

_CELLS_PER_BATCH = 200_000
_EDGES_PER_BATCH = 8192  # Beyond this the activations fall out of the processor's cache.


def choose(
    network: Network, objective: str, cells: np.ndarray, noise: Sequence[np.random.Generator | None] = ()
) -> np.ndarray:
    """(N,) actions for (N, T, B, features) observations: the likeliest, or sampled where `noise` has a generator."""
    count, tenants, stations, _ = cells.shape
    tables = graph.blank_tables(count, graph.most_edges(tenants, stations))
    graph.fill_tables(cells, objective == "capacity", tables, np.arange(count))
    with torch.inference_mode(), torch_threads(1):
        logits = network(graph.graph_of(tables), with_values=False)[0].cpu().numpy()
    for n, rng in enumerate(noise):
        if rng is not None:  # Gumbel noise turns the argmax into a sample. Its length must not depend on the batch.
            logits[n] += rng.gumbel(size=(tables.shape[1],))[: logits.shape[1]]
    return graph.actions_of(tables, logits.argmax(axis=1), tenants, stations)


def play(
    network: Network, objective: str, scenarios: Sequence[Scenario], noise: Sequence[np.random.Generator | None]
) -> tuple[np.ndarray, np.ndarray]:
    """(N, T, B) allocations and (N,) totals of one episode on each of N scenarios of one size."""
    tenants, stations = scenarios[0].shape
    size = max(
        min(_CELLS_PER_BATCH // (tenants * stations), _EDGES_PER_BATCH // graph.most_edges(tenants, stations)), 1
    )
    allocations, totals = [], []
    for first in range(0, len(scenarios), size):
        episodes = Episodes.of(scenarios[first : first + size], objective)
        actions = choose(network, objective, episodes.cells, noise[first : first + size])
        while (actions != episodes.pass_action).any():
            episodes.step(actions)
            actions = choose(network, objective, episodes.cells, noise[first : first + size])
        allocations.append(episodes.allocations)
        totals.append(episodes.records.tenants["value"].sum(axis=1))
    return np.concatenate(allocations), np.concatenate(totals)


def rng_from_torch() -> np.random.Generator:
    return np.random.default_rng(int(torch.randint(2**62, ())))
