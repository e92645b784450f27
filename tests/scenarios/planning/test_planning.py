"""The crew planner, judged by the checker and by brute force."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import cycle, pairwise, permutations
from random import Random

import pytest

from rescheduler import (
    Drive,
    InputError,
    Problem,
    Ride,
    Rules,
    Solution,
    Task,
    Taxi,
    TaxiTrip,
    check,
)
from scenarios.day import Day, Place
from scenarios.planning import Staffing, graph, plan_crew, planner


def railway(tasks, bases="A", canteens="A", taxis=(), rules=None):
    places = {s: Place(s, s, 0, 0, True, s in canteens, s in bases) for s in "ABCDE"}
    return Day("test", places, tuple(tasks), {}, {}, tuple(taxis), rules=rules or Rules())


def task(name, way, departs, arrives, **more):
    return Task(name, name, way[0], way[1], departs, arrives, **more)


def shuttle(trips, minutes=50):
    """One train set between A and B, leaving every hour from 06:00."""
    return [
        task(
            f"t{n}", "BA" if n % 2 else "AB", 360 + 60 * n, 360 + 60 * n + minutes, next=f"t{n + 1}"
        )
        for n in range(trips)
    ]


def random_case(seed, size):
    """Tasks of any length (also none), odd rules, one-way taxis and senseless ``next``."""
    rng = Random(seed)
    tasks = []
    for n in range(size):
        departs, minutes = rng.randrange(0, 1500), rng.choice([0, 5, 30, 60, 120, 200])
        way, requires = rng.choices("ABCDE", k=2), frozenset(rng.sample("xy", rng.randrange(2)))
        onward = f"t{rng.randrange(size + 1)}"
        tasks.append(task(f"t{n}", way, departs, departs + minutes, requires=requires, next=onward))
    taxis = [Taxi(a, b, rng.randrange(1, 90)) for a, b in permutations("ABCDE", 2)]
    rules = Rules(rng.choice([0, 10, 40]), rng.choice([5, 30]), rng.choice([150, 330]), 0)
    day = railway(tasks, "AB", rng.sample("ABCDE", 3), rng.sample(taxis, 8), rules)
    return day, Staffing(licences={"A": frozenset("x"), "B": frozenset(rng.sample("xy", 1))})


def violations(day, plan):
    rules = replace(day.rules, max_overtime=0)
    problem = Problem(0, day.stations, day.tasks, plan.duties, day.taxis, rules=rules)
    return check(problem, Solution(cancelled=frozenset(plan.uncovered))).violations


def active(plan):
    return [duty for duty in plan.duties if not duty.reserve]


@pytest.mark.parametrize("seed", range(40))
def test_any_timetable_gets_a_legal_plan(seed):
    day, staffing = random_case(seed, 80)
    plan = plan_crew(day, staffing)
    assert violations(day, plan) == ()
    assert len(plan.uncovered) < len(day.tasks)
    assert all(duty.ends - duty.starts <= staffing.longest for duty in plan.duties)
    assert all(any(isinstance(leg, Drive) for leg in duty.legs) for duty in active(plan))


def coverable(day, longest):
    """The tasks of every chain from A to A that keeps the rules, by listing the chains."""
    rules, found = day.rules, set()

    def extend(chain, began):
        last = chain[-1]
        if last.arrives - began > rules.max_stretch or last.arrives - chain[0].departs > longest:
            return
        if last.destination == "A":
            found.update(t.id for t in chain)
        for later in day.tasks:
            wait = later.departs - last.arrives
            if later.origin == last.destination and wait >= rules.min_connection:
                rests = wait >= rules.min_break and day.places[later.origin].canteen
                extend([*chain, later], later.departs if rests else began)

    for first in day.tasks:
        if first.origin == "A":
            extend([first], first.departs - 10)
    return found


@pytest.mark.parametrize("seed", range(20))
def test_it_covers_what_brute_force_can(seed):
    rng = Random(seed)
    times = [(rng.randrange(300, 1300), rng.randrange(20, 150)) for _ in range(30)]
    tasks = [task(f"t{n}", rng.sample("ABC", 2), at, at + m) for n, (at, m) in enumerate(times)]
    day = railway(tasks, canteens="AB")
    covered = {t.id for t in tasks} - set(plan_crew(day).uncovered)
    # Signing on and off takes 15 minutes, and shifts are tried 15 minutes apart.
    assert set() < coverable(day, 720 - 30) <= covered <= coverable(day, 720 - 15)


def test_a_shuttle_without_time_for_a_break_needs_a_driver_for_every_two_round_trips():
    # Three round trips take 350 minutes, and no turn is long enough for a break.
    day = railway(shuttle(8), canteens="")
    assert len(active(plan_crew(day))) == 2


def test_a_driver_stays_on_board_through_a_short_turn():
    plan = plan_crew(railway(shuttle(4, minutes=57)))
    assert [duty.legs for duty in active(plan)] == [tuple(Drive(f"t{n}") for n in range(4))]


def test_a_break_lets_one_driver_work_the_whole_shuttle():
    assert len(active(plan_crew(railway(shuttle(8, minutes=30))))) == 1


@pytest.mark.parametrize(("limit", "duties"), [(199, 2), (200, 1)])
def test_work_after_too_long_a_wait_gets_a_duty_of_its_own(limit, duties):
    day = railway([task("a", "AA", 400, 500, next="b"), task("b", "AA", 700, 800)])
    assert len(active(plan_crew(day, Staffing(longest_wait=limit)))) == duties


@pytest.mark.parametrize("seed", range(5))
def test_with_taxis_everywhere_no_wait_is_over_the_limit(seed):
    # Each task could have a duty to itself, so none needs a long wait.
    tasks = {t.id: t for t in random_case(seed, 120)[0].tasks if t.departs >= 20}
    day = railway(tasks.values(), taxis=[Taxi(a, b, 20) for a, b in permutations("ABCDE", 2)])
    duties = plan_crew(day, Staffing(longest_wait=45)).duties
    works = [[tasks[leg.task] for leg in d.legs if not isinstance(leg, TaxiTrip)] for d in duties]
    assert max(b.departs - a.arrives for work in works for a, b in pairwise(work)) <= 45


@pytest.mark.parametrize(
    ("least", "max_duty", "paid"), [(0, None, 65), (240, None, 240), (240, 200, 200)]
)
def test_a_short_duty_lasts_the_least_paid_length(least, max_duty, paid):
    day = railway([task("a", "AA", 400, 450)], rules=Rules(max_duty=max_duty))
    (duty,) = active(plan_crew(day, Staffing(least_paid=least)))
    assert (duty.starts, duty.ends) == (390, 390 + paid)


def test_a_cost_for_changing_driver_keeps_drivers_on_their_trains():
    tasks = [
        Task(f"{n}/{i}", str(n), a, b, at + 35 * i, at + 35 * i + 35, next=f"{n}/{i + 1}")
        for n, at in enumerate(range(300, 1300, 13))
        for i, (a, b) in enumerate(pairwise("ABC" if n % 2 else "CBA"))
    ]

    def changes(cost):
        duties = plan_crew(railway(tasks, "ABC", "ABC"), Staffing(driver_change=cost)).duties
        driver = {leg.task: d.id for d in duties for leg in d.legs if isinstance(leg, Drive)}
        return sum(driver[t.id] != driver[t.next] for t in tasks if t.next in driver)

    assert 3 * changes(200) < changes(0)


def test_duties_go_by_the_name_of_a_base_whose_id_is_no_abbreviation():
    names = {"102": "Jamaica", "7": "Park", "8": "Park"}
    places = {key: Place(key, name, 0, 0, True, True, True) for key, name in names.items()}
    day = Day("test", places, tuple(task(key, [key, key], 400, 450) for key in names), {}, {})
    expected = ["Jamaica 1", "Park (7) 1", "Park (8) 1", "Jamaica R1"]
    assert [duty.id for duty in plan_crew(day).duties] == expected


def test_drivers_ride_or_take_a_taxi_to_get_home():
    tasks = [task("a", "AB", 400, 450), task("b", "AB", 405, 455), task("c", "BA", 470, 520)]
    legs = [leg for duty in plan_crew(railway(tasks)).duties for leg in duty.legs]
    assert legs.count(Drive("c")) == legs.count(Ride("c")) == 1
    plan = plan_crew(railway(tasks[:1], taxis=[Taxi("B", "A", 40)]))
    assert plan.duties[0].legs == (Drive("a"), TaxiTrip("B", "A", 450))


@pytest.mark.parametrize(
    ("odd", "reason"),
    [
        (task("odd", "AA", 400, 800), "needs a break after 330 min"),
        (task("odd", "AB", 400, 450, requires=frozenset(["steam"])), "licensed for steam"),
        (task("odd", "CA", 400, 450), "no train or taxi leads to C"),
        (task("odd", "AC", 400, 450), "no train or taxi leads from C"),
        (task("odd", "BA", 10, 60), "cannot be at B by 00:10"),
        (task("odd", "AB", 1300, 1350), "home from B after 22:30"),
    ],
)
def test_an_uncovered_task_comes_with_its_reason(odd, reason):
    plan = plan_crew(railway([*shuttle(2), odd]), Staffing(licences={"A": frozenset()}))
    assert list(plan.uncovered) == ["odd"]
    assert reason in plan.uncovered["odd"]


@pytest.mark.parametrize("seed", range(10))
def test_nobody_waits_before_or_after_a_taxi(seed):
    day, staffing = random_case(seed, 80)
    tasks = {task.id: task for task in day.tasks}
    minutes = {(taxi.origin, taxi.destination): taxi.minutes for taxi in day.taxis}
    waits = set()
    for duty in active(plan_crew(day, staffing)):
        for leg, following in pairwise(duty.legs):
            if isinstance(leg, TaxiTrip):
                arrives = leg.departs + minutes[leg.origin, leg.destination]
                waits.add(tasks[following.task].departs - arrives)
            elif isinstance(following, TaxiTrip):
                waits.add(following.departs - tasks[leg.task].arrives)
    assert waits == {0}


def test_a_day_divided_into_neighbourhoods_is_covered_without_taxis(monkeypatch):
    monkeypatch.setattr(graph, "_WORK", 1)
    monkeypatch.setattr(graph, "_LEAST_SIZE", 16)
    near = [
        replace(t, id=f"n{t.id}", origin=way[0], destination=way[1], next=f"n{t.next}")
        for t, way in zip(shuttle(16, 5), cycle(["CD", "DC"]))
    ]
    taxis = [Taxi(a, b, 1) for a, b in permutations("ACD", 2)]
    day, shares = railway([*shuttle(16), *near], "AC", taxis=taxis), []
    plan = plan_crew(day, progress=shares.append)
    assert not plan.uncovered and not violations(day, plan)
    assert not any(isinstance(leg, TaxiTrip) for duty in plan.duties for leg in duty.legs)
    assert shares == sorted(shares) and shares[-1] == 1


def test_reserves_are_shared_out_as_the_duties_are():
    ways = ["AA"] * 6 + ["BB"] * 3
    day = railway([task(f"t{n}", way, 400, 500) for n, way in enumerate(ways)], bases="AB")
    plan = plan_crew(day, Staffing(reserves=3))
    assert [duty.id for duty in plan.duties if duty.reserve] == ["A R1", "A R2", "B R1"]


def test_a_day_without_tasks_has_no_duties():
    assert plan_crew(railway([])).duties == ()


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: plan_crew(railway(shuttle(2), bases="")), "no station is a crew base"),
        (lambda: plan_crew(railway([task("a", "AZ", 1, 2)])), "unknown station 'Z'"),
        (lambda: plan_crew(railway(shuttle(2) * 2)), "listed twice"),
        (lambda: plan_crew(railway([]), Staffing(licences={"B": frozenset()})), "crew base 'B'"),
        (lambda: Staffing(length=500, longest=400), "longest"),
        (lambda: Staffing(reserves=-1), "reserves"),
        (lambda: Staffing(longest_wait=-1), "longest_wait"),
    ],
)
def test_bad_input_is_refused(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()


def test_the_order_of_the_tasks_does_not_matter():
    day, staffing = random_case(1, 200)
    assert plan_crew(day, staffing) == plan_crew(replace(day, tasks=day.tasks[::-1]), staffing)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("RAILCREW_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.mark.slow
def test_two_processes_with_other_hash_seeds_store_the_same_plan(folder, monkeypatch):
    day, staffing = random_case(2, 200)
    expected = plan_crew(day, staffing)
    code = f"from {__name__} import *; plan_crew(*random_case(2, 200), cached=True)"

    def run(seed):
        environment = os.environ | {"PYTHONHASHSEED": seed, "PYTHONPATH": os.pathsep.join(sys.path)}
        subprocess.run([sys.executable, "-c", code], env=environment, check=True)

    with ThreadPoolExecutor() as pool:
        list(pool.map(run, "12"))
    assert len(list(folder.iterdir())) == 1
    monkeypatch.delattr(planner, "make_plan")
    assert plan_crew(day, staffing, cached=True) == expected


def test_another_day_or_staffing_is_planned_afresh(folder):
    day = railway(shuttle(8, minutes=30))
    for case in [
        (day, Staffing()),
        (day, Staffing(reserves=5)),
        (day, Staffing(longest_wait=20)),
        (replace(day, rules=Rules(min_break=45)), Staffing()),
        (replace(day, tasks=day.tasks[2:]), Staffing()),
        (railway(day.tasks, bases="B"), Staffing()),
    ]:
        assert plan_crew(*case, cached=True) == plan_crew(*case)
    assert len(list(folder.iterdir())) == 6


def test_a_cached_plan_follows_the_trains_and_the_names_in_its_reasons(folder):
    day = railway([*shuttle(12), task("far", "CD", 600, 630)], bases="AB", canteens="AB")
    trains = (replace(one, train=str(number // 3)) for number, one in enumerate(day.tasks))
    through = replace(day, tasks=tuple(trains))
    renamed = replace(day, places=day.places | {"C": replace(day.places["C"], name="Crewe")})
    plans = [plan_crew(one, cached=True) for one in (day, through, renamed)]
    assert plans == [plan_crew(one) for one in (day, through, renamed)]
    assert plans[0].duties != plans[1].duties
    assert "leads to Crewe" in plans[2].uncovered["far"]


@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[:-9], lambda b: b.replace(b"t1", b"t2"), lambda b: b"\x1f\x8b" + b],
)
def test_a_damaged_cache_is_rebuilt(folder, damage):
    day = railway(shuttle(8))
    plan = plan_crew(day, cached=True)
    (file,) = folder.iterdir()
    whole = file.read_bytes()
    file.write_bytes(damage(whole))
    assert plan_crew(day, cached=True) == plan
    assert file.read_bytes() == whole


def test_a_cache_that_cannot_be_written_only_costs_time(folder):
    folder.write_text("a file is in the way")
    day = railway(shuttle(8))
    assert plan_crew(day, cached=True) == plan_crew(day)
