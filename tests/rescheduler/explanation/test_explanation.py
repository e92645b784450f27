"""Each claim in a reason is held against all completions, listed by brute force."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest

from rescheduler import (
    Drive,
    Duty,
    Problem,
    Result,
    Rules,
    Solution,
    Station,
    Task,
    check,
    read_problem,
    read_solution,
)
from rescheduler import explanation as reasons
from rescheduler.explanation import explain
from tests.rescheduler.brute_force import BruteForce, driven, random_cases, ridden

SMALL = Path(__file__).parents[2] / "cases" / "small"


def nothing_runs(problem):
    stranded = frozenset(duty.id for duty in problem.duties)
    return Solution(stranded=stranded, cancelled=frozenset(problem.open_tasks))


def hold_to_account(brute, solution, policy, optimal):
    """Check every claim, and count the kinds."""
    problem, kinds = brute.problem, Counter()
    cancelled, stranded = explain(problem, solution, policy)
    assert (set(cancelled), set(stranded)) == (solution.cancelled, solution.stranded)
    ways = {d.id: [option.legs for option in brute.options(d, False)] for d in problem.duties}
    for task, why in cancelled.items():
        able = {d: [legs for legs in ways[d] if Drive(task) in legs] for d in ways}
        if why.startswith("no "):
            kinds["nobody"] += 1
            assert not any(able.values()), why
        for duty, own in able.items():
            if re.search(rf"(^|[:;] ){duty} would (work|need|have \d)", why):
                kinds["barred"] += 1
                assert not own, why
            if match := re.search(rf"(?:^|; ){duty} would have to give up ([^;]*)", why):
                kinds["give up"] += 1
                lost = set(match[1].split(" and ")[0].split(", "))
                assert own and all(lost.isdisjoint(driven(legs)) for legs in own), why
            if re.search(rf"(^|; ){duty} needs another cancelled", why):
                others = solution.cancelled - {task}
                assert own and all(others & {*driven(w), *ridden(w)} for w in own), why
            if re.search(rf"(^|; ){duty} could drive", why):
                assert own, why
    for duty, why in stranded.items():
        kinds["no way home"] += why.startswith("no ")
        assert why.startswith("no ") == (not ways[duty]), why
        if why.startswith("every"):
            assert all(solution.cancelled & {*driven(w), *ridden(w)} for w in ways[duty]), why
    if optimal:
        assert not any("missed" in why for why in [*cancelled.values(), *stranded.values()])
    return kinds


@pytest.mark.slow
@pytest.mark.parametrize("instant", [False, True])
def test_claims_hold_on_random_problems(instant):
    kinds = Counter()
    for seed, brute in random_cases(60, instant).items():
        policy = ("es", "wqr", "sqr")[seed % 3]
        kinds += hold_to_account(brute, brute.optimum(policy)[1], policy, optimal=True)
        kinds += hold_to_account(brute, nothing_runs(brute.problem), policy, optimal=False)
    assert set(kinds) == {"nobody", "barred", "give up", "no way home"}


@pytest.mark.parametrize("policy", ["es", "wqr", "sqr"])
def test_known_optima_have_full_reasons_and_miss_nothing(policy):
    for path in sorted(SMALL.glob("s??.json")):
        problem = read_problem(path)
        solution = read_solution(path.with_suffix(f".{policy}.json"), problem)
        for found in explain(problem, solution, policy):
            assert not any(re.search("missed|cause was not", why) for why in found.values())


def shuttle(*, out=(600, 660), back=(680, 740), rules=None, **duty):
    """A driver at A, and a train to B and back. The first half needs a licence."""
    tasks = (
        Task("out", "1", "A", "B", *out, requires=frozenset({"north"})),
        Task("back", "2", "B", "A", *back),
    )
    driver = replace(Duty("D", "A", 540, 800), **duty)
    return Problem(500, (Station("A"), Station("B")), tasks, (driver,), rules=rules or Rules())


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (shuttle(licences=frozenset()), "no driver is licensed for north"),
        (shuttle(ends=590), "the last, D, would be 10 min past the allowed overtime"),
        (shuttle(starts=607), "reach A by 10:00: the nearest, D, would be at least 7 min late"),
        (shuttle(ends=668), "D would be at least 12 min past the allowed overtime"),
        (shuttle(back=(650, 700)), "gets home from B: no trains or taxis lead there"),
        (shuttle(back=(664, 740)), "D would have 6 min too few to change trains"),
        (shuttle(rules=Rules(max_stretch=185)), "D would work 15 min too long without a break"),
        (shuttle(), "D needs another cancelled train, such as back"),
    ],
)
def test_the_cause_and_its_minutes(problem, words):
    solution = nothing_runs(problem)
    assert words in explain(problem, solution)[0]["out"]
    hold_to_account(BruteForce(problem), solution, "es", optimal=False)


def test_a_stranded_driver_is_told_how_late_home_would_be():
    problem = replace(shuttle(ends=668, legs=(Drive("out"), Drive("back"))), now=610)
    assert explain(problem, nothing_runs(problem))[1] == {
        "D": "no legal way home from B at 11:00 to A:"
        " the driver would be home at least 12 min past the allowed overtime"
    }


def test_without_effort_nothing_is_claimed(monkeypatch):
    monkeypatch.setattr(reasons, "STEPS_EACH", 1)
    problem = shuttle()
    assert "not examined" in explain(problem, nothing_runs(problem))[0]["out"]
    assert "was stopped" in explain(problem, nothing_runs(problem), stopped=True)[0]["out"]


def test_a_summary_of_many_cancellations_stays_short():
    tasks = tuple(Task(f"t{n}", "1", "A", "A", 600 + n, 700 + n) for n in range(500))
    problem = Problem(500, (Station("A"),), tasks, ())
    solution = nothing_runs(problem)
    because = explain(problem, solution)[0]
    breakdown = check(problem, solution).breakdown
    lines = Result(solution, breakdown, "es", "own", 0, cancelled_because=because).summary()
    assert len(because) == 500
    assert "t0 is cancelled: there are no drivers" in lines
    assert lines.endswith("and 490 more cancelled tasks")
