import csv
from dataclasses import replace

import pytest

import mcenv
from tests.commands import document, output, refusal
from tests.sites import FACTORY, SURVEY, total


def test_a_small_site_gets_the_optimum_by_name():
    found = document("solve", FACTORY, "--objective", "capacity")
    assert (found["method"], found["total"]) == ("OPT", pytest.approx(115.308008, abs=5e-7))
    assert total(mcenv.load_site(FACTORY), found["allocation"], "capacity") == pytest.approx(found["total"])
    printed = output("solve", SURVEY, "--objective", "capacity")
    assert "Welding robot  3 x North gate" in printed and "Below c_min: nobody" in printed


def test_a_large_site_gets_the_agent_with_polish_and_says_so(tmp_path):
    mcenv.save_site(mcenv.generate(0, tenants=12, stations=16), tmp_path / "large.json")
    printed = output("solve", tmp_path / "large.json")
    assert "by PPO (shipped) + polish" in printed and "OPT is not quick" in printed


def test_tenants_left_short_are_named_as_plain_text(tmp_path):
    site = replace(mcenv.load_site(SURVEY), tenant_names=["a", "b", "=[b]c", "d"], c_min=[2, 0.5, 39, 0.2])
    mcenv.save_site(site, tmp_path / "site.json")
    assert "Below c_min: =[b]c\n" in output("solve", tmp_path / "site.json")
    rows = list(csv.DictReader(output("solve", tmp_path / "site.json", "--format", "csv").splitlines()))
    assert [row["tenant"] for row in rows if row["below_c_min"] == "True"] == ["'=[b]c"]


def test_a_method_takes_options_and_is_drawn(tmp_path):
    found = document("solve", FACTORY, "--method", "gs", "--option", "GS.quota=1", "--plot", tmp_path / "a.png")
    assert list(map(sum, found["allocation"])) == [1, 1, 1, 1]
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["absent.csv"], "absent.csv: cannot read it"),
        ([SURVEY, "--method", "SR1"], "no positions"),
        ([SURVEY, "--plot", "a.bmp"], "choose from png, pdf, svg"),
        ([SURVEY, "--method", "CA", "--polish"], "are for agents"),
    ],
)
def test_a_mistake_gets_one_message_and_status_2(flags, message):
    assert message in refusal("solve", *flags)
