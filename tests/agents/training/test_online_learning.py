"""How the online agent learns: the vine, the copies of a trace, and what comes of them."""

import math
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
import torch

import agents
import mcenv
from agents.agent import weights_of
from agents.training.online import buffers
from agents.training.online.network import SetNetwork
from agents.training.online.rollouts import COPIES, OnlineRollouts
from agents.training.online.setup import OnlineSetup
from agents.training.online.vine import SAMPLES, sample_vine
from mcenv.problems.online.episodes import online_batch
from mcenv.problems.online.observation import BUSY_1, HELD, LOG_STAY
from tests.agents.training.test_training import TINY
from tests.sites import AWKWARD, random_site
from tests.traces import random_trace

FIRST = np.array([0])
SITE = random_site(3, tenants=1, channels=(2, 1), blocked=0, c_min=0.05)
ONE_REQUEST = mcenv.Trace(SITE, [0], [0.0], [2.0], load=1, mean_stay=1)


def rollouts_of(trace, count, **arguments):
    return OnlineRollouts([online_batch(count, "utility", None, None, trace, **arguments)], np.random.default_rng(0))


@torch.no_grad()
def enumerated(network, worth, taken=()):
    """The probabilities and the exact values of the actions after these, by playing every one in the environment."""
    env = gym.make("MultiConnectivityOnline-v0", trace=ONE_REQUEST).unwrapped
    observation, info = env.reset()
    for action in taken:
        observation, _, _, _, info = env.step(action)
    cells = observation.reshape(1, 2, -1)
    values = np.zeros(3)
    values[2] = worth * SITE.utility(env.allocation)[0] + network.afterstate_values(cells, FIRST).item()
    offered = np.flatnonzero(info["action_mask"][:2])
    for action in offered:
        values[action] = np.dot(*enumerated(network, worth, (*taken, action)))
    return network.logits(cells, FIRST)[0].softmax(dim=0).numpy() if len(offered) else np.array([0, 0, 1]), values


def test_the_vine_s_scores_average_to_the_policy_s_value():
    network = SetNetwork(8, 1).initialise(0)
    roots = rollouts_of(ONE_REQUEST, 4000).present_requests()
    scores = sample_vine(network, roots, np.full(4000, 3.0), np.random.default_rng(0)).scores
    assert scores.mean() == pytest.approx(np.dot(*enumerated(network, 3.0)), abs=4 * scores.std() / math.sqrt(4000))


def test_the_advantages_average_to_the_policy_gradient(monkeypatch):
    monkeypatch.setattr(buffers, "_temperature", lambda *_: 0.0)
    network = SetNetwork(8, 1).initialise(0)
    config = OnlineSetup.defaults.changed({"n_envs": 4000, "n_steps": 1, "gamma": 0.5})
    rollouts = rollouts_of(ONE_REQUEST, 4000 * COPIES)
    (buffer,) = buffers.collect(config, network, rollouts, range(4000), np.random.default_rng(0))
    found = buffer.advantages[~buffer.observations[..., HELD].any(axis=1)].sum(axis=0)

    shown = dict(zip(mcenv.ONLINE_FEATURES, buffer.observations[0, 0], strict=True))
    scale = max(math.hypot(shown["site_double_value"], 2 * shown["site_value_spread"]), 1)
    discounted_stay = 2 * np.mean(0.5 ** np.linspace(0, 2, 10**5))
    probabilities, values = enumerated(network, discounted_stay / scale)
    gradient = probabilities * (values - probabilities @ values)
    assert found / np.linalg.norm(found) == pytest.approx(gradient / np.linalg.norm(gradient), abs=0.03)


def test_a_value_is_discounted_over_the_stay():
    assert buffers.discounted_stays(np.array(2.0), 0.5) == pytest.approx(2 * np.mean(0.5 ** np.linspace(0, 2, 10**6)))
    assert buffers.discounted_stays(np.array(2.0), 1.0) == pytest.approx(2)


def test_copies_meet_the_same_requests_and_go_on_with_the_first_sample():
    network, rng = SetNetwork(8, 1).initialise(0), np.random.default_rng(0)
    rollouts = rollouts_of(None, 3 * COPIES, case="III")
    apart = False
    for _ in range(60):  # Past the end of every first episode.
        requests = rollouts.present_requests()
        stays = requests.cells[:, 0, LOG_STAY].reshape(3, COPIES)
        assert (stays == stays[:, :1]).all() and len(set(stays[:, 0])) == 3
        apart |= not np.array_equal(requests.cells[0, :, BUSY_1], requests.cells[1, :, BUSY_1])
        vine = sample_vine(network, requests, requests.stays, rng)
        actions = np.array(vine.first.actions)
        held = (actions[..., None] == np.arange(8)).sum(axis=0)
        assert vine.first.afterstates[..., HELD] == pytest.approx(held / 3)
        assert vine.choices.counts.sum(axis=1).max(initial=0) <= SAMPLES
        rollouts.answer(actions)
    assert apart


def test_returns_are_the_later_values_discounted_by_the_clock(monkeypatch):
    monkeypatch.setattr("agents.training.online.vine.SAMPLES", 1)
    network = SetNetwork(8, 1).initialise(0)
    trace = mcenv.Trace(replace(SITE, weight=[0.5]), [0, 0, 0], [0.0, 1.0, 3.0], [0.5, 2.0, 5.0], load=1, mean_stay=1)
    config = OnlineSetup.defaults.changed({"n_envs": 8, "n_steps": 6, "gamma": 0.5, "gae_lambda": 1.0})
    (buffer,) = buffers.collect(config, network, rollouts_of(trace, 8 * COPIES), range(48), np.random.default_rng(0))
    shown = dict(zip(mcenv.ONLINE_FEATURES, buffer.afterstates[:, 0].T.reshape(-1, 6, 8 * COPIES), strict=True))
    index = np.rint(np.log2(np.exp(2 * shown["log_stay"]))).astype(int) + 1
    earned = 0.5 ** trace.arrival[index] * shown["value"] * buffers.discounted_stays(2.0 ** (index - 1), 0.5)
    expected = [earned[1 : 3 - first, slot].sum() / 0.5 ** trace.arrival[first] for slot, first in enumerate(index[0])]
    assert any(expected) and buffer.returns.ravel()[: 8 * COPIES] == pytest.approx(expected, abs=1e-5)


def test_ppo_learns_to_keep_the_only_channel_for_the_tenant_that_pays():
    """Serving only that tenant earns about 0.75 by Erlang's formula, and serving all about 0.47."""
    site = mcenv.Scenario(
        sir_db=[[30.0]] * 2, rician_k=[[30.0]] * 2, channels=[1], c_min=0.1, c_max=0.2, weight=[1, 0.1]
    )
    settings = {"steps": 100_000, "width": 16, "depth": 1, "n_epochs": 1, "validation_scenarios": 4}
    agent = agents.train(online=True, scenario=site, load=6, batch_size=512, **settings)
    traces = [mcenv.generate_trace(seed, scenario=site, load=6) for seed in range(100)]
    ours = np.mean([trace.value(agent.solve(trace), "utility").sum() for trace in traces])
    assert ours > 0.68


@pytest.mark.parametrize("site", ["not monotone", "all links unreachable", "one of each"])
def test_it_trains_on_awkward_traces(site):
    trace = random_trace(AWKWARD[site], 0)
    agent = agents.train(online=True, generator=lambda seed: trace, objective="capacity", steps=256, **TINY)
    assert all(np.isfinite(array).all() for array in weights_of(agent).arrays.values())
    assert agent.training["validation"] == pytest.approx(trace.value(agent.solve(trace), "capacity").sum())
