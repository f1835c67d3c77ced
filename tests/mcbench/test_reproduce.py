import pytest

from mcbench.evaluation.chunks import evaluate
from mcbench.evaluation.plan import plan
from mcbench.reproduction import compare, paper_entries, published
from mcenv.generators.family import CASES, Family
from tests.commands import output, refusal

DISTANCES = {"outages": 0.15, "min_utility": 0.04, "min_capacity": 0.5}  # Those that hold at 10,000 scenarios.


@pytest.mark.parametrize("objective", ["capacity", "utility"])
@pytest.mark.parametrize("case", CASES)
def test_the_rows_that_the_paper_specifies_fully_match_its_tables(case, objective):
    entries = [entry for entry in paper_entries(objective) if entry.name in ("R", "SR1", "SR2", "GS", "CA", "FECA")]
    evaluation = plan(Family.of(case, "paper-tables"), objective, entries, 200, with_optimum=False)
    cells = [cell for cell in compare(evaluate([evaluation], [None])) if cell["table"] != "IV"]
    assert len(cells) == 2 * 6
    for cell in cells:
        assert abs(cell["ours"] - cell["published"]) <= DISTANCES[cell["metric"]] + cell["ours_ci95"], cell


@pytest.mark.usefixtures("no_figures")
def test_the_tables_state_their_variants_within_80_columns(tmp_path):
    printed = output("reproduce", "--scenarios", 8, "--out", tmp_path, "--jobs", 1)
    assert max(map(len, printed.splitlines())) <= 80 and "…" not in printed
    for words in "Table II:", "Table III:", "Table IV:", 'first_pick="random"', "swapped", "our inference":
        assert words in " ".join(printed.split())


def test_a_factory_hall_has_no_published_tables(tmp_path):
    assert "choose from paper, paper-tables" in refusal("reproduce", "--preset", "inf-dh", "--out", tmp_path)


def test_the_swapped_columns_agree_with_table_ii_once_exchanged():
    figures = published()
    for case in "II", "III":
        assert figures["II", case, "capacity", "SR2"] > figures["II", case, "capacity", "SR1"]
        assert figures["III", case, "capacity", "SR2"] < figures["III", case, "capacity", "SR1"]
