from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
import torch
from hypothesis import given, settings

import agents
import baselines
import mcenv
from agents.online import forward
from agents.scaling import with_normalised_weights
from agents.training.online.network import SetNetwork
from mcenv.problems.online.observation import FREE, MASK
from tests.commands import python
from tests.sites import objectives
from tests.traces import small_traces, with_other_future

ID = "MultiConnectivityOnline-v0"


def test_the_compiled_network_is_the_trained_one_with_or_without_padding():
    network = SetNetwork(20, 2).initialise(0)
    layers = forward.SetLayers.of(network.arrays())
    padded = np.zeros((2, 8, len(mcenv.ONLINE_FEATURES)), np.float32)
    for row, stations in enumerate([8, 3]):
        padded[row, :stations] = gym.make(ID, stations=stations).reset(seed=0)[0].reshape(stations, -1)
    padded[0, 2, MASK] = padded[0, 2, FREE] = 0
    with torch.no_grad():
        logits = network.logits(padded, np.arange(2)).numpy()
    logits[logits < -1e8] = -np.inf
    for row, stations in enumerate([8, 3]):
        activations = forward.Activations.empty(layers, stations)
        forward.evaluate(layers, padded[row, :stations], activations)
        assert activations.logits == pytest.approx(logits[row, [*range(stations), -1]], abs=1e-5)
    assert np.isinf(logits).nonzero()[1].tolist() == [2, 3, 4, 5, 6, 7]


@settings(max_examples=20)
@given(small_traces, objectives)
def test_solve_gives_what_predict_plays(trace, objective):
    agent = agents.pretrained(objective, online=True)
    normalised = replace(trace, site=with_normalised_weights(trace.site))
    env = gym.make(ID, trace=normalised, objective=objective, strict=True)
    observation, done = env.reset()[0], False
    while not done:
        observation, _, done, _, _ = env.step(agent.predict(observation)[0])
    assert np.array_equal(agent.solve(trace), env.unwrapped.allocation)


def test_the_agent_does_not_see_the_future():
    agent = agents.pretrained(online=True)
    trace = mcenv.generate_trace(0, "III")
    assert np.array_equal(agent.solve(trace)[:20], agent.solve(with_other_future(trace, 20, 0))[:20])


@pytest.mark.parametrize("objective", mcenv.OBJECTIVES)
def test_the_shipped_agents_are_pure_rl_and_ahead_of_prices_in_a_hall(objective):
    agent = agents.pretrained(objective, online=True)
    traces = [mcenv.generate_trace(seed, "I", "inf-dh") for seed in mcenv.scenario_seeds("validation", 100, seed=5)]
    ours = sum(trace.value(agent.solve(trace), objective).sum() for trace in traces)
    theirs = sum(trace.value(baselines.solve("PRICES", trace, objective), objective).sum() for trace in traces)
    assert ours > theirs and not agent.training["config"]["imitate"]


def test_a_shipped_agent_needs_no_torch():
    code = "import sys, agents, mcenv; agents.pretrained(online=True).solve(mcenv.generate_trace(0))"
    assert python(f"{code}; print('torch' in sys.modules)") == "False\n"
