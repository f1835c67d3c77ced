"""Training from one checkpoint to the next, for either problem.

Each interval depends only on the run and the checkpoint before it: it has its own generators and new episodes. So a
run gives the same agent whether it is unbroken, resumed, or passed from worker to worker.
"""

import math
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

import baselines
from agents.problems import INFERENCE
from agents.training.interface import TrainingSetup
from agents.training.problems import SETUPS
from agents.training.run import Checkpoint, CurvePoint, Run
from mcenv.io.storage.tensors import Arrays
from mcenv.messages import argument
from mcenv.problems import Instance

if TYPE_CHECKING:
    from agents.training.network import ActorCritic


@dataclass(frozen=True)
class Trainer:
    """A run and the weights that it starts from, or None for random ones: all that a worker needs.

    torch is imported only when it trains.
    """

    run: Run
    initial: Arrays | None = None
    device: str = "cpu"

    def next_checkpoint(self, checkpoint: Checkpoint | None) -> Checkpoint:
        """The checkpoint after this one, or after None that at step 0."""
        return self._begin() if checkpoint is None else self._advance(checkpoint)

    def validate(self, weights: Arrays) -> float:
        """The score by which a run keeps its best checkpoint. It never sees the test stream."""
        inference = INFERENCE[self.run.problem.name](weights, self.run.config.objective, self.run.grouping)
        return self._validation_score(lambda instance: inference.play(instance).total)

    def validate_baseline(self, method: str) -> float:
        """The same score of an algorithm."""
        objective = self.run.config.objective
        return self._validation_score(lambda one: one.value(baselines.solve(method, one, objective), objective).sum())

    @property
    def _setup(self) -> TrainingSetup:
        return SETUPS[self.run.problem.name]

    @cached_property
    def _validation_groups(self) -> list[list[Instance]]:
        return self._setup.validation(self.run)

    def _validation_score(self, total: Callable[[Instance], float]) -> float:
        means = [float(np.mean([total(instance) for instance in group])) for group in self._validation_groups]
        return means[0] if len(means) == 1 else statistics.geometric_mean(max(mean, 1e-12) for mean in means)

    def _network(self, weights: Arrays | None) -> "ActorCritic":
        config = self.run.config
        if weights is None:
            return self._setup.network(config.width, config.depth).initialise(config.seed)
        return self._setup.network(*INFERENCE[self.run.problem.name].network_size(weights)).restore(weights)

    def _begin(self) -> Checkpoint:
        from agents.training.optimizer import Muon

        network = self._network(self.initial)
        weights = network.arrays()
        optimizer = Muon(network.parameters())
        return Checkpoint(weights, optimizer.arrays(), weights, [CurvePoint(0, self.validate(weights))])

    def _advance(self, checkpoint: Checkpoint) -> Checkpoint:
        """Train to the next checkpoint, which comes at the latest where the stage ends."""
        from agents.training import ppo
        from agents.training.optimizer import Muon
        from agents.training.torch_state import parse_device, training_state

        began = time.perf_counter()
        config = self.run.config
        done = checkpoint.steps
        imitating = done < config.imitation_steps
        interval = min(config.checkpoint_steps, (config.imitation_steps if imitating else config.steps) - done)
        steps = range(done, done + math.ceil(interval / config.rollout_steps) * config.rollout_steps)
        seed = int(np.random.SeedSequence([config.seed, done]).generate_state(1)[0])

        device = parse_device(self.device)
        with training_state(device, config.threads):
            network = self._network(checkpoint.network).to(device)
            optimizer = Muon(network.parameters())
            optimizer.restore(checkpoint.optimizer)
            if imitating:
                diagnostics = self._setup.imitate(self.run, network, optimizer, steps, seed)
            else:
                buffers = self._setup.collect(self.run, network, steps, seed)
                diagnostics = ppo.learn(config, buffers, optimizer, steps, seed)

        weights = network.arrays()
        if not all(np.isfinite(array).all() for array in weights.values()):
            raise ValueError(f"training diverged; start again with a lower {argument('learning_rate')}")
        point = CurvePoint(
            steps=steps.stop,
            validation=self.validate(weights),
            seconds=checkpoint.curve[-1].seconds + time.perf_counter() - began,
            stage="imitation" if imitating else "PPO",
            diagnostics={name: value for name, value in diagnostics.items() if math.isfinite(value)},
        )
        best = weights if point.validation > checkpoint.best_point.validation else checkpoint.best
        return Checkpoint(weights, optimizer.arrays(), best, [*checkpoint.curve, point])


def check_device(device: str) -> None:
    if device != "cpu":
        from agents.training.torch_state import parse_device

        parse_device(device)
