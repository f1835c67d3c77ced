import numpy as np
import pytest

import mcenv
from mcbench.solving import choice
from mcbench.solving.solution import solve_site
from tests.sites import AWKWARD, brute_force


@pytest.mark.parametrize("name", AWKWARD)
def test_an_awkward_site_gets_the_optimum_as_its_bound(name):
    outcome = solve_site(AWKWARD[name], method="GS", certify=True).outcome
    assert outcome.bound == pytest.approx(brute_force(AWKWARD[name], "utility")) and 0 <= outcome.gap <= 1


def test_the_total_and_the_bound_are_reported_as_they_close():
    states = []
    outcome = solve_site(mcenv.generate(0, tenants=12, stations=16), report=states.append).outcome
    assert states[-1].startswith(f"CG: total {outcome.total:.6g}, bound {outcome.bound:.6g}") and len(set(states)) > 2


def test_the_largest_sites_get_less_effort_unless_the_user_sets_it():
    site = mcenv.Scenario(np.zeros((1000, 1000)), 0, 2, 1, 2)
    entry, reason = choice.chosen(site, "utility", None, None, 1, False, {})
    assert entry.options["effort"] < 1 and f"effort of {entry.options['effort']}" in reason
    entry, reason = choice.chosen(site, "utility", None, None, 1, False, {"CG": {"effort": 2}})
    assert entry.options == {"effort": 2} and "effort" not in reason


def test_a_skipped_hint_is_admitted():
    solution = solve_site(mcenv.Scenario(np.zeros((1000, 41)), 25, 1, 1, 2), method="R")
    assert solution.with_serve_all is None and "not tried whether --serve-all would help" in solution.notes[0]
