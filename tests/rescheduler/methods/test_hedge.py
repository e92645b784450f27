"""The hedge policy, judged by second stages that the test solves itself."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from rescheduler import (
    Drive,
    Duty,
    InputError,
    Outlook,
    Problem,
    Scenario,
    Settings,
    Station,
    Task,
    broken_duties,
    check,
    read_problem,
    solve,
    write_problem,
    write_solution,
)
from rescheduler.formulations.schedule import Schedule
from rescheduler.formulations.two_stage import second_stage
from rescheduler.formulations.two_stage.recourse import Recourse
from rescheduler.methods.params import HedgeParams
from tests.rescheduler.models import model_of
from tests.rescheduler.random_problems import random_problem

SMALL = sorted((Path(__file__).parents[2] / "cases" / "small").glob("s??.json"))


@cache
def small(path):
    return read_problem(path)


def with_chance(problem, total):
    share = total / len(problem.scenarios)
    scenarios = tuple(replace(scenario, probability=share) for scenario in problem.scenarios)
    return replace(problem, outlook=replace(problem.outlook, scenarios=scenarios))


def expected_cost(problem, solution):
    verdict = check(problem, solution)
    assert verdict.legal
    return verdict.cost + sum(
        scenario.probability * solve(second_stage(problem, solution, scenario)).cost
        for scenario in problem.outlook.weighted
        if scenario.changes
    )


@pytest.mark.slow
def test_it_never_loses_to_es_or_wqr_in_expectation_and_sometimes_beats_both():
    wins = 0
    for path in SMALL:
        problem = with_chance(small(path), 0.7)
        hedged = expected_cost(problem, solve(problem, "hedge").solution)
        best_other = min(
            expected_cost(problem, solve(problem, name).solution) for name in ("es", "wqr")
        )
        assert hedged <= best_other + 1e-6, path.name
        wins += hedged < best_other - 1
    assert wins >= 3


@pytest.mark.parametrize("path", SMALL[:10], ids=lambda path: path.stem)
def test_with_probability_zero_it_is_es(path):
    hedged, plain = solve(with_chance(small(path), 0), "hedge"), solve(small(path), "es")
    assert (hedged.solution, hedged.core_bound) == (plain.solution, plain.core_bound)


@pytest.mark.slow
@pytest.mark.parametrize("pricing", ["labels", "ortools"])
def test_it_is_legal_and_states_its_expected_cost_on_random_problems(pricing):
    for seed in range(40):
        problem = random_problem(seed)
        result = solve(problem, "hedge", Settings(pricing=pricing))
        assert check(problem, result.solution, "hedge").legal
        if "expected_cost" in result.statistics and pricing == "labels":
            stated = result.statistics["expected_cost"]
            assert stated == pytest.approx(expected_cost(problem, result.solution))
            assert (result.lower_bound, result.core_bound) == (None, None)


def test_a_completion_recovers_for_free_exactly_if_the_checker_finds_it_unbroken():
    broken = 0
    for path in SMALL:
        problem = small(path)
        model, solution = model_of(problem), solve(problem).solution
        schedule = Schedule.of(model.tables, solution)
        for number, scenario in enumerate(problem.scenarios):
            recourse = Recourse(model.pricer, model.tables, number, ~schedule.uncovered)
            costs = recourse.cheapest(schedule.columns, np.zeros(len(model.tables.tasks))).costs
            paying = {
                duty.id
                for duty, cost in zip(model.tables.problem.duties, costs, strict=True)
                if cost
            }
            later = second_stage(problem, solution, scenario)
            assert paying == {duty.id for duty in broken_duties(later)}, path.name
            broken += len(paying)
    assert broken > 20


def test_the_expected_cost_and_bound_are_in_the_summary_and_the_file(tmp_path):
    result = solve(with_chance(small(SMALL[0]), 0.5), "hedge", Settings(method="full"))
    write_solution(result, tmp_path / "solution.json")
    stored = json.loads((tmp_path / "solution.json").read_text())
    assert stored["expected_cost"] == result.expected_cost == result.statistics["expected_cost"]
    assert stored["expected_bound"] == result.expected_bound <= result.expected_cost
    assert "expected cost" in result.summary() and "expected bound" in result.summary()


def test_without_a_second_stage_the_expected_cost_and_bound_are_those_of_the_first():
    problem, settings = with_chance(small(SMALL[0]), 0), Settings(method="full")
    hedged, plain = solve(problem, "hedge", settings), solve(problem, "es", settings)
    assert (hedged.expected_cost, hedged.expected_bound) == (plain.cost, plain.lower_bound)
    assert (plain.expected_cost, plain.expected_bound) == (None, None)


def test_without_probabilities_each_scenario_is_as_likely_as_no_change():
    outlook = small(SMALL[0]).outlook
    assert {one.probability for one in outlook.weighted} == {1 / (len(outlook.scenarios) + 1)}


def test_probabilities_and_forecast_survive_a_file(tmp_path):
    problem = with_chance(small(SMALL[0]), 0.25)
    problem = replace(problem, outlook=replace(problem.outlook, forecast=problem.scenarios))
    write_problem(problem, tmp_path / "problem.json")
    assert read_problem(tmp_path / "problem.json").outlook == problem.outlook


@pytest.mark.parametrize("total", [-0.5, 5.0, float("nan")])
def test_impossible_probabilities_are_refused(total):
    with pytest.raises(InputError, match="probabilit"):
        solve(with_chance(small(SMALL[0]), total), "hedge")


@pytest.mark.parametrize("settings", [Settings(method="manual"), Settings(retime="iner")])
def test_settings_that_it_cannot_serve_are_refused(settings):
    with pytest.raises(InputError, match="hedge"):
        solve(small(SMALL[0]), "hedge", settings)


def test_a_late_last_train_leaves_no_open_task_to_hedge():
    last = Task("last", "1", "B", "A", 100, 160)
    later = Scenario("late", {"last": replace(last, arrives=300)}, probability=0.5)
    duty = Duty("ann", "B", 90, 170, (Drive("last"),), ends_at="A")
    stations = (Station("A"), Station("B"))
    problem = Problem(120, stations, (last,), (duty,), outlook=Outlook(130, (later,)))
    result = solve(problem, "hedge")
    assert result.cost == 0 and check(problem, result.solution).legal


@pytest.mark.parametrize(("pricing", "first"), [("labels", 0), ("ortools", 100)])
def test_the_steps_for_a_large_problem_serve_all_rules_and_absences(pricing, first, monkeypatch):
    monkeypatch.setattr(HedgeParams, "small", 0)
    for seed in range(first, first + 8):
        problem = random_problem(seed, optional=seed % 2 == 1)
        problem = replace(problem, duties=problem.duties[seed % 3 :])
        settings = Settings(pricing=pricing, method="cgdds" if seed % 4 else "full")
        result, plain = (solve(problem, policy, settings) for policy in ("hedge", "es"))
        assert check(problem, result.solution).legal
        assert (result.expected_bound or 0) <= result.expected_cost
        if problem.outlook and pricing == "labels":
            assert result.expected_cost <= expected_cost(problem, plain.solution) + 1e-6
