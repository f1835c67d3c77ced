"""Playing an episode with a user's model, as its owner would run it."""

import inspect
from typing import Any

import numpy as np

from mcenv.env import MultiConnectivityEnv
from mcenv.scenario import Scenario

_KEYWORDS = "state", "episode_start", "deterministic", "action_masks"


def play(model: Any, scenario: Scenario, objective: str) -> np.ndarray:
    """The allocation at the end of one episode, calling `predict` with those usual keywords that it takes."""
    env = MultiConnectivityEnv(objective=objective, scenario=scenario)
    keywords, normaliser = _keywords(model), _normaliser(model)
    observation, state, start, done = env.reset()[0], None, True, False
    while not done:
        usual = dict(zip(_KEYWORDS, (state, np.array([start]), True, env.action_masks()), strict=True))
        seen = observation if normaliser is None else normaliser.normalize_obs(observation)
        try:
            answer = model.predict(seen, **{name: usual[name] for name in keywords})
        except TypeError as error:  # It may hand its keywords on to a model that takes only some of them.
            refused = [name for name in keywords if f"keyword argument '{name}'" in str(error)]
            if not (start and refused):
                raise
            keywords.remove(refused[0])
            continue
        action, state = answer if isinstance(answer, tuple) else (answer, None)
        observation, _, done, _, _ = env.step(np.asarray(action).item())
        start = False
    return env.allocation


def _keywords(model: Any) -> list[str]:
    parameters = inspect.signature(model.predict).parameters
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    return [name for name in _KEYWORDS if takes_any or name in parameters]


def _normaliser(model: Any) -> Any:
    """The `VecNormalize` of a Stable-Baselines3 model, or None."""
    normaliser = model.get_vec_normalize_env() if hasattr(model, "get_vec_normalize_env") else None
    # Its file lacks the statistics, but keeps the last observation, which normalising has pushed out of the space.
    last, original = getattr(model, "_last_obs", None), getattr(model, "_last_original_obs", None)
    if normaliser is None and original is not None and last is not None and last[0] not in model.observation_space:
        raise ValueError(
            "it learnt on normalised observations, so give it their statistics: "
            "model.set_env(VecNormalize.load(file, envs))"
        )
    return normaliser
