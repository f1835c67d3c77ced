import csv
import io
import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pytest
from markdown_it import MarkdownIt

import mcbench
from mcbench.reports.sheets import Sheet, render
from tests.commands import without_times

NAMES = [
    "=HYPERLINK(1)",
    "<script>alert(1)</script>",
    r"a_b&c%$#{\input{x}",
    "[red]x[/red] | *y*",
    "\x1b[2Jロボ Müller",
]
PLAIN = [name.replace("\x1b", r"\x1b") for name in NAMES]
FIGURES = (
    "totals",
    "fairness",
    "overcapacity",
    "total-fairness",
    "quality-time",
    "gap",
    "least",
    "served",
    "geometric-mean",
)


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts, self.links = set(), set(), []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.texts.add(data)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    mcbench.leaderboard(dict.fromkeys(NAMES, "R") | {"CA": "CA"}, scenarios=6, against="CA", out=folder)
    return folder


@pytest.fixture(scope="module")
def board(folder):
    return mcbench.load_results(folder, against="CA")


def test_the_folder_has_every_figure_and_scenario(folder, board):
    for name in FIGURES:
        assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (folder / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    rows = [row for row in csv.DictReader((folder / "scenarios.csv").read_text().splitlines()) if row["method"] == "CA"]
    assert [int(row["seed"]) for row in rows] == list(board.seeds)
    assert np.array_equal([float(row["total"]) for row in rows], board.per_scenario("CA"))
    assert without_times(board.rows)[0] == without_times(mcbench.leaderboard(["CA"], scenarios=6, against="CA").rows)[0]


def test_the_page_needs_no_network_and_shows_names_as_text(folder):
    page = Page((folder / "report.html").read_text())
    assert len(page.links) == len(FIGURES) and all(link.startswith("data:image/png") for link in page.links)
    assert "script" not in page.tags and set(PLAIN) <= page.texts


def test_markdown_shows_names_as_text(board):
    page = Page(MarkdownIt().enable("table").render(board.format("markdown")))
    assert not {"script", "em"} & page.tags and set(PLAIN) <= page.texts


def test_the_terminal_shows_names_as_text(board):
    assert "\x1b" not in str(board) and "[red]x[/red] | *y*" in str(board)


def test_a_spreadsheet_finds_no_formula(board):
    names = {row["method"] for row in csv.DictReader(board.format("csv").splitlines())}
    assert names == {"CA", "'=HYPERLINK(1)", *PLAIN[1:]}


def test_latex_escapes_names(board):
    text = board.format("latex")
    assert text.isascii() and r"a\_b\&c\%\$\#\{\textbackslash{}input\{x\}" in text and r"M\"{u}ller" in text
    assert {len(re.findall(r"(?<!\\)&", line)) for line in text.splitlines() if line.endswith(r"\\")} == {8, 4}


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_without_packages(board, tmp_path):
    (tmp_path / "a.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{board.format('latex')}\end{{document}}"
    )
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, capture_output=True, text=True, input=""
    )
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "cp932", "ascii"])
def test_a_table_has_only_signs_that_the_output_can_encode(encoding, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding))
    text = render([Sheet("title", ["name", "mean"], [["a", "1 ± 2"], ["b", "10 ± 20"]], ["± a note"])], "table")
    text.encode(encoding)
    assert len(set(map(len, text.splitlines()[1:-1]))) == 1 and ("±" in text) == (encoding != "ascii")


def test_a_table_too_wide_for_the_terminal_loses_no_digit(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    cells = [str(7**power) for power in range(12, 22)]
    text = render([Sheet("", ["name", *"abcdefghij"], [["mine", *cells]])], "table")
    assert re.findall(r"\d+", text) == cells and max(map(len, text.splitlines())) <= 80
