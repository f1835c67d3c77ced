import json
import re
import warnings
from typing import Annotated

import numba
import pytest
import typer

import mcenv
from mcbench.cli import app, flags
from mcbench.cli.command import Command
from mcbench.cli.notices import notices
from tests.commands import output, refusal

COMMANDS = typer.main.get_command(app).commands


def parsed(*words):
    """What a command with each kind of flag receives."""

    def command(
        names: Annotated[list[str] | None, typer.Argument()] = None,
        count: int | None = None,
        counts: list[int] | None = None,
        text: str = "",
        on: bool = True,
    ):
        return {"names": names, "count": count, "counts": counts, "text": text, "on": on}

    tool = typer.Typer()
    tool.command(cls=Command)(command)
    return tool(words, standalone_mode=False)


@pytest.mark.parametrize(
    ("text", "number"),
    [("1e5", 10**5), ("100_000", 10**5), ("2.5E3", 2500), ("-3", -3), ("9007199254740993e1", 90071992547409930)],
)
def test_whole_numbers_are_read_exactly(text, number):
    found = parsed("--count", text, f"--counts={text}", "--counts", "1", "--text", text)
    assert (found["count"], found["counts"], found["text"]) == (number, [number, 1], text)


@pytest.mark.parametrize("text", ["1.5", "1e-3", "nan", "inf", "many", "", "1e999999999", "1e-999999999"])
def test_other_numbers_are_refused(text):
    with pytest.raises(ValueError, match="--count takes a whole number"):
        parsed("--count", text)


def test_a_flag_may_be_repeated_only_with_the_same_value():
    assert parsed("--count", "1e3", "--count=1000", "--on", "--on")["count"] == 1000
    with pytest.raises(ValueError, match="either --on or --no-on"):
        parsed("--on", "--no-on")
    assert "either --case I or --case III" in refusal("leaderboard", "--case", "I", "--case=III")


def test_a_value_or_an_argument_that_looks_like_a_flag_is_left_alone():
    found = parsed("--text", "--count", "--count", "2", "--", "--count", "1e1")
    assert (found["text"], found["count"], found["names"]) == ("--count", 2, ["--count", "1e1"])


def test_an_option_may_be_a_count_with_an_exponent_or_a_truth_value():
    found = flags.parse_options(["sa.moves=1e5,1e-1,2.0,True,false"])
    assert json.dumps(found) == '{"SA": {"moves": [100000, 0.1, 2.0, true, false]}}'


def test_the_version_and_the_short_help():
    assert output("--version") == f"mcenv {mcenv.__version__}\n"
    assert output("-h") == output("--help")


@pytest.mark.parametrize("name", COMMANDS)
def test_help_is_in_panels_and_loses_no_word(name):
    assert isinstance(COMMANDS[name], Command)
    page = output(name, "-h")
    assert len(re.findall(r"^\w[\w ]*:$", page, re.MULTILINE)) > 1
    for parameter in COMMANDS[name].params:
        assert "".join(parameter.help.split()) in "".join(page.split())


@pytest.mark.parametrize("kind", [ConnectionError, ChildProcessError])
def test_lost_workers_give_one_message_with_the_way_to_resume(kind, capsys):
    with pytest.raises(kind, match=r"^it is gone\. To go on, run it again$"), flags.resumable("run it again"):
        raise kind("it is gone")
    assert capsys.readouterr().err == ""


def test_a_warning_is_one_plain_line(capsys):
    with notices():
        warnings.warn("is '[b]\x1b[2J'\na slip?", stacklevel=1)
    assert capsys.readouterr().err == "Warning: is '[b]\\x1b[2J' a slip?\n"


@pytest.mark.parametrize(("module", "notes"), [("mcenv.model", 1), ("theirs", 0)])
def test_compiling_our_kernels_is_announced_once(module, notes, capsys):
    def same(x):
        return x

    same.__module__ = module
    kernel = numba.njit(same)
    with notices():
        kernel(1), kernel(1.0)
    with notices():
        kernel(1)
    assert capsys.readouterr().err.count("Compiling") == notes
