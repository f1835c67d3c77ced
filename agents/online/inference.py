"""The online agent behind the inference interface. It plays the environment's own dynamics."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from agents.interface import Grouping, Inference, Playout
from agents.online import forward
from agents.online.inputs import LINK_INPUTS, REQUEST_INPUTS, SITE_INPUTS, STATION_INPUTS
from agents.scaling import greatest_weight, with_normalised_weights
from mcenv import checks
from mcenv.io.storage.tensors import Arrays
from mcenv.jit import lean_kernel
from mcenv.model.objectives import objective_code
from mcenv.problems.online import dynamics
from mcenv.problems.online.episodes import OnlineEpisodes
from mcenv.problems.online.observation import unflatten
from mcenv.problems.online.problem import OnlineProblem
from mcenv.problems.online.records import OnlineState
from mcenv.trace import Trace

_STATIONS_PER_CALL = 200_000  # Evaluated in one call of the kernel, which cannot be interrupted.


class OnlineInference(Inference):
    def __init__(self, arrays: Arrays, objective: str, grouping: Grouping) -> None:
        super().__init__(arrays, objective, grouping)
        self._layers = forward.SetLayers.of(arrays)

    network_size = staticmethod(forward.network_size)

    @staticmethod
    def shapes(width: int, depth: int) -> dict[str, tuple[int, ...]]:
        shared = {"shared.weight": (width, width), "shared.bias": (width,)}
        layer = {"pooled.weight": (width, 3 * width), "pooled.bias": (width,), **shared, "own.weight": (width, width)}
        return {
            "embed.weight": (width, SITE_INPUTS + REQUEST_INPUTS),
            "embed.bias": (width,),
            "link.weight": (width, STATION_INPUTS + LINK_INPUTS),
            **shared,
            **{f"layers.{d}.{name}": shape for d in range(depth) for name, shape in layer.items()},
            "give.weight": (1, width),
            "head.weight": (width, 3 * width),
            "head.bias": (width,),
            "close.weight": (1, width),
            "critic.0.weight": (width, STATION_INPUTS + SITE_INPUTS),
            "critic.0.bias": (width,),
            "critic.2.weight": (width, width),
            "critic.2.bias": (width,),
            "critic.4.weight": (1, width),
        }

    def play(self, instance: Trace) -> Playout:
        stations = instance.site.stations
        episodes = OnlineEpisodes(1, stations, OnlineProblem())
        episodes.assign([0], replace(instance, site=with_normalised_weights(instance.site)))
        episodes.records.sites["objective"] = objective_code(self.objective)
        activations = forward.Activations.empty(self._layers, stations)
        dynamics.start(episodes.state, 0)
        steps = 1 if episodes.custom else _STATIONS_PER_CALL // stations
        action = -1
        ended = False
        while not ended:
            if episodes.custom:
                episodes.ask_custom(0, action)
            action, ended = _play(self._layers, activations, episodes.state, steps)
        total = episodes.info("total").item() * greatest_weight(instance.site)
        return Playout(episodes.allocation(0), total)

    def predict(self, observations: Any, action_masks: ArrayLike | None, rng: np.random.Generator | None) -> np.ndarray:
        cells = np.require(unflatten(observations), requirements="W")
        count, stations, _ = cells.shape
        allowed = np.ones((count, stations), np.bool_)
        if action_masks is not None:
            allowed = checks.array("action_masks", np.atleast_2d(action_masks), (count, stations + 1))[:, :-1] != 0
        activations = forward.Activations.empty(self._layers, stations)
        logits = activations.logits
        actions = np.empty(count, np.int64)
        for i, one in enumerate(cells):
            forward.evaluate(self._layers, one, activations)
            logits[:-1][~allowed[i]] = -np.inf
            actions[i] = _likeliest(logits) if rng is None else np.argmax(logits + rng.gumbel(size=len(logits)))
        return actions


@lean_kernel
def _likeliest(logits: np.ndarray) -> int:
    """Close if that is likelier than giving any channel, and else name the likeliest station.

    The greatest logit alone would close too soon where several stations are about as good, and share the probability.
    """
    close = len(logits) - 1
    best = 0
    odds_of_giving = 0.0
    for b in range(close):
        odds_of_giving += math.exp(logits[b] - logits[close])
        if logits[b] > logits[best]:
            best = b
    return best if odds_of_giving > 1 else close


@lean_kernel
def _play(layers: forward.SetLayers, out: forward.Activations, state: OnlineState, steps: int) -> tuple[int, bool]:
    """Take the likeliest actions, at most `steps` of them. Returns the last, and whether the episode has ended."""
    action = 0
    for _ in range(steps):
        forward.evaluate(layers, state.cells[0], out)
        action = _likeliest(out.logits)
        if dynamics.step(state, 0, action)[2]:
            return action, True
    return action, False
