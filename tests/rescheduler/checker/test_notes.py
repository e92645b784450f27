"""A task or a duty that has passed a check once must not pass it where it should fail."""

import pickle
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

import pytest

from rescheduler import (
    BreakTotal,
    Drive,
    Duty,
    InputError,
    Problem,
    Rules,
    Solution,
    Station,
    Task,
    Taxi,
    TaxiTrip,
    broken_duties,
    check,
    read_problem,
)
from rescheduler.common.duty_rules import DutyRuleChecker
from rescheduler.common.validation import validate

CASES = sorted((Path(__file__).parents[2] / "cases" / "small").glob("s??.json"))
OUT, BACK = Task("out", "1", "A", "B", 100, 160), Task("back", "2", "B", "C", 200, 260)
A, B, C = Station("A"), Station("B", canteen=True), Station("C")


def legal_problem(now=0):
    legs = Drive("out"), Drive("back"), TaxiTrip("C", "A", 260)
    duty = Duty("one", "A", 90, 280, legs, licences=frozenset())
    rules = Rules(max_stretch=100, max_overtime=0)
    problem = Problem(now, (A, B, C), (OUT, BACK), (duty,), (Taxi("C", "A", 20),), rules=rules)
    validate(problem)
    assert check(problem, Solution()).legal
    return problem


@pytest.mark.parametrize(
    "change",
    [
        {"changes": {"back": None}},
        {"changes": {"out": OUT.delayed(35)}},
        {"tasks": (OUT, replace(BACK, requires=frozenset("x")))},
        {"stations": (A, Station("B"), C)},
        {"stations": (A, replace(B, min_connection=41), C)},
        {"taxis": ()},
        {"taxis": (Taxi("C", "A", 21),)},
        {"rules": Rules(max_driving=119)},
        {"rules": Rules(break_totals=(BreakTotal(60, 41),))},
        {"now": 180, "changes": {"out": replace(OUT, destination="C")}},
    ],
)
def test_a_duty_that_was_legal_is_judged_again_when_anything_around_it_changes(change):
    problem = replace(legal_problem(), **change)
    assert broken_duties(problem) == problem.duties
    assert check(problem, Solution()) == check(deepcopy(problem), Solution())
    assert not check(problem, Solution()).legal


def test_a_fault_in_the_fixed_legs_counts_at_an_earlier_time():
    problem = replace(legal_problem(), now=180, changes={"out": replace(OUT, origin="C")})
    assert not broken_duties(problem)
    assert broken_duties(replace(problem, now=0))


def test_copies_carry_no_note_and_a_list_of_legs_is_read_again():
    problem = legal_problem()
    (duty,) = problem.duties
    assert broken_duties(replace(problem, duties=(replace(duty, ends=279),)))
    assert pickle.dumps(duty) == pickle.dumps(replace(duty))
    legs = list(duty.legs)
    problem = replace(problem, duties=(replace(duty, legs=legs),))
    assert not broken_duties(problem)
    legs.pop()
    assert broken_duties(replace(problem))


def test_the_notes_agree_with_a_fresh_judgement_at_any_time():
    for problem in map(read_problem, CASES):
        for shift in (0, 60, -90, 200, -30, 400):
            for changes in ({}, problem.changes):
                then = replace(problem, now=max(0, problem.now + shift), changes=changes)
                checker = DutyRuleChecker.of(then)
                fresh = [d for d in then.duties if any(checker.violations(d, then.planned_rest(d)))]
                assert list(broken_duties(then)) == fresh


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"stations": (A, C)}, r"tasks\[0\] \(out\).*station"),
        ({"tasks": (OUT, BACK, OUT)}, "listed twice"),
        ({"tasks": (OUT, replace(BACK, departs=200.0))}, r"tasks\[1\] \(back\).departs"),
        ({"tasks": (OUT, replace(BACK, arrives=199))}, "before it departs"),
        ({"now": 270, "taxis": ()}, "has taken a taxi"),
    ],
)
def test_a_valid_problem_excuses_no_fault_in_another(change, message):
    problem = replace(legal_problem(), **change)
    for _ in range(2):
        with pytest.raises(InputError, match=message):
            validate(problem)
