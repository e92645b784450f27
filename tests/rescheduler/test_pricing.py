"""Both pricing kernels against brute force, on random problems and multipliers."""

import random
from collections import Counter
from dataclasses import replace
from math import inf

import numpy as np
import pytest

from rescheduler import (
    Drive,
    Duty,
    Outlook,
    Problem,
    Rules,
    Scenario,
    Settings,
    Station,
    Task,
    Taxi,
)
from rescheduler.checker.schedule import POLICIES
from rescheduler.methods.search import Search
from rescheduler.methods.watch import Watch
from rescheduler.pricing import kernel
from rescheduler.pricing.guard import pricing_is_exact
from tests.rescheduler.brute_force import BruteForce, driven, random_cases, ridden
from tests.rescheduler.random_problems import random_problem

KERNELS = ("labels", "ortools")
CASES = 200
NO_LIMIT = 1e7
TOLERANCE = 1e-4


def new_search(problem, policy, pricing="labels", threads=1):
    return Search(problem, policy, Settings(pricing=pricing, threads=threads), Watch(None))


def random_offer(problem, rng):
    """Multipliers, the tasks that may be used, and those that may not be ridden."""
    tasks, scale = sorted(problem.open_tasks), rng.choice([10, 100, 1_000, 20_000])
    multipliers = {task: rng.choice([0, scale, *[scale * rng.random()] * 3]) for task in tasks}
    share = rng.choice([0, 0, 0.2])
    usable = {task for task in tasks if rng.random() >= share}
    return multipliers, usable, {task for task in tasks if rng.random() < share}


def priced(search, offer, limits):
    """For each duty the kernel's columns, as cost and legs."""
    tables, (multipliers, usable, no_rides) = search.tables, offer
    duties = np.arange(len(tables.problem.duties))
    price = search.pricer(duties, tables.flags(usable), tables.flags(no_rides))
    values = np.array([multipliers[task.id] for task in tables.tasks], float)
    columns, found = price(values, duties, np.array(limits, float)), [[] for _ in duties]
    for index, duty in enumerate(columns.duties):
        found[duty].append((columns.costs[index], tables.legs(columns.hops_of(index))))
    return found


def reduced_costs(brute, duty, guarded, offer, columns):
    """Those of a duty's columns, each of which the checker must accept at its stated cost."""
    multipliers, usable, no_rides = offer
    for cost, legs in columns:
        assert brute.allows(duty, legs, guarded), (duty.id, legs)
        assert cost == brute.cost_as_changed(duty, legs), (duty.id, legs)
        assert usable.issuperset(driven(legs) + ridden(legs))
        assert no_rides.isdisjoint(ridden(legs))
    return [cost - sum(multipliers[task] for task in driven(legs)) for cost, legs in columns]


def assert_priced(brute, policy, pricing, rng, instant=False):
    """Some limits lie just above a duty's best reduced cost, and some just below."""
    problem = brute.problem
    search = new_search(problem, policy, pricing)
    exact = pricing_is_exact(search.tables, search.bench.guarded)
    duties = [(duty, brute.guarded(duty, policy)) for duty in problem.duties]
    for _ in range(3):
        offer = random_offer(problem, rng)
        # Where pricing claims no more, it must still find all that keeps the order of the tasks.
        bests = [brute.least_reduced_cost(*duty, *offer, reorder=exact) for duty in duties]
        limits = [min(NO_LIMIT, best + rng.choice([inf, inf, 0.01, -0.01])) for best in bests]
        found = priced(search, offer, limits)
        for duty, best, limit, columns in zip(duties, bests, limits, found, strict=True):
            reduced = reduced_costs(brute, *duty, offer, columns)
            assert all(value < limit for value in reduced)
            if exact or not (instant or past_may_change(problem, duty[0])):
                expected = pytest.approx(best if best < limit else inf, abs=TOLERANCE)
                assert min(reduced, default=inf) == expected, duty[0].id
    return exact


def past_may_change(problem, duty):
    past = problem.fixed_legs(duty)[:-1]
    return not problem.critical.isdisjoint(driven(past) + ridden(past))


def assert_keepable(brute, policy):
    problem = brute.problem
    for duty, keepable in zip(problem.duties, new_search(problem, policy).keepable, strict=True):
        plan, guarded = problem.planned_rest(duty), brute.guarded(duty, policy)
        allowed = brute.allows(duty, plan, guarded)
        assert keepable == allowed or (allowed and guarded and brute.reordered(plan))


@pytest.mark.parametrize("pricing", KERNELS)
@pytest.mark.parametrize("policy", POLICIES)
def test_a_kernel_finds_the_least_reduced_cost(policy, pricing):
    for seed, brute in random_cases(CASES).items():
        assert_priced(brute, policy, pricing, random.Random(seed))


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
        problem, offer = brute.problem, random_offer(brute.problem, random.Random(seed))
        no_canteens = tuple(replace(station, canteen=False) for station in problem.stations)
        without = {
            "breaks": BruteForce(replace(problem, stations=no_canteens)),
            "taxi times": FirstTaxis(problem),
        }
        for duty in problem.duties:
            best = brute.least_reduced_cost(duty, True, *offer)
            decided["robustness"] += brute.least_reduced_cost(duty, False, *offer) != best
            for part, other in without.items():
                decided[part] += other.least_reduced_cost(duty, True, *offer) != best
    assert min(decided.values()) >= 10, decided


class FirstTaxis(BruteForce):
    def taxi_times(self, position, latest_end):
        return [max(position.time, self.problem.now)]


@pytest.mark.parametrize("pricing", KERNELS)
def test_the_columns_depend_on_neither_threads_nor_memory(pricing, monkeypatch):
    for seed in range(15):
        problem = random_problem(seed)
        # A second thread joins in only for many duties.
        copies = (replace(duty, id=f"{duty.id}/{n}") for n in range(70) for duty in problem.duties)
        problem = replace(problem, duties=tuple(copies))
        offer, limits = random_offer(problem, random.Random(seed)), [NO_LIMIT] * len(problem.duties)
        expected = priced(new_search(problem, "sqr", pricing), offer, limits)
        assert priced(new_search(problem, "sqr", pricing, threads=2), offer, limits) == expected
        with monkeypatch.context() as patch:
            patch.setattr(kernel, "_FIRST_CAPACITY", 2)
            assert priced(new_search(problem, "sqr", pricing), offer, limits) == expected


def one_driver(tasks, scenarios=(), legs=(), now=0, **rules):
    stations = tuple(Station(name, canteen=True) for name in "ABC")
    outlook = Outlook(now, tuple(Scenario("later", changes) for changes in scenarios))
    duty = Duty("D", "A", 0, 100, legs)
    return Problem(now, stations, tuple(tasks), (duty,), outlook=outlook, rules=Rules(**rules))


def best_drives(problem, policy):
    """What the best column drives when each task is worth having, and whether that is proven."""
    search, tasks = new_search(problem, policy), set(problem.open_tasks)
    (columns,) = priced(search, (dict.fromkeys(tasks, 1_000), tasks, set()), [NO_LIMIT])
    drives = max((driven(legs) for _, legs in columns), key=len, default=[])
    return drives, pricing_is_exact(search.tables, search.bench.guarded)


def test_tasks_of_one_minute_connect_in_whatever_order_they_are_listed():
    tasks = Task("a", "1", "A", "B", 5, 5), Task("b", "2", "B", "C", 5, 5)
    for listed in (tasks, tasks[::-1]):
        problem = one_driver([*listed, Task("c", "3", "C", "A", 5, 9)], min_connection=0)
        assert best_drives(problem, "es") == (["a", "b", "c"], True)


def test_no_proof_is_claimed_where_a_scenario_swaps_two_tasks():
    first, second = Task("a", "1", "A", "A", 0, 10), Task("b", "2", "A", "A", 20, 30)
    problem = one_driver([first, second], [{"a": first.delayed(40)}])
    assert BruteForce(problem).allows(problem.duties[0], (Drive("a"), Drive("b")), guarded=True)
    assert best_drives(problem, "es") == (["a", "b"], True)
    assert not best_drives(problem, "sqr")[1]


def test_a_scenario_may_take_away_a_break_between_the_fixed_legs():
    out, back = Task("out", "1", "A", "B", 0, 10), Task("back", "2", "B", "A", 40, 50)
    last = Task("last", "3", "A", "A", 60, 70)
    scenario = {"out": replace(out, arrives=20), "last": last.delayed(1)}
    legs = Drive("out"), Drive("back")
    problem = one_driver([out, back, last], [scenario], legs, now=45, max_stretch=60)
    assert not BruteForce(problem).allows(problem.duties[0], (Drive("last"),), guarded=True)
    assert best_drives(problem, "es") == (["last"], True)
    assert best_drives(problem, "sqr") == ([], False)


def test_a_recovery_on_tasks_of_one_minute_is_one_that_the_checker_finds():
    out, home = Task("out", "1", "A", "B", 0, 4), Task("home", "2", "B", "A", 9, 12)
    rides = Task("a", "3", "B", "C", 5, 5), Task("b", "4", "C", "A", 5, 5)
    for listed in (rides, rides[::-1]):
        problem = one_driver([out, home, *listed], [{"home": None}], min_connection=0)
        search, tasks = new_search(problem, "sqr"), set(problem.open_tasks)
        offer = {"out": 1_000, "home": 1_000, "a": 0, "b": 0}, tasks, set()
        (columns,) = priced(search, offer, [NO_LIMIT])
        assert reduced_costs(BruteForce(problem), problem.duties[0], True, offer, columns)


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
    offer = {"late": 5_000, "early": 0}, {"late", "early"}, set()
    (columns,) = priced(new_search(problem, "sqr", pricing), offer, [0])
    assert columns
    for _, (taxi, drive) in columns:
        assert drive == Drive("late")
        assert taxi.departs in (5, 6, 7)
