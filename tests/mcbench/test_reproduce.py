import json

import pytest

from mcbench.reproduction import published
from tests.commands import output

DISTANCES = {"outages": 0.15, "min_utility": 0.04, "min_capacity": 0.5}  # Those that hold at 10,000 scenarios.


@pytest.fixture(scope="module")
def reproduction(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reproduce")
    return folder, output("reproduce", "--scenarios", 200, "--out", folder, "--jobs", 1)


def test_the_rows_that_the_paper_specifies_fully_match_its_tables(reproduction):
    cells = json.loads((reproduction[0] / "reproduction.json").read_text())["rows"]
    cells = [c for c in cells if c["table"] != "IV" and c["method"] in ("R", "SR1", "SR2", "GS", "CA", "FECA")]
    assert len(cells) == 2 * 3 * 2 * 6
    for cell in cells:
        assert abs(cell["ours"] - cell["published"]) <= DISTANCES[cell["metric"]] + cell["ours_ci95"], cell


def test_the_tables_state_their_variants_within_80_columns(reproduction):
    folder, printed = reproduction
    assert max(map(len, printed.splitlines())) <= 80 and "…" not in printed
    for words in "Table II:", "Table III:", "Table IV:", 'first_pick="random"', "swapped", "our inference":
        assert words in " ".join(printed.split())
    assert len(list(folder.glob("*.pdf"))) == 5


def test_the_swapped_columns_agree_with_table_ii_once_exchanged():
    figures = published()
    for case in "II", "III":
        assert figures["II", case, "capacity", "SR2"] > figures["II", case, "capacity", "SR1"]
        assert figures["III", case, "capacity", "SR2"] < figures["III", case, "capacity", "SR1"]
