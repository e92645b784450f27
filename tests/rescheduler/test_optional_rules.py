"""The optional rules: at their limits, in files, in reasons, and against known optima."""

import csv
import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest

from rescheduler import (
    BreakTotal,
    Drive,
    Duty,
    InputError,
    Problem,
    Ride,
    Rules,
    Settings,
    Solution,
    Station,
    Task,
    Taxi,
    TaxiTrip,
    check,
    problem_text,
    read_problem,
    read_solution,
    solve,
    write_problem,
)
from tests.rescheduler.brute_force import random_cases
from tests.rescheduler.random_problems import random_problem

CASES = Path(__file__).parents[1] / "cases" / "rules"
OPTIMA = {
    row["case"]: row for row in csv.DictReader((CASES / "results.csv").read_text().splitlines())
}
POLICIES = ("es", "wqr", "sqr")

# The duty lasts 160 minutes, with 120 of driving and a break of 30.
OUT, BACK = Task("out", "1", "A", "B", 480, 540), Task("back", "2", "B", "A", 570, 630)
DRIVER = Duty("driver", "A", 470, 630, (Drive("out"), Drive("back")))
PLAIN = Problem(460, (Station("A", True), Station("B", True)), (OUT, BACK), (DRIVER,))


def with_rules(**rules):
    return replace(PLAIN, rules=Rules(**rules))


def with_duty(problem=PLAIN, **fields):
    return replace(problem, duties=(replace(DRIVER, **fields),))


def with_connection(minutes):
    return replace(PLAIN, stations=(Station("A", True, "", 99), Station("B", True, "", minutes)))


# Each rule as a function of the minutes by which the plan misses it.
MISSED_BY = {
    "max_duty": lambda n: with_rules(max_duty=160 - n),
    "latest_end": lambda n: with_duty(latest_end=630 - n),
    "min_connection": lambda n: with_connection(30 + n),
    "max_driving": lambda n: with_rules(max_driving=120 - n),
    "break_totals": lambda n: with_rules(break_totals=[BreakTotal(159, 30 + n)]),
}


def breaches(problem, solution=None):
    return [(v.rule, v.minutes) for v in check(problem, solution or Solution()).violations]


@cache
def case(name):
    return read_problem(CASES / f"{name}.json")


@pytest.mark.parametrize("rule", MISSED_BY)
def test_a_rule_holds_at_its_limit_and_not_a_minute_past_it(rule):
    assert breaches(MISSED_BY[rule](0)) == []
    assert breaches(MISSED_BY[rule](1)) == [(rule, 1)]


def test_a_duty_ends_where_it_is_told_to():
    elsewhere = with_duty(ends_at="B")
    assert breaches(elsewhere) == [("ends_at", None)]
    assert breaches(elsewhere, Solution({"driver": [Drive("out")]}, cancelled={"back"})) == []


def test_breaks_are_due_only_over_the_length_and_only_of_a_completion_with_legs():
    assert breaches(with_rules(break_totals=[BreakTotal(160, 31)])) == []
    short = with_rules(break_totals=[BreakTotal(0, 5), BreakTotal(159, 31)])
    assert breaches(replace(short, now=570)) == [("break_totals", 1)]
    assert breaches(replace(short, now=571)) == []


def test_fixed_driving_counts_but_riding_is_never_in_breach():
    problem = replace(with_rules(max_driving=59), now=500, taxis=(Taxi("B", "A", 40),))
    assert breaches(problem) == [("max_driving", 61)]
    assert (
        breaches(problem, Solution({"driver": [TaxiTrip("B", "A", 540)]}, cancelled={"back"})) == []
    )


def test_a_tasks_own_cost_decides_which_is_cancelled():
    tasks = [Task(name, name, "A", "A", 480, 540) for name in "xy"]
    for first, second, lost in [(900, 901, "x"), (901, 900, "y"), (None, 3_001, "x")]:
        priced = replace(tasks[0], cancel_cost=first), replace(tasks[1], cancel_cost=second)
        result = solve(replace(with_duty(legs=()), tasks=priced))
        assert result.solution.cancelled == {lost}
        assert result.breakdown.cancel == min(first or 3_000, second)


def test_a_driver_rides_to_save_driving_time_for_a_task_that_only_they_can_take():
    other = Duty("other", "A", 470, 540, licences=frozenset(), ends_at="B")
    tasks = OUT, replace(BACK, requires=frozenset({"steep"}))
    problem = replace(with_rules(max_driving=60), tasks=tasks, duties=(DRIVER, other))
    assert solve(problem).solution.completions == {
        "driver": (Ride("out"), Drive("back")),
        "other": (Drive("out"),),
    }


@pytest.mark.parametrize(
    ("rule", "reason"),
    [
        ("max_duty", "1 min over the longest duty"),
        ("latest_end", "1 min past its latest end"),
        ("min_connection", "would have 1 min too few to change trains"),
        ("break_totals", "would have 1 min too few of breaks"),
    ],
)
def test_a_cancellation_names_the_rule_against_it(rule, reason):
    assert reason in solve(replace(MISSED_BY[rule](1), now=500)).cancelled_because["back"]


def test_a_cancellation_names_the_driving_time():
    result = solve(replace(MISSED_BY["max_driving"](1), now=500))
    assert "would drive 1 min too many" in result.cancelled_because["back"]


def test_only_a_problem_with_an_optional_rule_is_written_as_format_2(tmp_path):
    assert json.loads(problem_text(PLAIN))["format"] == 1
    assert "max_duty" not in problem_text(PLAIN)
    free = replace(OUT, cancel_cost=0)
    for problem in (
        *(missed(0) for missed in MISSED_BY.values()),
        with_duty(ends_at="B"),
        replace(PLAIN, tasks=(free, BACK)),
        replace(PLAIN, changes={"out": free}),
        replace(PLAIN, tasks=(free, BACK), changes={"out": OUT}),
    ):
        write_problem(problem, file := tmp_path / "problem.json")
        assert json.loads(file.read_text())["format"] == 2
        assert read_problem(file) == problem


@pytest.mark.parametrize(
    ("table", "fields", "message"),
    [
        ("rules", {"max_duty": -1}, "rules.max_duty: should be greater than or equal to 0"),
        ("rules", {"max_drving": 5}, "did you mean 'max_driving'"),
        ("rules", {"break_totals": [{"over": 5, "minuts": 5}]}, "did you mean 'minutes'"),
        ("rules", {"break_totals": [{"over": 5, "minutes": -5}]}, "break_totals[0].minutes: "),
        ("rules", {"break_totals": 30}, "rules.break_totals: should be a list"),
        ("duties", {"ends_at": "Z"}, "duties[0] (driver): ends_at: unknown station 'Z'"),
        ("duties", {"latest_ned": "22:15"}, "did you mean 'latest_end'"),
        ("duties", {"latest_end": 1_335}, "duties[0].latest_end: expected a time"),
        ("stations", {"min_connection": -1}, "stations[0].min_connection: should be greater"),
        ("tasks", {"cancel_cost": -1}, "tasks[0].cancel_cost: should be greater"),
    ],
)
def test_a_bad_rule_gets_a_clear_message(tmp_path, table, fields, message):
    document = json.loads(problem_text(PLAIN)) | {"format": 2}
    (document[table] if table == "rules" else document[table][0]).update(fields)
    (file := tmp_path / "problem.json").write_text(json.dumps(document))
    with pytest.raises(InputError) as caught:
        read_problem(file)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    "problem",
    [
        with_rules(max_driving=-1),
        with_rules(break_totals=[(360, 30)]),
        with_rules(break_totals=[BreakTotal(360, 0.5)]),
        with_duty(latest_end="22:15"),
        with_connection(-1),
    ],
)
def test_a_bad_rule_from_python_is_refused_too(problem):
    with pytest.raises(InputError):
        solve(problem)


@pytest.mark.slow
@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("name", OPTIMA)
def test_a_known_optimum_is_accepted_at_its_cost_and_reached(name, policy):
    problem, optimum = case(name), int(OPTIMA[name][policy])
    verdict = check(problem, read_solution(CASES / f"{name}.{policy}.json", problem), policy)
    assert (verdict.violations, verdict.cost) == ((), optimum)
    result = solve(problem, policy, Settings(method="full"))
    assert (result.lower_bound or 0) <= optimum == result.cost


@pytest.mark.slow
@pytest.mark.parametrize("policy", POLICIES)
def test_no_method_beats_brute_force_and_a_proof_is_true(policy):
    others = ["cgdds", "hbnp", "dca", "manual"]
    for seed, brute in random_cases(24, optional=True).items():
        optimum, _ = brute.optimum(policy)
        for method in ("full", others[seed % 4]):
            result = solve(brute.problem, policy, Settings(method=method))
            assert check(brute.problem, result.solution, policy).legal
            assert (result.lower_bound or 0) <= optimum <= result.cost
            assert result.cost == optimum or method != "full" or result.lower_bound is None


@pytest.mark.slow
def test_hedging_and_retiming_keep_the_rules():
    for seed in range(30):
        problem = random_problem(seed, optional=True)
        retimed = Settings(retime=("iner", "ecpr")[seed % 2], delays=(1, 2))
        for policy, settings in (("hedge", None), (POLICIES[seed % 3], retimed)):
            assert check(problem, solve(problem, policy, settings).solution, policy).legal
