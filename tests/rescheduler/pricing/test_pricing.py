"""Both pricing kernels against brute force, on random problems and duals."""

import random
from collections import Counter
from dataclasses import replace
from itertools import combinations, islice
from math import inf

import numpy as np
import pytest

from rescheduler import Drive, Duty, Outlook, Problem, Rules, Scenario, Station, Task, Taxi
from rescheduler.common.duty_rules import is_broken
from rescheduler.common.names import POLICIES
from rescheduler.pricing import labelling, min_cost_flow
from rescheduler.pricing import pricer as pricer_module
from rescheduler.pricing.network import build_network
from rescheduler.pricing.pricer import (
    Pricer,
    TooManyLabelsError,
    pricing_is_exact,
    robust_duties,
    robust_plans,
)
from rescheduler.pricing.tables import Tables
from tests.rescheduler.brute_force import BruteForce, driven, random_cases, ridden
from tests.rescheduler.random_problems import random_problem

KERNELS = ("labels", "ortools")
CASES = 200
NO_LIMIT = 1e7
TOLERANCE = 1e-4


def broken_duties(problem):
    return np.array([is_broken(problem, duty) for duty in problem.duties])


def new_pricer(problem, policy, pricing="labels", threads=1):
    robust = robust_duties(problem, policy, broken_duties(problem))
    return Pricer(Tables(problem), robust, pricing, threads)


def random_terms(problem, rng):
    """Duals, the tasks that may be used, and those that may not be ridden."""
    tasks, scale = sorted(problem.open_tasks), rng.choice([10, 100, 1_000, 20_000])
    duals = {task: rng.choice([0, scale, *[scale * rng.random()] * 3]) for task in tasks}
    share = rng.choice([0, 0, 0.2])
    usable = {task for task in tasks if rng.random() >= share}
    return duals, usable, {task for task in tasks if rng.random() < share}


def priced(pricer, terms, limits, how=Pricer.price):
    """For each duty the kernel's columns, as cost and legs."""
    tables, (duals, usable, no_rides) = pricer.tables, terms
    duties = np.arange(len(tables.problem.duties))
    network = build_network(tables, duties, tables.flags(usable))
    values = np.array([duals[task.id] for task in tables.tasks], float)
    columns = how(pricer, network, values, tables.flags(no_rides), duties, np.array(limits, float))
    found = [[] for _ in duties]
    for index, duty in enumerate(columns.duties):
        found[duty].append((columns.costs[index], tables.legs(columns.hops_of(index))))
    return found


def reduced_costs(brute, duty, robust, terms, columns):
    """Those of a duty's columns, each of which the checker must accept at its stated cost."""
    duals, usable, no_rides = terms
    for cost, legs in columns:
        assert brute.allows(duty, legs, robust), (duty.id, legs)
        assert cost == brute.cost_as_changed(duty, legs), (duty.id, legs)
        assert usable.issuperset(driven(legs) + ridden(legs))
        assert no_rides.isdisjoint(ridden(legs))
    return [cost - sum(duals[task] for task in driven(legs)) for cost, legs in columns]


def assert_priced(brute, policy, pricing, rng, instant=False):
    """Some limits lie just above a duty's best reduced cost, and some just below."""
    problem = brute.problem
    pricer = new_pricer(problem, policy, pricing)
    exact = pricing_is_exact(pricer.tables, pricer.robust)
    duties = [(duty, brute.must_be_robust(duty, policy)) for duty in problem.duties]
    for _ in range(3):
        terms = random_terms(problem, rng)
        # Where pricing claims no more, it must still find all that keeps the order of the tasks.
        bests = [brute.least_reduced_cost(*duty, *terms, reorder=exact) for duty in duties]
        limits = [min(NO_LIMIT, best + rng.choice([inf, inf, 0.01, -0.01])) for best in bests]
        found = priced(pricer, terms, limits)
        for duty, best, limit, columns in zip(duties, bests, limits, found, strict=True):
            reduced = reduced_costs(brute, *duty, terms, columns)
            assert all(value < limit for value in reduced)
            heuristic = duty[1] and problem.rules.break_totals
            if exact or not (instant or heuristic or past_may_change(problem, duty[0])):
                expected = pytest.approx(best if best < limit else inf, abs=TOLERANCE)
                assert min(reduced, default=inf) == expected, duty[0].id
    return exact


def past_may_change(problem, duty):
    past = problem.fixed_legs(duty)[:-1]
    return not problem.critical.isdisjoint(driven(past) + ridden(past))


def assert_keepable(brute, policy):
    problem = brute.problem
    pricer, intact = new_pricer(problem, policy), ~broken_duties(problem)
    keepables = intact & robust_plans(pricer.tables, pricer.robust & intact)
    for duty, keepable in zip(problem.duties, keepables, strict=True):
        plan, robust = problem.planned_rest(duty), brute.must_be_robust(duty, policy)
        allowed = brute.allows(duty, plan, robust)
        assert keepable == allowed or (allowed and robust and brute.reordered(plan))


@pytest.mark.slow
@pytest.mark.parametrize("pricing", KERNELS)
@pytest.mark.parametrize("policy", POLICIES)
def test_a_kernel_finds_the_least_reduced_cost(policy, pricing):
    for seed, brute in random_cases(CASES).items():
        assert_priced(brute, policy, pricing, random.Random(seed))


@pytest.mark.slow
@pytest.mark.parametrize("pricing", KERNELS)
@pytest.mark.parametrize("policy", ["es", "wqr", "sqr"])
def test_a_kernel_finds_the_least_reduced_cost_under_optional_rules(policy, pricing):
    for seed, brute in random_cases(CASES, optional=True).items():
        assert_priced(brute, policy, pricing, random.Random(seed))


def test_each_optional_rule_decides_some_of_the_random_cases():
    decided = Counter()
    for seed, brute in random_cases(CASES, optional=True).items():
        problem, terms = brute.problem, random_terms(brute.problem, random.Random(seed))
        for rule, relaxed in each_rule_off(problem).items():
            if decided[rule] >= 5 or relaxed == problem:
                continue
            other = BruteForce(relaxed)
            decided[rule] += any(
                brute.least_reduced_cost(one, False, *terms)
                != other.least_reduced_cost(two, False, *terms)
                for one, two in zip(problem.duties, relaxed.duties, strict=True)
            )
    assert len(decided) == 6
    assert min(decided.values()) >= 5, decided


def each_rule_off(problem):
    rules = {"max_duty": None, "max_driving": None, "break_totals": ()}
    stations = tuple(replace(station, min_connection=None) for station in problem.stations)
    return {
        **{k: replace(problem, rules=replace(problem.rules, **{k: v})) for k, v in rules.items()},
        **{
            key: replace(problem, duties=tuple(replace(d, **{key: None}) for d in problem.duties))
            for key in ("latest_end", "ends_at")
        },
        "min_connection": replace(problem, stations=stations),
    }


@pytest.mark.parametrize("small_network", [0, 10**9], ids=["greedy bound", "no greedy bound"])
@pytest.mark.parametrize("policy", POLICIES)
def test_ortools_finds_the_best_path_without_the_labelling(policy, small_network, monkeypatch):
    monkeypatch.delattr(labelling, "write_paths")
    monkeypatch.setattr(min_cost_flow, "SMALL_NETWORK", small_network)
    for seed, brute in islice(random_cases(CASES).items(), 60):
        assert_priced(brute, policy, "ortools", random.Random(seed))


def test_it_is_the_flow_that_chooses_the_path(monkeypatch):
    """With the costs that OR-Tools sees negated, the worst path comes back."""
    tasks = [Task(name, name, "A", "A", 10, 20) for name in "abc"]
    terms = {"a": 600, "b": 700, "c": 500}, set("abc"), set()
    pricer, solve = new_pricer(one_driver(tasks), "es", "ortools"), min_cost_flow._min_cost_flow
    assert priced(pricer, terms, [0]) == [[(450, (Drive("b"),))]]
    monkeypatch.setattr(min_cost_flow, "_min_cost_flow", lambda arcs, costs: solve(arcs, -costs))
    assert priced(pricer, terms, [0]) == [[(450, (Drive("c"),))]]


@pytest.mark.parametrize("pricing", KERNELS)
@pytest.mark.parametrize("best", "abc")
def test_a_huge_dual_does_not_hide_small_ones(pricing, best):
    tasks = [Task(name, name, "A", "A", 10, 20) for name in "abc"]
    problem = one_driver([*tasks, Task("huge", "1", "A", "A", 40, 50)])
    duties = tuple(replace(problem.duties[0], id=str(number)) for number in range(250))
    duals = dict.fromkeys("abc", 100.0) | {best: 100.001, "huge": 1e11}
    pricer = new_pricer(replace(problem, duties=duties), "es", pricing)
    for columns in priced(pricer, (duals, set(duals), set()), [0] * len(duties)):
        assert driven(columns[0][1]) == [best, "huge"]


def test_enumeration_lists_each_sequence_of_tasks_or_gives_up(monkeypatch):
    names = "abcd"
    tasks = [Task(name, name, "A", "A", 20 * n, 20 * n + 5) for n, name in enumerate(names)]
    pricer = new_pricer(one_driver(tasks), "es")
    terms = dict.fromkeys(names, 1_000), set(names), set()
    (columns,) = priced(pricer, terms, [-1_000], Pricer.enumerate)
    expected = [list(some) for size in (2, 3, 4) for some in combinations(names, size)]
    assert sorted(driven(legs) for _, legs in columns) == sorted(expected)
    monkeypatch.setattr(pricer_module, "MOST_ENUMERATED", 10)
    with pytest.raises(TooManyLabelsError):
        priced(pricer, terms, [-1_000], Pricer.enumerate)


@pytest.mark.slow
@pytest.mark.parametrize("pricing", KERNELS)
def test_tasks_and_taxis_may_take_no_time(pricing):
    claims = [
        assert_priced(brute, policy, pricing, random.Random(seed), instant=True)
        for seed, brute in random_cases(60, instant=True).items()
        for policy in ("es", "sqr")
    ]
    assert sum(claims) > len(claims) / 3


@pytest.mark.parametrize("policy", POLICIES)
def test_a_duty_may_keep_its_plan_where_the_checker_says_so(policy):
    for brute in random_cases(CASES).values():
        assert_keepable(brute, policy)


def test_each_part_of_the_model_decides_some_of_the_random_cases():
    decided = Counter()
    for seed, brute in random_cases(CASES).items():
        problem, terms = brute.problem, random_terms(brute.problem, random.Random(seed))
        no_canteens = tuple(replace(station, canteen=False) for station in problem.stations)
        without = {
            "breaks": BruteForce(replace(problem, stations=no_canteens)),
            "taxi times": FirstTaxis(problem),
        }
        for duty in problem.duties:
            best = brute.least_reduced_cost(duty, True, *terms)
            decided["robustness"] += brute.least_reduced_cost(duty, False, *terms) != best
            for part, other in without.items():
                decided[part] += other.least_reduced_cost(duty, True, *terms) != best
    assert min(decided.values()) >= 10, decided


class FirstTaxis(BruteForce):
    def taxi_times(self, position, latest_end):
        return [max(position.time, self.problem.now)]


@pytest.mark.parametrize("pricing", KERNELS)
def test_the_columns_depend_on_neither_threads_nor_memory(pricing, monkeypatch):
    monkeypatch.setattr(pricer_module, "_WORK_PER_THREAD", 1)
    for seed in range(15):
        problem = random_problem(seed)
        # Each thread takes whole batches of duties.
        copies = (replace(duty, id=f"{duty.id}/{n}") for n in range(40) for duty in problem.duties)
        problem = replace(problem, duties=tuple(copies))
        terms, limits = random_terms(problem, random.Random(seed)), [NO_LIMIT] * len(problem.duties)
        expected = priced(new_pricer(problem, "sqr", pricing), terms, limits)
        assert priced(new_pricer(problem, "sqr", pricing, threads=2), terms, limits) == expected
        with monkeypatch.context() as patch:
            patch.setattr(pricer_module, "_FIRST_CAPACITY", 2)
            assert priced(new_pricer(problem, "sqr", pricing), terms, limits) == expected


def one_driver(tasks, scenarios=(), legs=(), now=0, **rules):
    stations = tuple(Station(name, canteen=True) for name in "ABC")
    outlook = Outlook(now, tuple(Scenario("later", changes) for changes in scenarios))
    duty = Duty("D", "A", 0, 100, legs)
    return Problem(now, stations, tuple(tasks), (duty,), outlook=outlook, rules=Rules(**rules))


def best_drives(problem, policy):
    """What the best column drives when each task is worth having, and whether that is proven."""
    pricer, tasks = new_pricer(problem, policy), set(problem.open_tasks)
    (columns,) = priced(pricer, (dict.fromkeys(tasks, 1_000), tasks, set()), [NO_LIMIT])
    drives = max((driven(legs) for _, legs in columns), key=len, default=[])
    return drives, pricing_is_exact(pricer.tables, pricer.robust)


def test_tasks_of_one_minute_connect_in_whatever_order_they_are_listed():
    tasks = Task("a", "1", "A", "B", 5, 5), Task("b", "2", "B", "C", 5, 5)
    for listed in (tasks, tasks[::-1]):
        problem = one_driver([*listed, Task("c", "3", "C", "A", 5, 9)], min_connection=0)
        assert best_drives(problem, "es") == (["a", "b", "c"], True)


def test_no_proof_is_claimed_where_a_scenario_swaps_two_tasks():
    first, second = Task("a", "1", "A", "A", 0, 10), Task("b", "2", "A", "A", 20, 30)
    problem = one_driver([first, second], [{"a": first.delayed(40)}])
    assert BruteForce(problem).allows(problem.duties[0], (Drive("a"), Drive("b")), True)
    assert best_drives(problem, "es") == (["a", "b"], True)
    assert not best_drives(problem, "sqr")[1]


def test_a_scenario_may_take_away_a_break_between_the_fixed_legs():
    out, back = Task("out", "1", "A", "B", 0, 10), Task("back", "2", "B", "A", 40, 50)
    last = Task("last", "3", "A", "A", 60, 70)
    scenario = {"out": replace(out, arrives=20), "last": last.delayed(1)}
    legs = Drive("out"), Drive("back")
    problem = one_driver([out, back, last], [scenario], legs, now=45, max_stretch=60)
    assert not BruteForce(problem).allows(problem.duties[0], (Drive("last"),), True)
    assert best_drives(problem, "es") == (["last"], True)
    assert best_drives(problem, "sqr") == ([], False)


def test_a_recovery_on_tasks_of_one_minute_is_one_that_the_checker_finds():
    out, home = Task("out", "1", "A", "B", 0, 4), Task("home", "2", "B", "A", 9, 12)
    rides = Task("a", "3", "B", "C", 5, 5), Task("b", "4", "C", "A", 5, 5)
    for listed in (rides, rides[::-1]):
        problem = one_driver([out, home, *listed], [{"home": None}], min_connection=0)
        pricer, tasks = new_pricer(problem, "sqr"), set(problem.open_tasks)
        terms = {"out": 1_000, "home": 1_000, "a": 0, "b": 0}, tasks, set()
        (columns,) = priced(pricer, terms, [NO_LIMIT])
        assert reduced_costs(BruteForce(problem), problem.duties[0], True, terms, columns)


@pytest.mark.parametrize("pricing", KERNELS)
def test_a_taxi_is_late_enough_for_the_stretch_and_early_enough_for_the_recovery(pricing):
    """Only 5, 6 and 7 will do: neither the first taxi, nor that after a break, nor the last."""
    tasks = Task("late", "1", "B", "A", 15, 25), Task("early", "2", "B", "A", 12, 20)
    problem = replace(
        one_driver(tasks, min_break=2, max_stretch=20),
        stations=(Station("A", canteen=True), Station("B")),
        taxis=(Taxi("A", "B", 5),),
        outlook=Outlook(11, (Scenario("later", {"late": None}),)),
    )
    terms = {"late": 5_000, "early": 0}, {"late", "early"}, set()
    (columns,) = priced(new_pricer(problem, "sqr", pricing), terms, [0])
    assert columns
    for _, (taxi, drive) in columns:
        assert drive == Drive("late")
        assert taxi.departs in (5, 6, 7)
