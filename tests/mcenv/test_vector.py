import gymnasium as gym
import numpy as np
import pytest

from tests.sites import AWKWARD, FACTORY

ID = "mcenv:MultiConnectivity-v0"


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    "arguments",
    [
        {"case": "III"},
        {"objective": "capacity", "tenants": 3, "stations": 2},
        {"scenario": FACTORY, "objective": "fair"},
        {"scenario": AWKWARD["not monotone"]},
    ],
)
def test_the_batch_plays_what_single_environments_play(arguments, threads):
    ours = gym.make_vec(ID, 5, threads=threads, **arguments)
    singles = gym.make_vec(ID, 5, vectorization_mode="sync", **arguments)
    assert type(ours).__name__ == "MultiConnectivityVectorEnv"
    ours.action_space.seed(0)
    outcomes = [(ours.reset(seed=11), singles.reset(seed=11))]
    for _ in range(60):
        actions = ours.action_space.sample()
        outcomes.append((ours.step(actions), singles.step(actions)))
    for (*arrays, info), (*expected, expected_info) in outcomes:
        assert all(map(np.array_equal, arrays, expected))
        assert all(np.array_equal(info[key], expected_info[key]) for key in expected_info)
    assert any("total" in info for (*_, info), _ in outcomes)
    assert ours.scenarios == list(singles.get_attr("scenario"))
    ours.close()


@pytest.mark.parametrize("actions", [[0, 49], [-1, 0], [0], [0.5, 1.0]])
def test_bad_actions_are_refused(actions):
    envs = gym.make_vec(ID, 2)
    envs.reset()
    with pytest.raises(ValueError, match="actions"):
        envs.step(actions)
