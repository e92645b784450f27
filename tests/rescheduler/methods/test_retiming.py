"""Retiming, on cases worked by hand and against known schedules."""

import signal
from dataclasses import replace

import pytest

from rescheduler import (
    Costs,
    Drive,
    Duty,
    InputError,
    Outlook,
    Problem,
    Ride,
    Scenario,
    Settings,
    Solution,
    Station,
    Task,
    Taxi,
    check,
    solve,
)
from rescheduler.common.names import POLICIES
from rescheduler.explanation import explain
from tests.rescheduler.random_problems import random_problem
from tests.rescheduler.test_solver import KERNELS, OPTIMA, small, solved

each_way = pytest.mark.parametrize("retime", ["iner", "ecpr"])


def at(clock):
    hours, minutes = clock.split(":")
    return 60 * int(hours) + int(minutes)


def task(name, origin, departs, destination, arrives, **more):
    return Task(name, name.split("/")[0], origin, destination, at(departs), at(arrives), **more)


def duty(name, base, starts, ends, *legs):
    legs = tuple(Drive(leg) if isinstance(leg, str) else leg for leg in legs)
    return Duty(name, base, at(starts), at(ends), legs)


def problem_of(now, tasks, duties, changes, **more):
    places = sorted({place for one in tasks for place in (one.origin, one.destination)})
    stations = tuple(Station(place, canteen=True) for place in places)
    return Problem(at(now), stations, tuple(tasks), tuple(duties), changes=changes, **more)


def example_5_1():
    """Ah 114 is in Ht at 15:48, and 4456/a, which lost its driver, leaves at 15:56.

    Those two times and the blockage are the thesis's. The other times are made up.
    """
    tasks = [
        task("3653/a", "Ah", "15:00", "Nm", "15:15", next="3653/b"),
        task("3653/b", "Nm", "15:18", "Ht", "15:48", next="3653/c"),
        task("3653/c", "Ht", "15:51", "Rsd", "16:45"),
        task("3666/b", "Rsd", "17:20", "Ht", "18:10", next="3666/c"),
        task("4456/a", "Ht", "15:56", "Nm", "16:40"),
        task("4463/a", "Nm", "17:20", "Ht", "18:00"),
        task("3666/c", "Ht", "18:42", "Nm", "19:12", next="3666/d"),
        task("3666/d", "Nm", "19:15", "Ah", "19:30"),
    ]
    legs = "3653/a", "3653/b", "3653/c", "3666/b", "3666/c", "3666/d"
    duties = [duty("Ah 114", "Ah", "14:50", "19:30", *legs)]
    return problem_of("15:30", tasks, duties, {"3653/c": None, "3666/b": None})


def late_arrival(minutes=3, **more):
    """The driver comes in late for ``out``, whose stock another driver takes on at once."""
    tasks = [
        task("in", "A", "08:00", "B", "09:00"),
        task("out", "B", "09:10", "A", "10:00", next="on", min_turn=4),
        task("on", "A", "10:06", "C", "10:30", next="back", min_turn=4),
        task("back", "C", "10:40", "A", "11:00"),
    ]
    duties = [
        duty("first", "A", "08:00", "10:00", "in", "out"),
        duty("second", "A", "10:00", "11:00", "on", "back"),
    ]
    changes = {"in": replace(tasks[0], arrives=at("09:00") + minutes)}
    return problem_of("08:30", tasks, duties, changes, **more)


@each_way
@pytest.mark.parametrize("pricing", KERNELS)
@pytest.mark.parametrize(("delays", "needed"), [((0, 1, 3, 5), 3), ((0, 2, 4), 2)])
def test_example_5_1_of_the_thesis(retime, pricing, delays, needed):
    result = solved(example_5_1(), "es", retime=retime, pricing=pricing, delays=delays)
    legs = tuple(map(Drive, ("4456/a", "4463/a", "3666/c", "3666/d")))
    assert result.solution == Solution({"Ah 114": legs}, delays={"4456/a": needed})
    assert result.cost == 400 + 2 * 50 + 3 * 1 + needed * 200


@each_way
def test_a_delay_that_is_too_short_is_not_made(retime):
    result = solved(example_5_1(), "es", retime=retime, delays=(0, 1))
    assert (result.solution.cancelled, result.solution.delays) == ({"4456/a", "4463/a"}, {})
    assert result.cancelled_because["4456/a"].startswith("as the trains are timed, ")


@each_way
@pytest.mark.parametrize("method", ["cgdds", "full", "hbnp", "dca"])
def test_a_delay_carries_on_to_the_next_task_and_changes_no_duty(retime, method):
    result = solved(late_arrival(), "es", retime=retime, method=method)
    assert (result.solution, result.cost) == (Solution(delays={"out": 3, "on": 1}), 800)
    assert (result.lower_bound, result.core_bound, result.status) == (None, None, "feasible")


@each_way
def test_a_rider_who_would_miss_a_connection_has_that_delayed_too(retime):
    problem = late_arrival()
    up = task("up", "A", "10:10", "B", "11:00")
    rider = duty("rider", "B", "09:00", "11:00", Ride("out"), "up")
    problem = replace(problem, tasks=(*problem.tasks, up), duties=(*problem.duties, rider))
    problem = replace(problem, costs=Costs(delay_minute=10))
    result = solved(problem, "es", retime=retime)
    assert result.solution == Solution(delays={"out": 3, "on": 1, "up": 3})


@each_way
@pytest.mark.parametrize("taxis", [(), (Taxi("B", "A", 50),)])
def test_a_delay_saves_a_stranding_or_a_taxi(retime, taxis):
    tasks = [
        task("in", "A", "08:00", "B", "09:00"),
        task("lost", "B", "09:30", "A", "10:20"),
        task("out", "B", "09:09", "A", "10:00"),
        task("back", "A", "10:30", "B", "11:20"),
    ]
    duties = [
        duty("stuck", "A", "08:00", "10:20", "in", "lost"),
        duty("other", "B", "09:00", "11:20", "out", "back"),
    ]
    problem = problem_of("08:30", tasks, duties, {"lost": None}, taxis=taxis)
    result = solved(problem, "es", retime=retime)
    assert result.statistics["cost_before_retiming"] == (1_400 if taxis else 3_400)
    assert result.solution == Solution({"stuck": (Ride("out"),)}, delays={"out": 1})


@each_way
def test_a_delay_that_costs_more_than_it_saves_is_not_made(retime):
    result = solved(late_arrival(costs=Costs(delay_minute=10_000)), "es", retime=retime)
    assert (result.solution.cancelled, result.solution.delays) == ({"out"}, {})


@each_way
@pytest.mark.parametrize(("policy", "delayed"), [("es", True), ("wqr", False), ("sqr", False)])
def test_a_quasi_robust_duty_cannot_count_on_a_delay_that_a_scenario_undoes(
    retime, policy, delayed
):
    problem = late_arrival()
    slower = replace(problem.timetable["out"], arrives=at("10:01"))
    outlook = Outlook(at("08:45"), (Scenario("slow", {"out": slower}),))
    result = solved(replace(problem, outlook=outlook), policy, retime=retime)
    assert bool(result.solution.delays) == delayed


@each_way
@pytest.mark.parametrize("policy", ["wqr", "sqr"])
def test_a_delay_is_made_where_the_duties_can_recover(retime, policy):
    outlook = Outlook(at("08:45"), (Scenario("shut", {"on": None, "back": None}),))
    assert solved(late_arrival(outlook=outlook), policy, retime=retime).cost == 800


@each_way
@pytest.mark.parametrize("pricing", KERNELS)
@pytest.mark.parametrize("case", [case for case in OPTIMA if OPTIMA[case]["retimed"]])
def test_a_small_case_reaches_its_known_retimed_cost(retime, pricing, case):
    result = solved(small(case), "es", retime=retime, pricing=pricing)
    assert result.cost <= int(OPTIMA[case]["retimed"])


@pytest.mark.slow
@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("case", OPTIMA)
def test_a_small_case_is_legal_and_no_more_expensive_than_without_retiming(policy, case):
    on_time = solved(small(case), policy)
    for retime in ("iner", "ecpr"):
        assert solved(small(case), policy, retime=retime).cost <= on_time.cost


@pytest.mark.slow
@each_way
def test_a_random_problem_is_legal_and_no_more_expensive_than_without_retiming(retime):
    gains = 0
    for seed in range(90):
        problem = random_problem(seed, instant=seed % 5 == 0)
        tasks = tuple(replace(one, min_turn=seed % 2) for one in problem.tasks)
        problem = replace(problem, tasks=tasks, costs=replace(problem.costs, delay_minute=seed % 7))
        policy, pricing = POLICIES[seed % 3], KERNELS[seed % 2]
        result = solved(problem, policy, retime=retime, pricing=pricing)
        on_time = solved(problem, policy, pricing=pricing)
        assert result.cost <= on_time.cost
        gains += result.cost < on_time.cost and bool(result.solution.delays)
    assert gains >= 10


@each_way
def test_a_start_with_delays_is_kept_or_beaten(retime):
    start, settings = Solution(delays={"out": 7, "on": 5}), Settings(retime=retime, delays=(0, 1))
    assert solve(late_arrival(7), settings=settings, start=start).solution == start
    assert solve(late_arrival(), settings=Settings(retime=retime), start=start).cost == 800
    with pytest.raises(InputError, match="without retiming"):
        solve(late_arrival(7), start=start)


@pytest.fixture
def ctrl_c_as_on_a_terminal():
    """A background job ignores Ctrl-C, and the brute force's CP-SAT leaves it fatal."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@each_way
@pytest.mark.usefixtures("ctrl_c_as_on_a_terminal")
def test_ctrl_c_keeps_the_delays_found_so_far(retime):
    def interrupt(progress):
        if progress.cost < int(OPTIMA["s30"]["es"]):
            signal.raise_signal(signal.SIGINT)

    result = solve(small("s30"), settings=Settings(retime=retime), progress=interrupt)
    assert (result.status, bool(result.solution.delays)) == ("interrupted", True)


@each_way
def test_a_time_limit_that_has_passed_allows_no_retiming(retime):
    result = solved(late_arrival(), "es", retime=retime, time_limit=1e-9)
    assert (result.status, result.solution.delays) == ("time limit", {})


def test_a_task_whose_stock_is_late_is_not_said_to_lack_a_driver():
    solution = Solution({"second": ()}, cancelled=frozenset({"on", "back"}), delays={"out": 3})
    assert check(late_arrival(), solution).legal
    reasons, _ = explain(late_arrival(), solution)
    assert reasons["on"] == "the delay of out leaves its stock 1 min too few for on"


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"delays": (0, 2)}, "no meaning without retime"),
        ({"retime": "iner", "method": "manual"}, "delays no trains"),
        ({"retime": "inner"}, "iner"),
        ({"retime": "iner", "delays": (0,)}, "delays above 0"),
        ({"retime": "iner", "delays": tuple(range(30))}, "delays above 0"),
        ({"retime": "iner", "delays": (-1, 3)}, "minutes from 0 to 60"),
        ({"retime": "iner", "delays": "1,3"}, "minutes from 0 to 60"),
    ],
)
def test_settings_that_have_no_meaning_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        Settings(**settings)


def test_full_ends_where_a_delayed_start_beats_all_schedules_on_time_and_no_bound_is_proven():
    # A task of no duration that follows itself makes pricing inexact.
    loop = task("loop", "C", "23:00", "C", "23:00", next="loop", cancel_cost=0)
    problem = replace(late := late_arrival(), tasks=(*late.tasks, loop))
    start = Solution(cancelled={"loop"}, delays={"out": 3, "on": 1})
    result = solve(
        problem, "es", Settings(method="full", retime="iner", time_limit=20), start=start
    )
    assert (result.solution, result.cost, result.status) == (start, 800, "feasible")
