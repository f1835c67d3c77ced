import numpy as np
import pytest

import baselines
import mcenv
from agents import graph
from agents.training import ppo
from agents.training.config import Config
from agents.training.environment import TrainingEnv
from agents.training.network import Network
from agents.training.run import Run
from agents.training.validation import validation_score
from mcenv.generators.family import Family
from tests.sites import AWKWARD, random_site

SMALL = {"width": 16, "depth": 2, "n_envs": 64, "n_steps": 16, "batch_size": 256, "validation_scenarios": 100}


def test_ppo_learns():
    family = Family.of("III", tenants=4, stations=5)
    run = Run(Config(steps=30_000, **SMALL), family, None, "")
    start, end = ppo.advance(run, ppo.begin(run)).curve
    sites = [family.scenario(seed) for seed in mcenv.scenario_seeds("validation", 100)]
    optimum = np.mean([site.utility(baselines.solve("OPT", site)).sum() for site in sites])
    assert start["validation"] < 0.85 * optimum and 0.97 * optimum < end["validation"] <= optimum


def test_the_best_checkpoint_is_kept_when_training_gets_worse():
    family = Family.of("III", tenants=4, stations=5)
    good, wild = (Run(Config(steps=4096, learning_rate=rate, **SMALL), family, None, "") for rate in (6e-3, 0.5))
    learnt = ppo.advance(good, ppo.begin(good))
    spoilt = ppo.advance(wild, ppo.begin(wild, learnt.network))
    assert spoilt.curve[-1]["validation"] < learnt.curve[-1]["validation"]
    assert validation_score(Network.of(spoilt.best), "utility", family, 100) == learnt.curve[-1]["validation"]


@pytest.mark.parametrize(
    ("source", "objective"),
    [
        (None, "capacity"),
        (None, "fair"),
        (AWKWARD["not monotone"], "utility"),
        (AWKWARD["all links unreachable"], "fair"),
    ],
)
def test_training_moves_the_weights_unless_there_is_nothing_to_choose(source, objective):
    run = Run(Config(objective=objective, steps=1024, **SMALL | {"validation_scenarios": 2}), source, None, "")
    start = ppo.begin(run)
    end = ppo.advance(run, start)
    moved = not np.array_equal(start.network["actor.weight"], end.network["actor.weight"])
    assert end.steps == 1024 and moved == (source is None or source.reachable.any())


def test_training_rewards_add_up_to_the_total_of_the_chosen_links():
    site, rng = random_site(0), np.random.default_rng(0)
    env = TrainingEnv(site, "utility", 1)
    tables, allocation, earned, done = env.reset(), np.zeros(site.shape, dtype=int), 0.0, [False]
    while not done[0]:
        row = rng.integers((tables[0, :, graph.TENANT] > 0).sum())
        allocation[tuple(tables[0, row, graph.TENANT :].astype(int) - 1)] += 1
        tables, rewards, done, _ = env.step(np.array([row]))
        earned += rewards[0]
    assert earned == pytest.approx(site.utility(allocation).sum()) and earned > 0
