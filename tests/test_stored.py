"""The second promise: what users stored with a release opens whole in every later one."""

import csv
import json
import shutil

import numpy as np
import pytest

import agents
import baselines
import mcbench
import mcenv
from tests.commands import document, output, without_times
from tests.sites import DATA, total

RESULTS = (
    *("leaderboard", "--case", "II", "--tenants", 12, "--stations", 20, "--scenarios", 12, "--methods", "GS,WS"),
    *("--option", "GS.quota=3", "--agent", "run", "--jobs", 1, "--out", "results"),
)
NOT_IN_VERSION_1 = dict.fromkeys(["served_share", "served_share_ci95", "geometric_mean", "geometric_mean_ci95"])


@pytest.fixture
def v1(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(DATA / "v1", tmp_path / "v1"))
    return tmp_path / "v1"


def stored(path):
    return json.loads(path.read_text())


def approximately(rows, rel=1e-9):
    return [{key: pytest.approx(x, rel=rel) if isinstance(x, float) else x for key, x in row.items()} for row in rows]


@pytest.mark.parametrize(
    ("file", "optimum"), [("geometry.toml", 115.308008), ("links.csv", 84.972124), ("scenario.json", 84.972124)]
)
def test_site_files_open(v1, file, optimum):
    site = mcenv.load_site(file)
    assert site.tenant_names == ("Welding robot", "Forklift", "Camera", "Press")
    assert total(site, baselines.solve("OPT", site, "capacity"), "capacity") == pytest.approx(optimum, abs=1e-6)


def test_a_stored_agent_scores_what_it_scored_then(v1):
    site, agent = mcenv.load_site("geometry.toml"), agents.load("run")
    best = max(point["validation"] for point in stored(v1 / "run" / "curve.json")["curve"])
    assert total(site, agent.solve(site)) == pytest.approx(best)
    assert agent.training["command"] == stored(v1 / "run" / "run.json")["command"]


def test_a_finished_run_gives_its_leaderboard_again(v1):
    then = stored(v1 / "run" / "leaderboard.json")["rows"]
    now = document("train", "--resume", "run", "--scenarios", 4, "--jobs", 1)["rows"]
    now, then = ({row["method"]: row["total"] for row in rows} for rows in (now, then))
    assert now["LS"] >= then.pop("LS") * (1 - 1e-9)  # It has been improved since.
    assert {method: now[method] for method in then} == pytest.approx(then)


def test_an_unfinished_run_goes_on(v1):
    before = stored(v1 / "unfinished-run" / "curve.json")["curve"]
    output("train", "--resume", "unfinished-run", "--scenarios", 2, "--jobs", 1)
    after = stored(v1 / "unfinished-run" / "curve.json")["curve"]
    assert after[:-1] == before and [point["steps"] for point in after] == [0, 512, 1024]


def test_stored_results_open_whole(v1):
    board = mcbench.load_results("results")
    then, now = stored(v1 / "results" / "leaderboard.json"), json.loads(board.format("json"))
    assert now == then | {"rows": approximately([row | NOT_IN_VERSION_1 for row in then["rows"]])}
    rows = list(csv.DictReader((v1 / "results" / "scenarios.csv").read_text().splitlines()))
    for metric in mcenv.METRICS:
        assert np.array_equal(board.per_scenario("WS", metric), [float(r[metric]) for r in rows if r["method"] == "WS"])


def test_unfinished_results_go_on(v1):
    then = stored(v1 / "results" / "leaderboard.json")["rows"]
    (v1 / "results" / "chunks" / "00000010.safetensors").unlink()
    expected = approximately([row | NOT_IN_VERSION_1 for row in without_times(then)], rel=1e-6)
    assert without_times(document(*RESULTS)["rows"]) == expected


def test_a_stored_reproduction_opens_whole(v1):
    cells = stored(v1 / "reproduction" / "reproduction.json")["rows"]
    for cell in cells:
        board = mcbench.load_results(f"reproduction/{cell['case']}-{cell['objective']}")
        assert board.per_scenario(cell["method"], cell["metric"]).mean() == pytest.approx(cell["ours"])
    assert len(cells) == 3 * 6 * 12
