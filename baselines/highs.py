"""HiGHS, set up so that its results repeat and a user's own use of it is undisturbed."""

from typing import Any

# On small integer programs, branching ends sooner than these aids pay back.
SMALL_INTEGER_PROGRAM = {
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_pool_soft_limit": 1,
}


def new(**options: object) -> Any:
    """An empty, silent `highspy.Highs` with these options. Solve it with `run`."""
    import highspy

    model: Any = highspy.Highs()
    for name, setting in {"output_flag": False, "threads": 1, **options}.items():
        require(model.setOptionValue(name, setting) == highspy.HighsStatus.kOk, f"refused the option {name}")
    return model


def run(model: Any) -> Any:
    """Solve on one thread, and give the `HighsModelStatus`.

    A solve sets up a pool of threads that outlives it, and a later one that names another number of threads fails. So
    we neither inherit a pool nor leave one.
    """
    import highspy

    model.resetGlobalScheduler(True)
    try:
        require(model.run() != highspy.HighsStatus.kError, "failed")
    finally:
        model.resetGlobalScheduler(True)
    return model.getModelStatus()


def require(holds: Any, complaint: str) -> None:
    if not holds:
        raise RuntimeError(f"HiGHS {complaint}")
