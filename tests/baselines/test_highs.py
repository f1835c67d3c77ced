from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np

import baselines
import mcenv


def users_solve(threads):
    model = highspy.Highs()
    model.silent()
    model.setOptionValue("threads", threads)
    model.maximize(model.addVariable(ub=1))
    return model.getModelStatus()


def test_our_solves_and_a_users_threaded_ones_work_in_either_order():
    site = mcenv.generate(0)
    alone = baselines.solve("CA", site)
    for threads in 2, 3:
        assert users_solve(threads) == highspy.HighsModelStatus.kOptimal
        assert np.array_equal(baselines.solve("CA", site), alone)


def test_auctions_run_side_by_side_in_threads():
    sites = [mcenv.generate(seed, "III") for seed in range(12)]
    with ThreadPoolExecutor(3) as pool:
        together = list(pool.map(lambda site: baselines.solve("CA", site), sites))
    assert np.array_equal(together, [baselines.solve("CA", site) for site in sites])
