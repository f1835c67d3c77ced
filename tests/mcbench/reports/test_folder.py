import csv
import re

import numpy as np
import pytest

import mcbench
import mcenv
from mcbench.evaluation.results import SweepResults
from mcbench.reports.folder import write_leaderboard_report, write_sweep_report, write_training_report
from tests.commands import without_times
from tests.mcbench.reports.pages import NAMES, PLAIN, Page, scored
from tests.sites import ROOT

FIGURES = "totals fairness overcapacity total-fairness quality-time gap least served geometric-mean".split()  # noqa: SIM905


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    mcbench.leaderboard(dict.fromkeys(NAMES, "R") | {"CA": "CA"}, scenarios=6, against="CA", out=folder)
    return folder


def page_in(folder):
    return Page((folder / "report.html").read_text(encoding="utf-8"))


def scenario_rows(folder):
    return list(csv.DictReader((folder / "scenarios.csv").read_text(encoding="utf-8").splitlines()))


def test_the_folder_has_every_scenario(folder):
    board = mcbench.load_results(folder, against="CA")
    rows, best = ([row for row in scenario_rows(folder) if row["method"] == name] for name in ("CA", "OPT (reference)"))
    assert [int(row["seed"]) for row in rows] == list(board.seeds)
    assert np.array_equal([float(row["total"]) for row in rows], board.per_scenario("CA"))
    assert [(row["reference"], row["reference_total"]) for row in rows] == [("optimum", row["total"]) for row in best]
    assert without_times(board.rows)[0] == without_times(mcbench.leaderboard(["CA"], scenarios=6, against="CA").rows)[0]


@pytest.mark.parametrize("name", FIGURES)
def test_a_figure_is_one_ieee_column_wide_and_embeds_its_fonts(folder, name):
    assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    pdf = (folder / f"{name}.pdf").read_bytes()
    assert float(re.search(rb"/MediaBox \[ 0 0 (\S+)", pdf)[1]) == 3.5 * 72
    assert b"/Type3" not in pdf and pdf.count(b"/FontFile2") == pdf.count(b"/Type /FontDescriptor") > 0


def test_the_page_needs_no_network_and_shows_names_as_text(folder):
    page = page_in(folder)
    assert len(page.links) == len(FIGURES) and all(link.startswith("data:image/png") for link in page.links)
    assert "script" not in page.tags and set(PLAIN) <= page.texts


def test_the_page_opens_with_finding_and_caveat_and_names_its_origin(folder):
    text = page_in(folder).text
    parts = "CA has the highest mean", "only 6 scenarios", "% OPT", "combinatorial auction", mcenv.__version__
    places = [text.index(part) for part in (*parts, "mcbench.leaderboard(")]
    assert places == sorted(places)


def test_an_old_folder_is_reported_without_the_columns_that_it_lacks(tmp_path, no_figures):
    write_leaderboard_report(tmp_path, mcbench.load_results(ROOT / "tests/data/v1/results")._results)
    assert "without the share served" in page_in(tmp_path).text and "n/a" in page_in(tmp_path).texts
    assert {row["served_share"] for row in scenario_rows(tmp_path)} == {""}


def test_a_sweep_says_where_its_percentages_are_lower_limits(tmp_path, no_figures):
    points = scored(["R", "GS", "OPT"], 2), scored(["R", "GS", "OPT"], 2, stations=16)
    write_sweep_report(tmp_path, SweepResults("stations", (3, 16), points, "R"))
    text = page_in(tmp_path).text
    assert "3 tenants" in text and re.search("At stations = 16: [^\n]*lower limit", text)
    assert {(row["stations"], row["reference"]) for row in scenario_rows(tmp_path)} == {
        ("3", "optimum"),
        ("16", "bound"),
    }


def test_a_training_run_says_where_its_agent_stands(tmp_path, no_figures):
    results = scored({"PPO": "R", "CA": "CA", "OPT": "OPT"}, 30)
    curve = [{"steps": steps, "validation": score} for steps, score in ((0, 1.0), (1000, 2.5), (2000, 2.25))]
    write_training_report(tmp_path, results, {"PPO": curve}, {"CA": 2.6})
    text = page_in(tmp_path).text
    assert "it is behind CA" in text and "began at 1.000, and was highest at step 1,000 of 2,000, with 2.500" in text
