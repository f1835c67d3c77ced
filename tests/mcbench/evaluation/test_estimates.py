import numpy as np
import pytest

from mcbench.evaluation import estimates


def test_the_interval_of_a_percentage_covers_the_truth_95_times_in_100():
    rng = np.random.default_rng(0)
    references = rng.uniform(1, 9, (2000, 100))
    found = [estimates.percent(reference * rng.uniform(0.6, 1, 100), reference) for reference in references]
    assert np.mean([abs(share - 80) < half for share, half in found]) == pytest.approx(0.95, abs=0.015)
