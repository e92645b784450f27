"""`solve` from end to end, against known optima and brute force."""

import csv
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest

from rescheduler import Settings, Solution, broken_duties, check, read_problem, solve
from rescheduler.common.names import POLICIES
from tests.rescheduler.brute_force import driven, random_cases
from tests.rescheduler.random_problems import random_problem

METHODS = ["cgdds", "full", "hbnp", "dca", "manual"]
KERNELS = ("labels", "ortools")
SMALL = Path(__file__).parents[1] / "cases" / "small"
OPTIMA = {
    row["case"]: row for row in csv.DictReader((SMALL / "results.csv").read_text().splitlines())
}

pytestmark = pytest.mark.parametrize("method", METHODS)
each_policy = pytest.mark.parametrize("policy", POLICIES)


@cache
def small(case):
    return read_problem(SMALL / f"{case}.json")


def solved(problem, policy, **settings):
    """A result that the checker has accepted at its stated cost."""
    result = solve(problem, policy, Settings(**settings))
    verdict = check(problem, result.solution, policy)
    assert (verdict.violations, verdict.cost) == ((), result.cost)
    return result


def assert_agrees(result, optimum):
    assert (result.lower_bound or 0) <= optimum <= result.cost
    if result.status == "optimal" or result.method == "full":
        assert result.cost == optimum


@pytest.mark.slow
@each_policy
@pytest.mark.parametrize("pricing", KERNELS)
@pytest.mark.parametrize("case", OPTIMA)
def test_a_small_case_gets_a_legal_schedule_no_cheaper_than_its_optimum(
    method, policy, pricing, case
):
    result = solved(small(case), policy, method=method, pricing=pricing)
    assert_agrees(result, int(OPTIMA[case][policy]))


@pytest.mark.slow
@each_policy
def test_a_random_problem_gets_a_legal_schedule_no_cheaper_than_its_optimum(method, policy):
    for seed, brute in random_cases(40).items():
        optimum, best = brute.optimum(policy)
        verdict = check(brute.problem, best, policy)
        assert (verdict.violations, verdict.cost) == ((), optimum)
        result = solved(brute.problem, policy, method=method, pricing=KERNELS[seed % 2])
        assert_agrees(result, optimum)


@pytest.mark.slow
def test_tasks_that_take_no_time_get_a_legal_schedule(method):
    for seed in range(30):
        solved(random_problem(seed, instant=True), POLICIES[seed % 3], method=method)


@pytest.mark.slow
@pytest.mark.parametrize("pricing", KERNELS)
def test_a_solve_repeats_its_result_on_any_number_of_threads(method, pricing):
    for case in ("s01", "s11", "s21"):
        first, *others = (
            solved(small(case), "sqr", method=method, pricing=pricing, threads=threads)
            for threads in (1, 1, 2)
        )
        for other in others:
            assert (other.solution, other.core_bound) == (first.solution, first.core_bound)


@each_policy
def test_without_reserves(method, policy):
    for case in ("s01", "s11", "s21"):
        duties = tuple(duty for duty in small(case).duties if not duty.reserve)
        result = solved(replace(small(case), duties=duties), policy, method=method)
        assert result.cost >= int(OPTIMA[case][policy])


@each_policy
def test_with_every_duty_broken(method, policy):
    problem = small("s01")
    duties = tuple(duty for duty in problem.duties if driven(duty.legs))
    firsts = {driven(duty.legs)[0]: None for duty in duties}
    problem = replace(problem, now=0, duties=duties, changes=firsts)
    assert broken_duties(problem) == duties
    assert solved(problem, policy, method=method).breakdown.changed_duties == len(duties)


@each_policy
def test_with_nothing_broken_the_plan_stands(method, policy):
    result = solved(replace(small("s01"), changes={}, outlook=None), policy, method=method)
    assert (result.cost, result.solution) == (0, Solution())


@each_policy
def test_after_the_last_train_the_plan_stands(method, policy):
    problem = small("s01")
    now = max(task.arrives for task in problem.tasks) + 1
    result = solved(replace(problem, now=now, changes={}, outlook=None), policy, method=method)
    assert (result.cost, result.solution) == (0, Solution())


@each_policy
@pytest.mark.parametrize("pricing", KERNELS)
def test_without_duties_every_open_task_is_cancelled(method, policy, pricing):
    problem = replace(small("s01"), duties=())
    result = solved(problem, policy, method=method, pricing=pricing)
    assert result.solution.cancelled == problem.open_tasks.keys()


@each_policy
@pytest.mark.parametrize("pricing", KERNELS)
def test_without_tasks_nothing_is_done(method, policy, pricing):
    reserves = tuple(replace(duty, legs=(), reserve=True) for duty in small("s01").duties)
    empty = replace(small("s01"), tasks=(), duties=reserves, changes={}, outlook=None)
    for problem in (empty, replace(empty, duties=())):
        result = solved(problem, policy, method=method, pricing=pricing)
        assert (result.cost, result.solution) == (0, Solution())
