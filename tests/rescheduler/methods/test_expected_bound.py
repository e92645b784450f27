"""The bound on the expected cost, against known optima and against brute force."""

import csv
from dataclasses import replace
from itertools import count, islice, product
from math import inf, prod
from pathlib import Path
from statistics import median

import numpy as np
import pytest

from rescheduler import Settings, Solution, check, read_problem, second_stage, solve
from rescheduler.checker.cost import completion_cost
from rescheduler.formulations.covering import Core
from rescheduler.formulations.two_stage.master import RelaxedPricing, TwoStage
from rescheduler.methods.params import HedgeParams
from tests.rescheduler.brute_force import BruteForce, driven, ridden
from tests.rescheduler.models import model_of
from tests.rescheduler.random_problems import random_problem

CASES = Path(__file__).parents[2] / "cases" / "two-stage"
LISTED = {
    row["case"]: float(row["expected_cost"])
    for row in csv.DictReader((CASES / "results.csv").read_text().splitlines())
}
FULL = Settings(method="full", threads=1)


def changing(problem):
    return [one for one in (problem.outlook.weighted if problem.outlook else ()) if one.changes]


def completions(brute, duty):
    """Every legal one, with each taxi at every minute."""
    found = (option.legs for alike in brute.completions(duty).values() for option in alike)
    every = dict.fromkeys([brute.problem.planned_rest(duty), *found])
    return [legs for legs in every if brute.allows(duty, legs, False)]


def tiny_problems(seeds, most):
    """Those with a scenario and at most so many combinations of completions, half with rules."""
    for seed in seeds:
        brute = BruteForce(random_problem(seed, optional=seed % 2 == 1))
        if changing(brute.problem) and brute.is_quick():
            options = [[None, *completions(brute, duty)] for duty in brute.problem.duties]
            if 4 < prod(map(len, options)) <= most:
                yield seed, brute, options


def schedules(problem, options):
    for choice in product(*options):
        chosen = {d.id: legs for d, legs in zip(problem.duties, choice, strict=True)}
        kept = {name: legs for name, legs in chosen.items() if legs is not None}
        drives = [task for legs in kept.values() for task in driven(legs)]
        rides = {task for legs in kept.values() for task in ridden(legs)}
        if len(set(drives)) == len(drives) and rides <= set(drives):
            yield Solution(kept, chosen.keys() - kept.keys(), problem.open_tasks.keys() - drives)


def expected_cost(problem, solution):
    return check(problem, solution).cost + sum(
        one.probability * BruteForce(second_stage(problem, solution, one)).optimum("es")[0]
        for one in changing(problem)
    )


def least_expected_cost(problem, options):
    best = inf
    for solution in sorted(schedules(problem, options), key=lambda s: check(problem, s).cost):
        if check(problem, solution).cost < best:
            best = min(best, expected_cost(problem, solution))
    return best


def least_ending(problem, duty, legs, scenario, worth):
    """The least reduced cost of a duty in a second stage, where no transfer is charged."""
    others = {other.id for other in problem.duties} - {duty.id}
    later = second_stage(problem, Solution({duty.id: legs}, others), scenario)
    brute = BruteForce(replace(later, costs=replace(later.costs, new_transfer=0)))
    (own,) = later.duties
    changed = (
        cost - sum(worth[task] for task in driven(ending))
        for cost, ending in brute._choices(own, False)
    )
    return min([problem.costs.changed_duty + problem.costs.stranded, *changed])


def least_column(brute, duty, options, worth):
    problem, least = brute.problem, brute.problem.costs.changed_duty + brute.problem.costs.stranded
    for legs in options[1:]:
        cost = completion_cost(brute.checker, duty, legs) - sum(worth[0][t] for t in driven(legs))
        for one, duals in zip(changing(problem), worth[1:], strict=True):
            scaled = {task: dual / one.probability for task, dual in duals.items()}
            cost += one.probability * least_ending(problem, duty, legs, one, scaled)
        least = min(least, cost)
    return least


def compare_pricing(seed, brute, options):
    """For each duty, by how much the relaxed reduced cost lies below the least legal one."""
    problem, rng, model = brute.problem, np.random.default_rng(seed), model_of(brute.problem)
    duties, names = model.tables.plan.duties, [task.id for task in model.tables.tasks]
    both = TwoStage(model, changing(problem), Core.of(model.start, duties, True), cancels=True)
    duals = rng.choice([-50, 0, 30, 400, 3_000], len(both.rows.demand)) * both.rows.active * 1.0
    found = RelaxedPricing(both)(duals, duties, np.full(len(duties), 1e9))
    worth = [dict(zip(names, stage, strict=True)) for stage in both.by_stage(duals)]
    exact = [
        least_column(brute, *pair, worth) for pair in zip(problem.duties, options, strict=True)
    ]
    return exact - found.least(duals, duties)


@pytest.mark.slow
def test_relaxed_pricing_is_never_above_any_legal_column_and_mostly_exact():
    slack = []
    for seed, brute, options in islice(tiny_problems(count(), 3_000), 30):
        slack += compare_pricing(seed, brute, options).tolist()
        assert min(slack) > -1e-6, seed
    assert median(slack) < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize(("pricing", "first"), [("labels", 0), ("ortools", 1_000)])
def test_the_least_expected_cost_lies_between_the_bound_and_the_stated_cost(pricing, first):
    for seed, brute, options in islice(tiny_problems(count(first), 300), 5):
        result = solve(brute.problem, "hedge", replace(FULL, pricing=pricing))
        assert result.expected_bound <= least_expected_cost(brute.problem, options) + 1e-6, seed
        assert result.expected_cost >= expected_cost(brute.problem, result.solution) - 1e-6, seed


@pytest.mark.slow
def test_full_reaches_each_listed_cost_and_bounds_it_closely():
    gaps = []
    for name, listed in LISTED.items():
        result = solve(read_problem(CASES / f"{name}.json"), "hedge", FULL)
        assert result.expected_bound <= result.expected_cost <= listed, name
        gaps.append(1 - result.expected_bound / listed)
    assert median(gaps) <= 0.03


@pytest.mark.parametrize("name", ["t02", "t06"])
def test_the_default_reaches_the_listed_cost_alike_on_any_threads_and_states_no_bound(name):
    problem = read_problem(CASES / f"{name}.json")
    one, two = (solve(problem, "hedge", Settings(threads=threads)) for threads in (1, 2))
    assert (one.expected_cost, one.expected_bound) == (LISTED[name], None)
    assert one.solution == two.solution


@pytest.mark.parametrize("name", ["t02", "t05"])
def test_the_steps_for_a_large_problem_also_bound_a_small_one(name, monkeypatch):
    monkeypatch.setattr(HedgeParams, "small", 0)
    result = solve(read_problem(CASES / f"{name}.json"), "hedge", FULL)
    assert 0.9 * LISTED[name] <= result.expected_bound <= LISTED[name] <= result.expected_cost
