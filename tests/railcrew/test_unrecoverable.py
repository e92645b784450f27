"""The option ``--unrecoverable`` of ``solve``, ``check``, ``show`` and ``compare``."""

import json
from pathlib import Path

import pytest

PROBLEM = Path(__file__).parents[1] / "cases" / "small" / "s12.json"
TWO = ("--policy", "sqr", "--unrecoverable", 2)


@pytest.fixture
def solution(railcrew, out):
    status, lines, _ = railcrew("solve", PROBLEM, "-o", out, *TWO)
    assert status == 0 and "policy sqr with at most 2 unrecoverable" in lines[0]
    return out


def test_check_judges_by_the_option_and_not_by_the_file(railcrew, solution):
    assert json.loads(solution.read_text())["unrecoverable"] == 2
    status, lines, _ = railcrew("check", PROBLEM, solution, *TWO)
    assert (status, lines[0]) == (0, "legal under sqr with at most 2 unrecoverable")
    assert railcrew("check", PROBLEM, solution, "--policy", "sqr")[0] == 1


@pytest.mark.slow
def test_show_takes_it_from_the_file_unless_it_is_given(railcrew, solution, tmp_path):
    page = tmp_path / "page.html"
    assert railcrew("show", PROBLEM, solution, "-o", page)[0] == 0
    assert "is legal under sqr with at most 2 unrecoverable" in page.read_text(encoding="utf-8")
    assert railcrew("show", PROBLEM, solution, "-o", page, "--unrecoverable", 1)[0] == 1


def test_solve_goes_on_only_from_the_same_setting(railcrew, refusal, solution):
    assert railcrew("solve", PROBLEM, "-o", solution, "--start", solution, *TWO)[0] == 0
    assert "with --unrecoverable 2" in refusal(PROBLEM, "-o", solution, "--policy", "sqr")
    line = refusal(PROBLEM, "-o", solution, "--start", solution, *TWO[:-1], 1)
    assert "is not legal under sqr with at most 1 unrecoverable" in line


def test_compare_names_it_in_its_rows(railcrew, tmp_path):
    table = tmp_path / "table.csv"
    command = ("compare", PROBLEM, "--methods", "manual", "-o", table)
    assert [railcrew(*command, *TWO)[0] for _ in range(2)] == [0, 0]
    assert "s12,manual,sqr-unrecoverable=2," in table.read_text()
    assert railcrew(*command, "--policy", "sqr")[0] == 2


@pytest.mark.parametrize("value", ["-1", "1.5"])
def test_a_value_that_is_no_count_gets_one_line(railcrew, solution, value):
    page = solution.with_suffix(".html")
    for words in (
        ("solve", PROBLEM, "-o", solution),
        ("check", PROBLEM, solution),
        ("show", PROBLEM, solution, "-o", page),
        ("compare", PROBLEM),
    ):
        status, out, (line,) = railcrew(*words, "--unrecoverable", value)
        assert (status, out) == (2, []) and "--unrecoverable" in line
