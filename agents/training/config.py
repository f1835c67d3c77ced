"""Everything that determines a training run."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any, TypedDict

from mcenv import checks
from mcenv.model.objectives import parse_objective


class TrainingKeywords(TypedDict, total=False):
    """The fields of `Config` that are keywords of `agents.train`."""

    imitate: bool
    steps: int
    seed: int
    width: int
    depth: int
    n_envs: int
    n_steps: int
    batch_size: int
    n_epochs: int
    learning_rate: float
    gamma: float
    gae_lambda: float
    clip_range: float
    ent_coef: float
    vf_coef: float
    ppo_share: float
    steps_per_label: int
    checkpoint_steps: int
    validation_scenarios: int
    threads: int


def _setting(default: Any, text: str, least: float = 0, most: float | None = None) -> Any:
    return field(default=default, metadata={"help": text, "least": least, "most": most})


@dataclass(frozen=True, kw_only=True)
class Config:
    """The objective, the network and the hyperparameters, with the static problem's defaults.

    The fields' names are public keywords and stored keys, so they never change.
    """

    objective: str = "utility"
    imitate: bool = False
    steps: int = _setting(1_500_000, "Environment steps, or online requests, rounded up to whole rollouts.", 1)
    seed: int = _setting(0, "Seed of the training. The test scenarios do not depend on it.", 0, 2**32 - 1)
    width: int = _setting(32, "Hidden units in each layer of the network.", 2, 1024)
    depth: int = _setting(3, "Message-passing layers in the network.", 1, 32)
    n_envs: int = _setting(256, "Environments in the batch.", 2, 65_536)
    n_steps: int = _setting(32, "Steps of each environment in a rollout.", 1, 65_536)
    batch_size: int = _setting(512, "Steps in a minibatch.", 2)
    n_epochs: int = _setting(2, "Passes over each rollout.", 1)
    learning_rate: float = _setting(6e-3, "Learning rate at the start. It falls linearly to 0.", 0, 1)
    gamma: float = _setting(1.0, "Discount for each step, or online for each mean stay.", 0, 1)
    gae_lambda: float = _setting(0.8, "Lambda of the advantage estimate, in the same unit.", 0, 1)
    clip_range: float = _setting(0.2, "PPO's clipping of the probability ratio.", 1e-6, 10)
    ent_coef: float = _setting(0.02, "Weight of the entropy bonus.", 0, 10)
    vf_coef: float = _setting(2.0, "Weight of the value loss.", 0, 1000)
    ppo_share: float = _setting(0.1, "In imitation, the share of the steps, at the end, that is PPO's.", 0, 1)
    steps_per_label: int = _setting(150, "Steps of imitation for each site that is labelled.", 1)
    checkpoint_steps: int = _setting(65_536, "Steps between checkpoints, each with a validation.", 1)
    validation_scenarios: int = _setting(500, "Validation scenarios for each case and preset.", 1, 100_000)
    threads: int = _setting(1, "torch threads. Their number can change the last digits, and so the run.", 1, 256)

    def __post_init__(self) -> None:
        object.__setattr__(self, "objective", parse_objective(self.objective))
        if not isinstance(self.imitate, bool):
            raise ValueError(f"imitate must be True or False, not {self.imitate!r}")
        for setting in fields(self):
            if setting.metadata:
                check: Any = checks.whole if setting.type is int else checks.number
                limits = setting.metadata["least"], setting.metadata["most"]
                object.__setattr__(self, setting.name, check(setting.name, getattr(self, setting.name), *limits))

    def changed(self, settings: Mapping[str, Any]) -> "Config":
        """With these settings in place of its own."""
        names = [setting.name for setting in fields(self)]
        return replace(self, **{checks.choice("setting", name, names): given for name, given in settings.items()})

    def document(self) -> dict[str, Any]:
        """As JSON, for `changed`."""
        return asdict(self)

    @property
    def rollout_steps(self) -> int:
        return self.n_envs * self.n_steps

    @property
    def imitation_steps(self) -> int:
        return round(self.steps * (1 - self.ppo_share)) if self.imitate else 0

    def learning_rate_at(self, steps: float) -> float:
        """The learning rate, on one schedule for both stages."""
        return self.learning_rate * (1 - steps / self.steps)
