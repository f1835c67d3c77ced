"""What can stand on a leaderboard: a baseline, an agent or a user's own method. Each solves a batch of scenarios."""

import hashlib
import importlib
import inspect
import operator
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

import baselines
from agents.weights import Weights
from mcenv.env import MultiConnectivityEnv
from mcenv.methods import method_rng
from mcenv.scenario import Scenario


@dataclass(frozen=True)
class Baseline:
    """`repeats` runs are averaged on each scenario."""

    name: str
    algorithm: str
    options: dict[str, Any] = field(default_factory=dict)
    repeats: int = 1

    def solve(self, scenarios: Sequence[Scenario], objective: str, rngs: Sequence[np.random.Generator]) -> list[Any]:
        pairs = zip(scenarios, rngs, strict=True)
        return [baselines.solve(self.algorithm, scenario, objective, rng, **self.options) for scenario, rng in pairs]

    def identity(self) -> dict[str, Any]:
        """What must not have changed when an evaluation is resumed."""
        return {"algorithm": self.algorithm, "options": self.options, "repeats": self.repeats}


@dataclass(frozen=True)
class Trained:
    """An agent. It pursues the objective that it was trained for, whatever is scored."""

    name: str
    weights: Weights
    samples: int = 1
    polish: bool = False
    repeats = 1

    @cached_property
    def _agent(self) -> Any:
        from agents.agent import agent_of

        return agent_of(self.weights)

    def solve(self, scenarios: Sequence[Scenario], objective: str, rngs: Sequence[np.random.Generator]) -> list[Any]:
        return self._agent.solve_many(scenarios, self.samples, self.polish, rngs)

    def identity(self) -> dict[str, Any]:
        arrays, training = self.weights.arrays, self.weights.training
        digest = _digest(b"".join(arrays[name].tobytes() for name in sorted(arrays)))
        config = dict(training.get("config", {}))
        seed = config.pop("seed", None)
        recipe = _digest(
            repr([config, training.get("source"), training.get("init"), self.samples, self.polish]).encode()
        )
        return {"weights": digest, "samples": self.samples, "polish": self.polish, "recipe": recipe, "seed": seed}


@dataclass(frozen=True)
class Own:
    """A user's function or object with `predict`, or "module:attribute" for one."""

    name: str
    target: Any
    repeats = 1

    def load(self) -> Any:
        """The function or object. It is not kept, so that workers import it for themselves."""
        method = self.target
        if isinstance(method, str):
            module, _, attribute = method.partition(":")
            try:
                with redirect_stdout(sys.stderr):
                    method = operator.attrgetter(attribute)(importlib.import_module(module))
            except (Exception, SystemExit) as error:  # Importing runs the user's code.
                raise ValueError(f"cannot import the method {self.target}: {type(error).__name__}: {error}") from error
        if not (callable(method) or hasattr(method, "predict")):
            raise ValueError(f"the method {self.name} is neither a function nor an object with predict()")
        return method

    def solve(self, scenarios: Sequence[Scenario], objective: str, rngs: Sequence[np.random.Generator]) -> list[Any]:
        method = self.load()
        if hasattr(method, "predict"):
            return [_play(method, scenario, objective) for scenario in scenarios]
        # A copy, in case the method fills one array every time.
        return [np.array(method(scenario, objective, rng)) for scenario, rng in zip(scenarios, rngs, strict=True)]

    def identity(self) -> dict[str, Any]:
        method = self.load()
        module = importlib.import_module(self.target.partition(":")[0]) if isinstance(self.target, str) else None
        file = Path(getattr(module or inspect.getmodule(method), "__file__", None) or "")
        return {"source file": _digest(file.read_bytes()) if file.is_file() else None}


Entry = Baseline | Trained | Own


def generators(scenarios: Sequence[Scenario], seeds: Sequence[int]) -> list[np.random.Generator]:
    return [method_rng(seed, scenario) for scenario, seed in zip(scenarios, seeds, strict=True)]


@contextmanager
def running(entry: Entry, where: str) -> Iterator[None]:
    """Keep a method's prints out of the results, and put its name to whatever it raises."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except (Exception, SystemExit) as error:
        cause = error if type(error) is ValueError else f"{type(error).__name__}: {error}"
        raise ValueError(f"the method {entry.name} failed on {where}: {cause}") from error


def _play(model: Any, scenario: Scenario, objective: str) -> np.ndarray:
    """The allocation at the end of one episode, calling `predict` with those usual arguments that it takes."""
    env = MultiConnectivityEnv(objective=objective, scenario=scenario)
    accepted = inspect.signature(model.predict).parameters
    observation, state, start, done = env.reset()[0], None, True, False
    while not done:
        usual = {"state": state, "episode_start": np.array([start]), "deterministic": True}
        usual["action_masks"] = env.action_masks()
        answer = model.predict(observation, **{name: given for name, given in usual.items() if name in accepted})
        action, state = answer if isinstance(answer, tuple) else (answer, None)
        observation, _, done, _, _ = env.step(np.asarray(action).item())
        start = False
    return env.allocation


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
