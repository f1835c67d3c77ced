"""PPO training, from one checkpoint to the next.

Each stretch depends only on the run and the checkpoint before it: it reseeds everything and starts new episodes. So a
run gives the same agent whether it is unbroken, resumed, or passed from worker to worker.
"""

import math
import time

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.logger import Logger

from agents.training.environment import TrainingEnv
from agents.training.network import Network, parse_device, torch_threads
from agents.training.optimizer import Muon
from agents.training.policy import GraphBuffer, GraphPolicy
from agents.training.run import Checkpoint, Run
from agents.training.validation import validation_score
from mcenv.storage.tensors import Arrays

_LOGGED = "approx_kl", "clip_fraction", "entropy_loss", "explained_variance", "learning_rate", "value_loss"


def begin(run: Run, initial: Arrays | None = None) -> Checkpoint:
    """The checkpoint at step 0, with these weights or with random ones."""
    config = run.config
    torch.manual_seed(config.seed)
    network = Network(config.width, config.depth) if initial is None else Network.of(initial)
    score = validation_score(network, config.objective, run.source, config.validation_scenarios)
    optimizer = Muon(network.parameters(), config.learning_rate)
    point = {"steps": 0, "validation": score, "seconds": 0.0}
    return Checkpoint(network.arrays(), optimizer.arrays(), network.arrays(), [point])


def advance(run: Run, checkpoint: Checkpoint, device: str = "cpu") -> Checkpoint:
    """Train to the next checkpoint."""
    config, began = run.config, time.perf_counter()
    network = Network.of(checkpoint.network).to(parse_device(device))
    optimizer = Muon(network.parameters(), config.learning_rate)
    optimizer.restore(checkpoint.optimizer)
    stretch = min(config.checkpoint_steps, config.steps - checkpoint.steps)

    def learning_rate(remaining: float) -> float:
        """The schedule spans the whole run. Stable-Baselines3 tells what remains of this stretch after a rollout."""
        done = checkpoint.steps + (1 - remaining) * stretch - config.rollout
        return config.learning_rate * (1 - done / config.steps)

    model = PPO(
        GraphPolicy,  # type: ignore[arg-type]
        TrainingEnv(run.source, config.objective, config.n_envs),
        learning_rate=learning_rate,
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
        seed=int(np.random.SeedSequence([config.seed, checkpoint.steps]).generate_state(1)[0]),
        device=parse_device(device),
    )
    model.set_logger(Logger(None, []))  # The default one makes a temporary folder every time.
    with torch_threads(config.threads):
        model.learn(stretch, log_interval=2**62)

    weights = network.arrays()
    if not all(np.isfinite(array).all() for array in weights.values()):
        raise ValueError("training diverged; start again with a lower --learning-rate")
    score = validation_score(network, config.objective, run.source, config.validation_scenarios)
    logged = {name: float(model.logger.name_to_value[f"train/{name}"]) for name in _LOGGED}
    point = {
        "steps": checkpoint.steps + model.num_timesteps,
        "validation": score,
        "seconds": checkpoint.curve[-1]["seconds"] + time.perf_counter() - began,
        **{name: figure for name, figure in logged.items() if math.isfinite(figure)},
    }
    best = weights if score > checkpoint.best_point["validation"] else checkpoint.best
    return Checkpoint(weights, optimizer.arrays(), best, [*checkpoint.curve, point])
