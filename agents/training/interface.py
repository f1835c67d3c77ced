"""What a problem supplies to the trainer."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar

from agents.training.config import Config
from agents.training.run import Run
from mcenv.generators.seeds import scenario_seeds
from mcenv.problems import Instance

if TYPE_CHECKING:
    from agents.training.network import ActorCritic
    from agents.training.optimizer import Muon
    from agents.training.ppo import Buffer


class TrainingSetup(ABC):
    """A problem's network, environments and validation. Only `network`, `collect` and `imitate` may import torch."""

    defaults: ClassVar[Config]
    can_imitate: ClassVar[bool] = False

    @abstractmethod
    def network(self, width: int, depth: int) -> "ActorCritic":
        """A network whose weights are not yet set."""

    @abstractmethod
    def collect(self, run: Run, network: "ActorCritic", steps: range, seed: int) -> Iterator["Buffer"]:
        """Play these steps of the run by rollouts, in new episodes of training seeds that depend on `seed` alone."""

    @abstractmethod
    def mixture_validation(self, run: Run) -> list[list[Instance]]:
        """The groups of validation instances of a run on the mixture."""

    def validation(self, run: Run) -> list[list[Instance]]:
        """Groups of instances. The validation score is the geometric mean of their mean totals."""
        if run.source is None:
            return self.mixture_validation(run)
        seeds = scenario_seeds("validation", run.config.validation_scenarios)
        if isinstance(run.source, run.problem.instance_type):  # Every seed gives this one.
            seeds = seeds[:1]
        return [[run.problem.instance(run.source, seed) for seed in seeds]]

    def imitate(self, run: Run, network: "ActorCritic", optimizer: "Muon", steps: range, seed: int) -> dict[str, float]:
        """Learn from a solver through these steps of the run, and return diagnostics. Only if `can_imitate`."""
        raise NotImplementedError
