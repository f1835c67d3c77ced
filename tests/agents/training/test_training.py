import itertools
import json
import shutil
from dataclasses import fields, replace

import numpy as np
import pytest

import agents
import baselines
import mcenv
from agents.agent import weights_of
from agents.static import graph
from agents.training.config import Config, TrainingKeywords
from agents.training.run import Run
from agents.training.static.mixture import MIXTURE
from agents.training.static.rollouts import StaticRollouts
from agents.training.static.sampling import SiteSampler
from agents.training.trainer import Trainer
from mcenv.generators.presets import PresetGenerator
from mcenv.problems import STATIC
from tests.sites import AWKWARD, DATA, random_site

SMALL = {"width": 16, "depth": 2, "n_envs": 64, "n_steps": 16, "batch_size": 256, "validation_scenarios": 100}
TINY = {"width": 8, "depth": 1, "n_envs": 32, "n_steps": 8, "checkpoint_steps": 256, "validation_scenarios": 4}


def first_checkpoints(trainer):
    start = trainer.next_checkpoint(None)
    return start, trainer.next_checkpoint(start)


def curve_in(folder):
    return json.loads((folder / "curve.json").read_text())["curve"]


@pytest.mark.parametrize("how", [{"steps": 30_000}, {"steps": 16_000, "imitate": True, "steps_per_label": 50}])
def test_training_learns(how, tmp_path):
    agent = agents.train(case="III", tenants=4, stations=5, out=tmp_path, **SMALL, **how)
    start, first, *rest = curve_in(tmp_path)
    sites = [mcenv.generate(seed, "III", "paper", 4, 5) for seed in mcenv.scenario_seeds("validation", 100)]
    optimum = np.mean([site.utility(baselines.solve("OPT", site)).sum() for site in sites])
    assert start["validation"] < 0.85 * optimum and 0.97 * optimum < first["validation"] <= optimum
    assert [point["stage"] for point in [first, *rest]] == ["imitation", "PPO"] if "imitate" in how else not rest
    assert np.mean([site.utility(agent.solve(site)).sum() for site in sites]) == pytest.approx(
        agent.training["validation"]
    )


def test_the_best_checkpoint_is_kept_when_training_gets_worse():
    preset = PresetGenerator.of("III", tenants=4, stations=5)
    good, wild = (Run(Config(steps=4096, learning_rate=rate, **SMALL), preset) for rate in (6e-3, 0.5))
    _, learnt = first_checkpoints(Trainer(good))
    _, spoilt = first_checkpoints(Trainer(wild, learnt.network))
    assert spoilt.curve[-1].validation < learnt.curve[-1].validation == Trainer(wild).validate(spoilt.best)


@pytest.mark.parametrize("imitate", [False, True])
@pytest.mark.parametrize(
    ("source", "objective"),
    [(None, "capacity"), (AWKWARD["not monotone"], "utility"), (AWKWARD["all links unreachable"], "fair")],
)
def test_training_moves_the_weights_unless_there_is_nothing_to_choose(source, objective, imitate):
    run = Run(Config(objective=objective, steps=512, imitate=imitate, **TINY), source)
    start, end = first_checkpoints(Trainer(run))
    moved = not np.array_equal(start.network["actor.weight"], end.network["actor.weight"])
    assert end.steps == 256 and moved == (source is None or source.reachable.any())


def test_training_rewards_add_up_to_the_total_of_the_chosen_links():
    site, rng = random_site(0), np.random.default_rng(0)
    rollouts = StaticRollouts([SiteSampler(1, site.shape, itertools.repeat(site))], "utility")
    allocation = np.zeros(site.shape, dtype=int)
    earned, ended = 0.0, False
    while not ended:
        (table,) = rollouts.observations
        row = rng.integers((table[:, graph.TENANT] > 0).sum())
        allocation[tuple(table[row, graph.TENANT :].astype(int) - 1)] += 1
        (reward,), (ended,) = rollouts.step(np.array([row]))
        earned += reward
    assert earned == pytest.approx(site.utility(allocation).sum()) and earned > 0


def interrupted(monkeypatch, **arguments):
    """Train, and stop after the first interval."""
    advance = Trainer.next_checkpoint
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Trainer, "next_checkpoint", lambda self, at: 1 / 0 if at and at.steps else advance(self, at))
        agents.train(**arguments)


def weighted_sites(seed):
    return replace(mcenv.generate(seed, tenants=3, stations=3), weight=[3, 1, 1], survive=[True, False, False])


@pytest.mark.parametrize("imitate", [False, True])
def test_a_run_on_a_generator_resumes_only_with_the_same_sites(imitate, tmp_path, monkeypatch):
    seeds = set()

    def recording(seed):
        seeds.add(seed)
        return weighted_sites(seed)

    settings = {"steps": 512, "imitate": imitate, **TINY}
    agents.train(generator=recording, out=tmp_path / "whole", **settings)
    assert len(seeds) > 15 and {seed for seed in seeds if seed >= 10**14} == set(mcenv.scenario_seeds("validation", 4))
    interrupted(monkeypatch, generator=weighted_sites, out=tmp_path / "broken", **settings)
    assert json.loads((tmp_path / "broken" / "run.json").read_text())["version"] == 3
    for arguments, message in [
        ({}, "give `generator` again"),
        ({"generator": mcenv.generate}, "gives other sites"),
        ({"generator": weighted_sites, "radio": {"epsilon": 1e-3}}, "other settings"),
        ({"case": "I"}, "other settings"),
    ]:
        with pytest.raises(ValueError, match=message):
            agents.train(resume=tmp_path / "broken", **arguments)
    agents.train(resume=tmp_path / "broken", generator=recording)
    losses = [[point.get("value_loss") for point in curve_in(tmp_path / name)] for name in ("whole", "broken")]
    assert losses[0] == losses[1] and len(losses[0]) == 3


def test_the_unit_of_the_tenants_weights_changes_only_the_score():
    sites = [replace(weighted_sites(0), weight=[4 * unit, unit, unit]) for unit in (1, 16)]
    small, large = (first_checkpoints(Trainer(Run(Config(**TINY), site)))[1] for site in sites)
    assert np.array_equal(small.network["actor.weight"], large.network["actor.weight"])
    assert large.curve[-1].validation == pytest.approx(16 * small.curve[-1].validation)


def test_validation_follows_a_generator_that_has_changed_beyond_its_first_sites():
    sites = {}
    scores = []
    for case in "I", "III":
        sites.update((seed, mcenv.generate(seed, case)) for seed in mcenv.scenario_seeds("validation", 4))
        run = Run(Config(**TINY), STATIC.source(generator=lambda seed: sites.get(seed, mcenv.generate(0))))
        scores.append(Trainer(run).validate_baseline("GREEDY"))
    assert scores[0] > scores[1]


def test_the_typed_settings_are_those_of_the_config():
    assert {"objective": str, **TrainingKeywords.__annotations__} == {one.name: one.type for one in fields(Config)}


def test_an_interrupted_imitation_resumes_to_the_same_agent(tmp_path, monkeypatch):
    settings = {"tenants": 3, "stations": 3, "imitate": True, "steps": 1024, "ppo_share": 0.3, **TINY}
    agents.train(out=tmp_path / "whole", **settings)
    interrupted(monkeypatch, out=tmp_path / "broken", **settings)
    resumed, whole = weights_of(agents.train(resume=tmp_path / "broken")), weights_of(agents.load(tmp_path / "whole"))
    assert all(np.array_equal(resumed.arrays[name], array) for name, array in whole.arrays.items())
    losses = [[point.get("value_loss") for point in curve_in(tmp_path / name)] for name in ("whole", "broken")]
    assert losses[0] == losses[1] and len(losses[0]) == 5


def test_a_mix_run_of_version_1_ends_where_that_release_ended_it(tmp_path):
    folder = shutil.copytree(DATA / "v1" / "unfinished-mix", tmp_path / "run")
    agents.train(resume=folder)
    last = curve_in(folder)[-1]
    assert (last["validation"], last["value_loss"]) == pytest.approx((4.607660, 0.437420), rel=1e-3)


def test_a_run_of_version_2_opens_whole(tmp_path):
    folder = shutil.copytree(DATA / "v2" / "run", tmp_path / "run")
    assert agents.train(resume=folder).training["config"]["imitate"]
    assert curve_in(folder) == curve_in(DATA / "v2" / "run")


def test_the_mix_holds_the_kinds_of_site_that_users_bring():
    _, tenants, stations, links = MIXTURE[2].draw(np.random.default_rng(0), 240)
    assert (tenants["c_min"] <= tenants["c_max"]).all() and (tenants["c_min"] == tenants["c_max"]).any()
    assert (links["rician_k"] == 0).all(axis=(1, 2)).any() and (links["sir_db"] == -np.inf).any()
    assert (stations["channels"] == 1).all(axis=1).any() and stations["channels"].max() > 4


def test_the_call_writes_nothing_and_says_its_progress(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    agent = agents.train(scenario=AWKWARD["not monotone"], objective="fair", steps=256, progress=True, **TINY)
    assert not list(tmp_path.iterdir()) and agent.objective == "fair"
    assert "256/256 steps" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"stepz": 5}, "did you mean 'steps'"),
        ({"ppo_share": 0.5}, "are for imitate=True"),
        ({"load": 3}, "belongs to the online problem"),
        ({"site": "a.csv", "scenario": "a.csv"}, "only one of them"),
        ({"generator": [mcenv.generate(0), mcenv.generate(0, tenants=2)]}, "generator 'list of 2' .* one size"),
        ({"generator": mcenv.generate, "mix": True}, "`generator` cannot be set"),
        ({"imitate": "no"}, "True or False"),
        ({"site": AWKWARD["not monotone"], "out": "unmade"}, "files hold no code"),
        ({"tensorboard": True}, "give `out`"),
    ],
)
def test_the_call_refuses_what_it_cannot_do(keywords, message):
    with pytest.raises(ValueError, match=message):
        agents.train(**keywords)
