"""A stretch of PPO, by Stable-Baselines3."""

import numpy as np
from stable_baselines3 import PPO
from stable_baselines3.common.logger import Logger

from agents.training.environment import TrainingEnv
from agents.training.network import Network
from agents.training.optimizer import Muon
from agents.training.policy import GraphBuffer, GraphPolicy
from agents.training.rollouts import Rollouts, supplies
from agents.training.run import Run

_LOGGED = "approx_kl", "clip_fraction", "entropy_loss", "explained_variance", "learning_rate", "value_loss"


def learn(run: Run, network: Network, optimizer: Muon, steps: range, seed: int) -> dict[str, float]:
    """Train through these steps of the run, and return diagnostics."""
    config = run.config
    model = PPO(
        GraphPolicy,  # type: ignore[arg-type]
        TrainingEnv(Rollouts(supplies(run, np.random.default_rng(seed)), config.objective)),
        # Stable-Baselines3 tells what remains of this stretch after a rollout.
        learning_rate=lambda remaining: config.rate_at(steps.start + (1 - remaining) * len(steps) - config.rollout),
        n_steps=config.n_steps,
        batch_size=min(config.batch_size, config.rollout),
        n_epochs=config.n_epochs,
        gamma=config.gamma,
        gae_lambda=config.gae_lambda,
        clip_range=config.clip_range,
        ent_coef=config.ent_coef,
        vf_coef=config.vf_coef,
        rollout_buffer_class=GraphBuffer,
        policy_kwargs={"network": network, "optimizer": optimizer},
        seed=seed,
        device=network.actor.weight.device,
    )
    model.set_logger(Logger(None, []))  # The default one makes a temporary folder every time.
    model.learn(len(steps), log_interval=2**62)
    return {name: float(model.logger.name_to_value[f"train/{name}"]) for name in _LOGGED}
