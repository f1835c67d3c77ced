"""The environment under other people's learning code."""

from functools import partial

import gymnasium as gym
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import SubprocVecEnv

import mcbench

SMALL = {"tenants": 3, "stations": 3}
make = partial(gym.make, "mcenv:MultiConnectivity-v0", **SMALL)


def test_maskable_ppo_never_wastes_a_step_and_can_be_scored():
    model = MaskablePPO("MlpPolicy", make(strict=True), n_steps=128, n_epochs=1, seed=0).learn(256)
    (row,) = mcbench.leaderboard([model], scenarios=5, **SMALL).rows
    assert row["method"] == "MaskablePPO" and 0 < row["percent_of_optimum"] <= 100


def test_plain_ppo_trains_on_subprocesses_and_can_be_scored():
    envs = SubprocVecEnv([make, make], start_method="spawn")
    try:
        model = PPO("MlpPolicy", envs, n_steps=64, n_epochs=1, seed=0).learn(256)
    finally:
        envs.close()
    (row,) = mcbench.leaderboard({"mine": model}, scenarios=5, **SMALL).rows
    assert model.num_timesteps == 256 and 0 < row["percent_of_optimum"] <= 100
