"""The setting ``unrecoverable``, against brute force and the two policies that it lies between."""

from functools import cache
from pathlib import Path

import pytest

from rescheduler import InputError, Settings, check, explain, read_problem, solve
from rescheduler.checker.schedule import unrecoverable_duties
from tests.rescheduler.brute_force import BruteForce
from tests.rescheduler.random_problems import random_problem

METHODS = ("cgdds", "full", "hbnp", "dca", "manual")
KERNELS = ("labels", "ortools")
SMALL = Path(__file__).parents[2] / "cases" / "small"
# In these random problems a schedule of es has several duties without a recovery.
PLAIN = (8, 27, 55, 85, 126)
WITH_OPTIONAL_RULES = (9, 130, 154, 160, 165)


class FewTaxis(BruteForce):
    """For a whole day, taxis are tried only at once and after a break."""

    def taxi_times(self, position, latest_end):
        first = max(position.time, self.problem.now)
        return {first, max(first, position.time + self.problem.rules.min_break)}


@cache
def small(case):
    return read_problem(SMALL / f"{case}.json")


def solved(problem, policy, unrecoverable, start=None, **settings):
    """A result that the checker has accepted at its stated cost."""
    chosen = Settings(unrecoverable=unrecoverable, threads=1, **settings)
    result = solve(problem, policy, chosen, start=start)
    verdict = check(problem, result.solution, policy, unrecoverable)
    assert (verdict.violations, verdict.cost) == ((), result.cost)
    return result


@pytest.mark.slow
@pytest.mark.parametrize(("seeds", "optional"), [(PLAIN, False), (WITH_OPTIONAL_RULES, True)])
def test_full_reaches_the_optimum_of_a_random_problem_and_no_bound_exceeds_it(seeds, optional):
    for number, seed in enumerate(seeds):
        brute, pricing = BruteForce(random_problem(seed, optional=optional)), KERNELS[number % 2]
        for policy, allowed in (("wqr", 1), ("sqr", 1), ("sqr", 2)):
            optimum, _ = brute.optimum(policy, allowed)
            best = solved(brute.problem, policy, allowed, method="full", pricing=pricing)
            assert (best.lower_bound or 0) <= optimum == best.cost, (seed, policy, allowed)
        solved(brute.problem, "sqr", 1, method=METHODS[number % 5], pricing=pricing)


@pytest.mark.slow
@pytest.mark.parametrize(("case", "policy", "allowed"), [("s12", "wqr", 1), ("s28", "sqr", 2)])
def test_full_proves_the_optimum_of_a_small_case(case, policy, allowed):
    optimum, _ = FewTaxis(small(case)).optimum(policy, allowed)
    result = solved(small(case), policy, allowed, method="full")
    assert (result.cost, result.lower_bound, result.status) == (optimum, optimum, "optimal")


@pytest.mark.parametrize("method", METHODS)
def test_the_cost_lies_between_that_of_the_policy_and_that_of_es(method):
    problem = small("s12")
    es, strict = (solved(problem, policy, 0, method=method) for policy in ("es", "sqr"))
    lacking = len(unrecoverable_duties(problem, es.solution, "sqr"))
    assert solved(problem, "sqr", 1, method=method, pricing="ortools").cost < strict.cost
    assert solved(problem, "sqr", lacking, method=method).cost <= es.cost
    assert solved(problem, "sqr", 10**30, method=method).cost == es.cost


@pytest.mark.parametrize("retime", ["iner", "ecpr"])
def test_retiming_stays_within_the_allowance(retime):
    result = solved(small("s12"), "sqr", 2, retime=retime)
    assert result.cost <= result.statistics["cost_before_retiming"] and result.lower_bound is None


@pytest.mark.parametrize("policy", ["es", "hedge"])
def test_a_policy_that_names_no_duties_ignores_it(policy):
    plain, other = (solved(small("s08"), policy, allowed) for allowed in (0, 1))
    assert other.solution == plain.solution and "unrecoverable" not in other.figures()


def test_the_checker_counts_the_duties_without_a_recovery():
    problem = small("s12")
    solution = solved(problem, "sqr", 2).solution
    violations = check(problem, solution, "sqr", unrecoverable=1).violations
    assert [violation.rule for violation in violations] == ["quasi_robust"] * 2
    assert "2 duties lack a recovery, and at most 1 may" in str(violations[0])
    assert "at most" not in str(check(problem, solution, "sqr").violations[0])


def test_a_start_is_judged_under_it_and_outlasts_a_time_limit():
    problem = small("s12")
    start = solved(problem, "sqr", 2)
    assert solved(problem, "sqr", 2, start.solution, time_limit=1e-9).cost == start.cost
    with pytest.raises(InputError, match="at most 1 may"):
        solved(problem, "sqr", 1, start.solution)


def test_a_missing_recovery_is_no_reason_while_the_allowance_has_room():
    problem = small("s12")
    solution = solved(problem, "sqr", 0).solution
    assert "not quasi-robust" in str(explain(problem, solution, "sqr"))
    assert explain(problem, solution, "sqr", 1) == explain(problem, solution, "es")


@pytest.mark.parametrize("value", [-1, 1.0, True, "2", None])
def test_a_value_that_is_no_count_is_refused(value):
    problem = small("s12")
    solution = solved(problem, "es", 0, method="manual").solution
    for call in (
        lambda: Settings(unrecoverable=value),
        lambda: check(problem, solution, "sqr", value),
        lambda: explain(problem, solution, "sqr", value),
    ):
        with pytest.raises(InputError, match="unrecoverable: must be a whole number from 0"):
            call()
