import numpy as np
from hypothesis import given, settings

from mcenv.problems.online.branches import Branches
from mcenv.problems.online.episodes import online_batch
from tests.sites import objectives
from tests.traces import small_traces


def at_last_request(trace, objective):
    """Each earlier request has asked for a channel of the first station."""
    episodes = online_batch(1, objective, None, None, trace)
    episodes.restart(0)
    while episodes.batch.info("index")[0] < trace.requests - 1:
        if not give(episodes, 0):
            give(episodes, trace.site.stations)
    return episodes


def give(episodes, station):
    """Whether that wasted the step, which closes the request."""
    return episodes.step_one(0, station, np.empty(episodes.batch.last_action + 1, np.int8))[1]


@settings(max_examples=40)
@given(small_traces, small_traces, objectives)
def test_a_branch_sees_what_its_episode_would_and_leaves_it_alone(other, trace, objective):
    episodes = at_last_request(trace, objective)
    stations = trace.site.stations
    branches = Branches.of([at_last_request(other, objective).batch, episodes.batch])
    assert branches.stays[1] == (trace.departure[-1] - trace.arrival[-1]) / trace.mean_stay
    for station in np.repeat(range(stations), episodes.batch.records.stations["free"][0])[::-1]:
        before = episodes.batch.cells.copy()
        branches = branches.extended(np.array([1, 1]), np.array([station, station]))
        assert np.array_equal(episodes.batch.cells, before)
        give(episodes, station)
        assert np.array_equal(branches.cells[1, :stations], episodes.batch.cells[0])
        assert branches.values[1] == episodes.batch.records.tenants["value"][0, trace.tenant[-1]] / episodes.batch.info(
            "unit"
        )
