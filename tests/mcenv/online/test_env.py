import pickle
import warnings
from copy import deepcopy
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AutoresetMode
from hypothesis import given

import mcenv
from tests.mcenv.test_vector import KeepsItsScenario, alike
from tests.sites import AWKWARD, FACTORY, bumpy_site, objectives, random_site, through_read_only_buffers
from tests.traces import free_channels, random_trace, small_traces, with_other_future

ID = "MultiConnectivityOnline-v0"


def features(observation):
    return dict(zip(mcenv.ONLINE_FEATURES, observation.reshape(-1, len(mcenv.ONLINE_FEATURES)).T, strict=True))


def play(env, actions, **reset):
    """Every observation of these actions, up to the episode's end."""
    observations = [env.reset(**reset)[0]]
    for action in actions:
        observation, _, done, _, _ = env.step(action)
        observations.append(observation)
        if done:
            break
    return np.array(observations)


@pytest.mark.parametrize(
    "arguments",
    [{}, {"preset": "inf-sl", "objective": "capacity", "requests": 9}, {"scenario": FACTORY, "objective": "fair"}],
)
def test_both_checkers_pass_without_warnings(arguments):
    from stable_baselines3.common.env_checker import check_env as check_for_sb3

    with warnings.catch_warnings(action="error"):
        check_env(gym.make(ID, **arguments).unwrapped, skip_render_check=bool(arguments))
        check_for_sb3(gym.make(ID, **arguments))


def check_episode(trace, objective):
    """Every step of a random episode, against the trace's own values."""
    site = trace.site
    env = gym.make(ID, trace=trace, objective=objective).unwrapped
    env.action_space.seed(0)
    observation, info = env.reset()
    index = 0
    while index < trace.requests:
        before = env.allocation
        free = free_channels(trace, before, index) - before[index]
        shown = features(observation)
        assert observation in env.observation_space
        assert np.array_equal(info["action_mask"], [*(free > 0), True])
        assert np.array_equal(env.request.free, free + env.bundle) and env.request.index == index
        assert shown["free"] == pytest.approx(free / 3) and shown["held"] == pytest.approx(before[index] / 3)
        remaining = np.maximum(trace.departure[: index + 1] - trace.arrival[index], 0) / trace.mean_stay
        assert shown["busy_half"] == pytest.approx(-np.expm1(-2 * remaining) @ before[: index + 1] / 3, abs=1e-6)
        if objective != "capacity":
            tenant = trace.tenant[index]
            bundles = before[index] + np.eye(site.stations + 1, site.stations, dtype=int)
            values = site.value_at(tenant, site.bundle_capacity(tenant, bundles), objective)
            assert shown["gain"] == pytest.approx((values[:-1] - values[-1]) * (free > 0), abs=1e-6)

        action = env.action_space.sample()
        observation, reward, done, truncated, info = env.step(action)
        closes = action == site.stations or free[action] == 0
        gain = trace.value(env.allocation, objective).sum() - trace.value(before, objective).sum()
        assert reward == pytest.approx(gain, abs=1e-9)
        assert info["wasted"] == (closes and action < site.stations)
        assert (done, truncated) == (closes and index == trace.requests - 1, False)
        waited = trace.arrival[index + 1] - trace.arrival[index] if closes and not done else 0
        assert info["elapsed"] == pytest.approx(waited / trace.mean_stay)
        index += closes
    assert {name: info[name] for name in mcenv.ONLINE_METRICS} == pytest.approx(
        mcenv.measure(trace, env.allocation, objective), abs=1e-9
    )


@given(small_traces, objectives)
def test_an_episode_follows_the_definition(trace, objective):
    check_episode(trace, objective)


@pytest.mark.parametrize("objective", ["capacity", "utility"])
@pytest.mark.parametrize("site", AWKWARD)
def test_awkward_sites_follow_the_definition(site, objective):
    check_episode(random_trace(AWKWARD[site], 0), objective)


@pytest.mark.parametrize("objective", mcenv.OBJECTIVES)
def test_the_valued_features_follow_their_definition(objective):
    trace = mcenv.generate_trace(0, "III", load=9)
    site, tenants = trace.site, np.arange(trace.site.tenants)
    shown = features(gym.make(ID, trace=trace, objective=objective).reset()[0])
    gain = 10 ** (site.sir_db / 10)
    strongest = [np.repeat(order, site.channels[order]) for order in np.argsort(-gain * (1 + site.rician_k))]
    size = -(-site.channels.sum() // 9)
    typical, double = (
        site.bundle_capacity(tenants, [np.bincount(one[:count], minlength=8) for one in strongest])
        for count in (size, 2 * size)
    )
    assert shown["site_served"] == pytest.approx(np.mean(typical >= site.c_min))
    assert shown["site_double_served"] == pytest.approx(np.mean(double >= site.c_min))

    values = site.value_at(tenants, double, objective)
    needed = double if objective == "capacity" else np.minimum(double, site.c_max)
    ratio = gain / (2 ** (needed[:, None] / site.radio.bandwidth_mhz) - 1)
    shares = np.minimum((np.log1p(ratio) + site.rician_k * ratio / (1 + ratio)) / -np.log(site.radio.epsilon), 1)
    demands = site.channels.sum() * shares**2 / (shares**2 @ site.channels)[:, None]
    assert np.exp(shown["log_valued_weight"]) == pytest.approx(np.average(shares, 0, values), rel=1e-5)
    assert np.exp(shown["log_valued_demand"]) == pytest.approx(np.average(demands, 0, values), rel=1e-5)


@pytest.mark.parametrize("arguments", [{"case": "III", "load": 3}, {"preset": "inf-dh"}, {"scenario": FACTORY}])
def test_a_seed_plays_the_generated_trace(arguments):
    actions = np.random.default_rng(0).integers(0, 4, 2000)
    trace = mcenv.generate_trace(7, **arguments)
    env = gym.make(ID, **arguments)
    assert np.array_equal(play(env, actions, seed=7), play(gym.make(ID, trace=trace), actions))
    assert env.unwrapped.trace == trace
    env.reset()
    assert env.unwrapped.trace != trace


def test_observations_show_nothing_of_later_requests_or_of_earlier_episodes():
    trace = mcenv.generate_trace(3, "III")
    actions = np.tile([0, 3, 5, 8], 20)
    env = gym.make(ID, requests=3, tenants=2)
    first = play(env, actions[:-1], options={"trace": trace})
    arrived = env.unwrapped.request.index + 1
    play(env, actions, seed=1)
    assert np.array_equal(first, play(env, actions[:-1], options={"trace": with_other_future(trace, arrived, 0)}))
    assert not np.array_equal(first, play(env, actions[:-1], options={"trace": with_other_future(trace, 5, 0)}))


def test_observations_do_not_depend_on_the_unit_of_time():
    trace = mcenv.generate_trace(3)
    in_seconds = replace(trace, arrival=1e6 + 60 * trace.arrival, departure=1e6 + 60 * trace.departure, mean_stay=60)
    actions = np.tile([0, 3, 5, 8], 20)
    observations = (play(gym.make(ID, trace=one), actions) for one in (trace, in_seconds))
    assert np.allclose(*observations, atol=1e-5)


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(
    "single",
    [
        {"stations": 2, "tenants": 3, "requests": 3},
        {"scenario": bumpy_site(1, channels=(1, 2)), "requests": 2, "max_episode_steps": 3},
        {"generator": lambda seed: random_trace(random_site(seed, 1 + seed % 4, (2, 1)), seed, 1 + seed % 3)},
    ],
)
def test_a_batch_answers_as_gymnasium_s_own_does(mode, single):
    batch = {"autoreset_mode": mode}
    both = (
        gym.make_vec(ID, 3, threads=2, **batch, **single),
        gym.make_vec(ID, 3, "sync", batch, [KeepsItsScenario], **single),
    )
    rng = np.random.default_rng(0)

    def call(name, *arguments, **keywords):
        return alike(both, lambda envs: without_idle_elapsed(getattr(envs, name)(*arguments, **deepcopy(keywords))))

    call("reset", seed=4)
    for step in range(40):
        _, _, terminated, truncated, _ = call("step", rng.integers(3, size=3))
        if mode is AutoresetMode.DISABLED and (terminated | truncated).any():
            call("reset", options={"reset_mask": terminated | truncated})
        if step == 15:  # A larger one, for which the batch must grow while the other copies go on.
            trace = random_trace(random_site(2, tenants=5, channels=(4, 1)), 0, requests=7)
            call("reset", options={"trace": trace, "reset_mask": np.array([True, False, False])})
    for ours, theirs in zip(both[0].allocations, both[1].get_attr("allocation"), strict=True):
        assert np.array_equal(ours[: len(theirs)], theirs)


def without_idle_elapsed(answer):
    """Like `wasted`, ours is there even when it is masked out for every copy."""
    *rest, info = answer
    unwanted = () if info.get("_elapsed", np.True_).any() else ("elapsed", "_elapsed")
    return (*rest, {key: item for key, item in info.items() if key not in unwanted})


@pytest.mark.parametrize("copy", [lambda env: pickle.loads(pickle.dumps(env)), through_read_only_buffers])
def test_a_copy_goes_on_as_the_original_does(copy):
    env = gym.make(ID, requests=2)
    env.reset(seed=0)
    env.step(0)
    twin = copy(env)
    assert np.array_equal(env.step(8)[0], twin.step(8)[0])
    assert np.array_equal(env.reset()[0], twin.reset()[0])


def test_a_spec_with_a_trace_survives_json():
    trace = mcenv.generate_trace(0, tenants=3, requests=4)
    spec = EnvSpec.from_json(gym.make(ID, trace=trace).spec.to_json())
    assert gym.make(spec).unwrapped.trace == trace


def test_strict_refuses_a_full_station_in_place_of_closing():
    env = gym.make(ID, scenario=random_site(0, channels=(1, 1)), strict=True)
    env.reset(seed=0)
    env.step(1)
    with pytest.raises(ValueError, match="names station 'B2', which has no free channel"):
        env.step(1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"load": 0}, "load must be"),
        ({"requests": 10**9}, "number of requests"),
        ({"trace": mcenv.generate_trace(0), "load": 3}, "its own traffic"),
        ({"trace": mcenv.generate_trace(0), "case": "I"}, "its own site"),
        ({"trace": mcenv.generate(0)}, "must be an mcenv.Trace"),
        ({"generator": [mcenv.generate_trace(0)], "load": 3}, "its own traffic"),
        ({"generator": [mcenv.generate(0), random_site(0)]}, "generator 'list of 2' must keep to one size"),
    ],
)
def test_bad_arguments_are_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        gym.make(ID, **arguments)
