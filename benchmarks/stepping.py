"""Random play in any Gymnasium environment. As a script, it prints the seconds per step of the id that it is given."""

import sys
import time
from collections.abc import Callable

import gymnasium as gym


def random_play(env: gym.Env, steps: int) -> Callable[[], None]:
    """A function that takes so many steps, resets included. The actions are drawn beforehand."""
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(steps)]

    def play() -> None:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()

    return play


def random_batch_play(envs: gym.vector.VectorEnv, steps: int) -> Callable[[], tuple]:
    """As `random_play`, for a vector environment. The function returns what the last step gave."""
    envs.reset(seed=0)
    envs.action_space.seed(0)
    actions = [envs.action_space.sample() for _ in range(steps)]

    def play() -> tuple:
        for action in actions:
            outcome = envs.step(action)
        return outcome

    return play


if __name__ == "__main__":
    work = random_play(gym.make(sys.argv[1]), 1000)
    work()
    began = time.perf_counter()
    work()
    print((time.perf_counter() - began) / 1000)
