"""Trains that a schedule delays: in the day, in later stages, and in the audit."""

from collections import Counter
from dataclasses import replace
from functools import cache

import pytest

from rescheduler import Drive, Duty, Ride, Solution, Task, TaxiTrip
from scenarios import Blockage, EmergencyTimetable, emergency_timetable
from sim import audit, simulate
from sim.model.simulator import Simulator
from tests.scenarios.toy import toy_day
from tests.sim.model.test_day import lasting, of_kind, small_study
from tests.sim.policies import Dawdling, Scripted, TaxiOnward


def only(name, minutes=3):
    return Dawdling(minutes, lambda task: task.id == name)


@cache
def small_day():
    """A delay of five minutes, of which three carry on to the stock's next task."""
    tasks = [
        Task("t", "1", "B", "C", 20, 30),
        Task("out", "2", "A", "B", 110, 120, next="back", min_turn=4),
        Task("back", "3", "B", "A", 126, 136),
    ]
    duties = [
        Duty("early", "B", 10, 60, (Drive("t"), TaxiTrip("C", "B", 30))),
        Duty("driver", "A", 100, 136, (Drive("out"), Drive("back"))),
        Duty("rider", "A", 100, 136, (Ride("out"), Ride("back"))),
    ]
    policy = Scripted(Solution(delays={"out": 5, "back": 3}))
    return simulate(small_study(tasks, duties, starts=100), policy)


def test_a_delayed_train_leaves_late_with_its_driver_and_riders():
    day = small_day()
    for driver in ("driver", "rider"):
        moves = of_kind(day, "drive", "ride", "alight", "sign_off", driver=driver)
        assert [event.time for event in moves] == [115, 125, 129, 139, 139]
    assert [e.time for e in of_kind(day, "depart", "arrive")][2:] == [115, 125, 129, 139]
    assert (day.row["delay_minutes"], day.row["delay_cost"], day.cost) == (8, 1_600, 1_600)
    logged = day.events_table().filter(kind="delay").select("time", "task", "detail").rows()
    assert logged == [
        ("01:40", "back", "3 min; departs 02:09, arrives 02:19"),
        ("01:40", "out", "5 min; departs 01:55, arrives 02:05"),
    ]


@pytest.mark.parametrize("retime", ["iner", "ecpr"])
def test_retiming_holds_a_train_for_its_only_driver(retime):
    tasks = [
        Task("t", "1", "B", "C", 20, 30),
        Task("in", "2", "A", "B", 210, 220),
        Task("on", "3", "B", "A", 228, 238),  # Two minutes too soon to change trains.
    ]
    duties = [
        Duty("early", "B", 10, 60, (Drive("t"), TaxiTrip("C", "B", 30))),
        Duty("driver", "A", 200, 240, (Drive("in"), Drive("on"))),
    ]
    simulator = Simulator(small_study(tasks, duties, starts=200))  # simulate would refuse the plan.
    assert simulator.simulate("es", 0).row["cancelled_tasks"] == 1
    day = simulator.simulate({"retime": retime}, 0)
    assert (day.policy, day.cost, day.row["delay_minutes"]) == (f"es-{retime}", 600, 3)
    assert [event.time for event in of_kind(day, "drive", driver="driver")] == [210, 231]


def test_the_second_stage_starts_from_the_delays_and_adds_to_them():
    day = simulate(lasting(180), only("324/a", 2))
    first, second = (stage.problem.planned["324/a"] for stage in day.stages)
    (leaves,) = (e.time for e in of_kind(day, "depart") if e.task == "324/a")
    assert (first.departs, second.departs, leaves) == (740, 742, 744)
    assert "324/a" not in day.stages[1].problem.changes


def test_a_delay_is_charged_once():
    undelayed = simulate(lasting(180), TaxiOnward())
    once = Dawdling(2, lambda task: (task.id, task.departs) == ("324/a", 740))
    row = simulate(lasting(180), once).row
    assert row["stage1_cost"] == undelayed.row["stage1_cost"] + 400
    assert (row["stage2_cost"], row["delay_minutes"]) == (undelayed.row["stage2_cost"], 2)


def after(name, minutes, starts, ends, now):
    """What becomes of a late task when c - d is blocked, and of one that is on time."""
    day, blocked = toy_day(), [Blockage((("c", "d"),), starts, ends)]
    late = EmergencyTimetable().with_delays(day, {name: minutes})
    task = next(task for task in day.tasks if task.id == name)
    on_time = emergency_timetable(day, blocked, now).changes.get(name, task)
    return task, emergency_timetable(day, blocked, now, late).changes[name], on_time


def test_a_delay_takes_a_train_past_the_end_of_a_blockage():
    # 222/a is planned to leave M at 11:15, and c at 11:40.
    task, late, on_time = after("222/a", 3, starts=600, ends=703, now=600)
    assert late == task.delayed(3) and on_time != task
    _, late, _ = after("222/a", 3, starts=600, ends=704, now=600)
    assert late is None


@pytest.mark.parametrize(("minutes", "starts"), [(3, 702), (40, 730)])
def test_a_delay_takes_a_train_into_the_start_of_a_blockage(minutes, starts):
    task, late, on_time = after("222/a", minutes, starts, ends=900, now=starts)
    assert on_time.destination == "E"
    assert (late.departs, late.destination) == (task.departs + minutes, "M")


def test_a_train_that_a_delay_has_kept_at_the_platform_can_still_be_cancelled():
    # 221/a is planned to leave E at 11:15, straight onto the blocked track.
    day, blocked = toy_day(), [Blockage((("d", "E"),), 677, 900)]
    late = EmergencyTimetable().with_delays(day, {"221/a": 3})
    assert emergency_timetable(day, blocked, 677, late).changes["221/a"] is None
    assert emergency_timetable(day, blocked, 677).changes.get("221/a", "runs") is not None


@pytest.mark.parametrize(
    ("minutes", "changes"),
    [
        (163, {}),
        (180, {"share": 0.5}),
        (200, {"starts": 527, "notice": 0}),
        (400, {"starts": 555, "notice": 119, "sections": (("a", "M"), ("M", "f"))}),
    ],
)
def test_days_full_of_delays_pass_the_audit(minutes, changes):
    day = simulate(lasting(minutes, **changes), Dawdling(3, lambda task: task.departs < 800))
    late = Counter()
    for stage in day.stages:
        assert stage.result.solution.delays
        late.update(stage.result.solution.delays)
    planned = {task.id: task.departs for task in toy_day().tasks}
    assert all(e.time == planned[e.task] + late[e.task] for e in of_kind(day, "depart"))
    assert day.row["delay_minutes"] == late.total()
    rerouted = {e.task for e in of_kind(day, "reroute", "cancel") if e.time > day.stages[0][0].now}
    assert rerouted & set(day.stages[0].result.solution.delays)


def doctored(kind, task, change):
    log = (change(e) if (e.kind, e.task) == (kind, task) else e for e in small_day().events)
    return sorted(filter(None, log), key=lambda event: event.time)


def slow_to_turn():
    def slower(event):
        if event.kind == "depart":
            return event._replace(detail=replace(event.detail, min_turn=5))
        task = replace(event.detail.task, min_turn=5)
        return event._replace(detail=event.detail._replace(task=task))

    log = small_day().events
    return [slower(e) if e.kind in ("delay", "depart") and e.task == "out" else e for e in log]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda e: e._replace(detail=e.detail._replace(minutes=4)), "does not leave as"),
        (lambda e: e._replace(detail=e.detail._replace(minutes=-1)), "does not add to its times"),
        (lambda e: e._replace(time=112), "due or gone already"),
    ],
)
def test_a_doctored_delay_is_caught(change, words):
    assert any(words in finding.cause for finding in audit(doctored("delay", "out", change)))


def test_stock_that_turns_too_fast_is_caught():
    assert [finding.fault for finding in audit(slow_to_turn())] == ["min_turn"]


def test_a_rerouting_that_forgets_a_delay_is_caught():
    log = list(small_day().events)
    delay = of_kind(small_day(), "delay")[0]
    log.insert(log.index(delay) + 1, delay._replace(kind="reroute", detail=delay.detail.task))
    assert "rerouting back moves its departure" in {finding.cause for finding in audit(log)}
