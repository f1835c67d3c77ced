"""Training from one checkpoint to the next.

Each stretch depends only on the run and the checkpoint before it: it reseeds everything and starts new episodes. So a
run gives the same agent whether it is unbroken, resumed, or passed from worker to worker.
"""

import math
import random
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import torch

from agents.training import imitation, ppo
from agents.training.network import Network, parse_device, torch_threads
from agents.training.optimizer import Muon
from agents.training.run import Checkpoint, Point, Run
from agents.training.validation import validation_score
from mcenv.storage.tensors import Arrays


@contextmanager
def _callers_seeds_kept() -> Iterator[None]:
    """Stable-Baselines3 seeds the global generators, which a notebook's other cells may be using."""
    python, numpy = random.getstate(), np.random.get_state()  # noqa: NPY002
    try:
        with torch.random.fork_rng(devices=[]):
            yield
    finally:
        random.setstate(python)
        np.random.set_state(numpy)  # noqa: NPY002


@_callers_seeds_kept()
def begin(run: Run, initial: Arrays | None = None) -> Checkpoint:
    """The checkpoint at step 0, with these weights or with random ones."""
    config = run.config
    torch.manual_seed(config.seed)
    network = Network(config.width, config.depth) if initial is None else Network.of(initial)
    weights, optimizer = network.arrays(), Muon(network.parameters(), config.learning_rate)
    return Checkpoint(weights, optimizer.arrays(), weights, [Point(0, validation_score(run, weights))])


@_callers_seeds_kept()
def advance(run: Run, checkpoint: Checkpoint, device: str = "cpu") -> Checkpoint:
    """Train to the next checkpoint, which comes at the latest where the stage ends."""
    config, began, done = run.config, time.perf_counter(), checkpoint.steps
    network = Network.of(checkpoint.network).to(parse_device(device))
    optimizer = Muon(network.parameters(), config.learning_rate)
    optimizer.restore(checkpoint.optimizer)
    imitating = done < config.imitation_steps
    stretch = min(config.checkpoint_steps, (config.imitation_steps if imitating else config.steps) - done)
    steps = range(done, done + math.ceil(stretch / config.rollout) * config.rollout)
    seed = int(np.random.SeedSequence([config.seed, done]).generate_state(1)[0])
    with torch_threads(config.threads):
        logged = (imitation.learn if imitating else ppo.learn)(run, network, optimizer, steps, seed)

    weights = network.arrays()
    if not all(np.isfinite(array).all() for array in weights.values()):
        raise ValueError("training diverged; start again with a lower --learning-rate")
    point = Point(
        steps.stop,
        validation_score(run, weights),
        checkpoint.curve[-1].seconds + time.perf_counter() - began,
        "imitation" if imitating else "PPO",
        {name: figure for name, figure in logged.items() if math.isfinite(figure)},
    )
    best = weights if point.validation > checkpoint.best_point.validation else checkpoint.best
    return Checkpoint(weights, optimizer.arrays(), best, [*checkpoint.curve, point])
