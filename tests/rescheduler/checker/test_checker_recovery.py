"""The search for recovery alternatives, against trying every ride and every taxi time."""

import random
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import permutations

import pytest

from rescheduler import (
    BreakTotal,
    Drive,
    Duty,
    Outlook,
    Problem,
    Rules,
    Scenario,
    Solution,
    Station,
    Task,
    Taxi,
    broken_duties,
    check,
)

STEP = 10  # All times and rules are multiples of this, so taxis need no finer times.
PLACES = "ABCD"


def random_problem(rng):
    """A driver's round trip among other trains, and a scenario that upsets it."""
    route, time, own = ["A", *rng.choices(PLACES, k=3), "A"], 0, []
    for index in range(4):
        departs = time + STEP * rng.randint(1, 6)
        time = departs + STEP * rng.randint(2, 6)
        own.append(Task(f"own{index}", "1", route[index], route[index + 1], departs, time))
    others = []
    for index in range(rng.randint(5, 40)):
        departs = rng.randrange(0, time + 60, STEP)
        arrives = departs + STEP * rng.randint(1, 3)
        others.append(Task(f"other{index}", "2", *rng.sample(PLACES, 2), departs, arrives))
    for index, task in enumerate(others):
        onward = [t.id for t in own + others if (t.origin, t.departs) == _arrival(task)]
        others[index] = replace(task, next=onward[0] if onward else None)
    known_at = rng.randrange(0, own[2].departs, STEP)
    changes = {}
    for task in rng.sample(own[1:], rng.randint(1, 2)):
        turned = replace(task, destination=rng.choice(PLACES))
        changes[task.id] = turned if task.departs < known_at else rng.choice([None, turned])
    pairs = [pair for pair in permutations(PLACES, 2) if rng.random() < 0.3]
    return Problem(
        now=0,
        stations=tuple(Station(place, rng.random() < 0.6) for place in PLACES),
        tasks=(*own, *others),
        duties=(Duty("driver", "A", 0, time, tuple(Drive(task.id) for task in own)),),
        taxis=tuple(Taxi(*pair, STEP * rng.randint(1, 5)) for pair in pairs),
        outlook=Outlook(known_at, (Scenario("longer", changes),)),
        rules=Rules(max_stretch=STEP * rng.randint(8, 20), max_overtime=STEP * rng.randint(0, 6)),
    )


def with_optional_rules(problem, rng):
    (duty,), planned = problem.duties, problem.planned
    driving = sum(planned[leg.task].arrives - planned[leg.task].departs for leg in duty.legs)
    totals = [
        BreakTotal(rng.randrange(0, duty.ends + 30, STEP), STEP * rng.randint(3, 12))
        for _ in range(rng.randint(1, 2))
    ]
    (scenario,) = problem.scenarios
    slower = {
        name: task and replace(task, arrives=task.arrives + STEP * rng.randint(0, 2))
        for name, task in scenario.changes.items()
    }
    return replace(
        problem,
        stations=tuple(
            replace(station, min_connection=rng.choice([None, None, 0, 20]))
            for station in problem.stations
        ),
        outlook=replace(problem.outlook, scenarios=(replace(scenario, changes=slower),)),
        rules=replace(
            problem.rules, max_driving=driving + STEP * rng.randint(0, 2), break_totals=totals
        ),
    )


def _arrival(task):
    return task.destination, task.arrives


def recovers(problem):
    """Whether the driver has a recovery alternative, by exhaustive search."""
    (duty,), rules, known_at = problem.duties, problem.rules, problem.outlook.known_at
    running = {k: t for k, t in (problem.planned | problem.scenarios[0].changes).items() if t}
    own = [running[leg.task] for leg in duty.legs if leg.task in running]
    held = [task for task in own if task.departs >= known_at]
    latest = duty.ends + rules.max_overtime
    taxis = [
        Task("", "taxi", taxi.origin, taxi.destination, departs, departs + taxi.minutes)
        for taxi in problem.taxis
        for departs in range(known_at, latest, STEP)
    ]

    enough = max((total.minutes for total in rules.break_totals), default=0)

    def rest(last, began, breaks, leg):
        wait = leg.departs - last.arrives
        rested = last.destination in problem.canteens and wait >= rules.min_break
        return (leg.departs, min(enough, breaks + wait)) if rested else (began, breaks)

    @cache
    def search(last, began, breaks, done):
        due = all(breaks >= t.minutes or last.arrives <= t.over for t in rules.break_totals)
        home = last.destination == duty.base and last.arrives <= latest
        if done == len(held) and home and (due or last is start):
            return True
        for leg in (*running.values(), *(taxis if last.train != "taxi" else ())):
            changes = last.id and leg.id and last.next != leg.id
            connection = problem.min_connection(last.destination) if changes else 0
            if leg.origin == last.destination and leg.departs >= max(
                known_at, last.arrives + connection
            ):
                (since, total), holds = rest(last, began, breaks, leg), leg in held[done : done + 1]
                in_time = leg.arrives - since <= rules.max_stretch
                if in_time and search(leg, since, total, done + holds):
                    return True
        return False

    driving = sum(task.arrives - task.departs for task in own)
    if held and rules.max_driving is not None and driving > rules.max_driving:
        return False
    start, began, breaks = Task("", "sign-on", "A", "A", 0, 0), 0, 0
    for task in own[: len(own) - len(held)]:
        start, (began, breaks) = task, rest(start, began, breaks, task)
    return search(start, began, breaks, 0)


@pytest.mark.slow
@pytest.mark.parametrize("optional", [False, True], ids=["plain rules", "optional rules"])
def test_the_checker_agrees_with_exhaustive_search(optional):
    rng, outcomes, size = random.Random(1), Counter(), 500 if optional else 1_000
    while outcomes.total() < size:
        problem = random_problem(rng)
        problem = with_optional_rules(problem, rng) if optional else problem
        if not broken_duties(problem):
            rules = {violation.rule for violation in check(problem, Solution(), "sqr").violations}
            robust = "quasi_robust" not in rules
            assert robust == recovers(problem), vars(problem)
            outcomes[robust] += 1
    assert min(outcomes[True], outcomes[False]) > size / 5


def test_a_recovery_rides_tasks_of_no_duration_in_whatever_order_they_are_listed():
    out, back = Task("out", "1", "A", "D", 0, 10), Task("back", "1", "D", "A", 30, 40)
    hops = [
        Task(f"{origin}{destination}", "2", origin, destination, 30, 30, next=onward)
        for origin, destination, onward in [("D", "C", "CB"), ("C", "B", "BA"), ("B", "A", None)]
    ]
    for gets_home, trains in [(True, hops), (False, [hops[0], replace(hops[1], next=None)])]:
        for listed in permutations(trains):
            problem = Problem(
                now=0,
                stations=tuple(Station(place) for place in PLACES),
                tasks=(out, back, *listed),
                duties=(Duty("driver", "A", 0, 40, (Drive("out"), Drive("back"))),),
                outlook=Outlook(20, (Scenario("longer", {"back": None}),)),
            )
            rules = {violation.rule for violation in check(problem, Solution(), "sqr").violations}
            assert ("quasi_robust" not in rules) == gets_home


def test_a_recovery_holds_a_task_of_no_duration_before_another_of_that_minute():
    loop = Task("loop", "1", "A", "A", 10, 20)
    hop = Task("hop", "2", "A", "A", 40, 40, next="loop")
    problem = Problem(
        now=0,
        stations=(Station("A"),),
        tasks=(loop, hop),
        duties=(Duty("driver", "A", 0, 60, (Drive("loop"), Drive("hop"))),),
        outlook=Outlook(5, (Scenario("later", {"loop": loop.delayed(30)}),)),
    )
    assert check(problem, Solution(), "sqr").legal
