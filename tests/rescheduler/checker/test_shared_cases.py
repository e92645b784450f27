"""The checker against schedules and costs that another program found."""

import csv
from pathlib import Path

import pytest

from rescheduler import broken_duties, check, read_problem, read_solution

SMALL = Path(__file__).parents[2] / "cases" / "small"
NATIONAL = Path(__file__).parents[4] / "shared" / "cases" / "national"


def listed(folder):
    if not folder.is_dir():
        return []
    rows = csv.DictReader((folder / "results.csv").read_text().splitlines())
    return [pytest.param(row, id=row["case"]) for row in rows]


def test_all_small_cases_are_listed():
    assert len(listed(SMALL)) == len(list(SMALL.glob("s??.json"))) == 30


@pytest.mark.parametrize("row", listed(SMALL))
def test_each_small_schedule_is_legal_at_its_listed_cost(row):
    problem = read_problem(SMALL / f"{row['case']}.json")
    for kind, policy in {"es": "es", "wqr": "wqr", "sqr": "sqr", "retimed": "es"}.items():
        if row[kind]:
            solution = read_solution(SMALL / f"{row['case']}.{kind}.json", problem)
            verdict = check(problem, solution, policy)
            assert (verdict.violations, verdict.cost) == ((), int(row[kind]))


@pytest.mark.parametrize("row", listed(SMALL))
def test_a_schedule_below_a_stricter_policys_optimum_is_refused_under_it(row):
    problem = read_problem(SMALL / f"{row['case']}.json")
    for looser, stricter in (("es", "wqr"), ("es", "sqr"), ("wqr", "sqr")):
        solution = read_solution(SMALL / f"{row['case']}.{looser}.json", problem)
        rules = {violation.rule for violation in check(problem, solution, stricter).violations}
        assert rules <= {"quasi_robust"}
        assert rules or row[looser] == row[stricter]


@pytest.mark.slow
@pytest.mark.skipif(not NATIONAL.is_dir(), reason="the national cases are not here")
@pytest.mark.parametrize("row", listed(NATIONAL))
def test_each_national_schedule_is_legal_at_its_listed_cost(row):
    problem = read_problem(NATIONAL / f"{row['case']}.json.gz")
    verdict = check(problem, read_solution(NATIONAL / f"{row['case']}.best.json", problem))
    assert (verdict.violations, verdict.cost) == ((), int(row["best_known"]))
    assert len(broken_duties(problem)) == int(row["broken_duties"])
    assert len(problem.critical) == int(row["critical_tasks"])
