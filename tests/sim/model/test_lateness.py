"""Random delays and the decision time, on hand-made days whose minutes are known."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest

from rescheduler import Drive, Duty, Rules, Task, TaxiTrip
from rescheduler.common.validation import validate
from scenarios import TrainDelays
from scenarios.disruptions.train_delays import draw_delays
from sim import Event, audit, simulate
from tests.scenarios.toy import toy_day, toy_study
from tests.sim.model.rough_days import rough_study
from tests.sim.model.test_day import lasting, of_kind, small_study
from tests.sim.policies import TaxiOnward

MODEST = TrainDelays(0.2, 4, 20, 5)
TASKS = [
    Task("in", "1", "A", "B", 100, 130, next="stock", min_turn=4),
    Task("stock", "2", "B", "C", 137, 150),  # 3 minutes to spare
    Task("change", "3", "B", "A", 145, 175),  # 5 minutes to spare
]
DUTIES = [
    Duty("ann", "A", 90, 180, (Drive("in"), Drive("change"))),
    Duty("bob", "B", 120, 180, (Drive("stock"), TaxiTrip("C", "B", 152))),
    Duty("reserve", "B", 60, 300, reserve=True),
]


def run_day(delays, study=None, wait=5, rules=None, canteens="", **changes):
    study = study or small_study(TASKS, DUTIES)
    places = {name: replace(p, canteen=name in canteens) for name, p in study.day.places.items()}
    day = replace(study.day, rules=rules or Rules(), places=places)
    study = replace(study, day=day, train_delays=replace(MODEST, wait=wait), **changes)
    with patch("scenarios.disruptions.train_delays.draw_delays", return_value=delays):
        return simulate(study, "es")


def departures(day):
    return {event.task: event.time for event in of_kind(day, "depart")}


def driver_of(day, task):
    return next(event.driver for event in of_kind(day, "drive") if event.task == task)


@pytest.mark.parametrize(
    ("late", "stock", "change", "taxi"),
    [(3, 137, 145, 152), (5, 139, 145, 152), (10, 144, 150, 157)],
)
def test_slack_and_waiting_absorb_a_delay(late, stock, change, taxi):
    day = run_day({"in": late})
    assert departures(day) == {"in": 100 + late, "stock": stock, "change": change}
    assert [event.time for event in of_kind(day, "taxi")] == [taxi]
    assert (day.stages, day.cost) == ((), 0)


def test_the_log_says_why_each_task_is_late():
    logged = run_day({"in": 10}).events_table().filter(kind="delay")
    assert logged.select("time", "task", "detail").rows() == [
        ("01:40", "in", "10 min by chance; departs 01:50, arrives 02:20"),
        ("01:40", "stock", "7 min for its stock; departs 02:24, arrives 02:37"),
        ("01:40", "change", "5 min for a driver; departs 02:30, arrives 03:00"),
    ]


def test_a_delay_strikes_when_the_task_is_really_due_and_adds_to_what_it_has():
    day = run_day({"in": 10, "stock": 2})
    struck = [(e.task, e.time) for e in of_kind(day, "delay") if e.detail.cause == "random"]
    assert struck == [("in", 100), ("stock", 144)]
    assert departures(day)["stock"] == 146


def test_a_minute_beyond_the_limit_goes_to_the_dispatcher():
    day = run_day({"in": 11})
    (stage,) = day.stages
    assert (stage.problem.now, stage.problem.timetable["in"].arrives) == (100, 141)
    assert departures(day)["change"] == 145 and driver_of(day, "change") != "ann"
    assert day.row["stage1_cost"] == 0 < day.row["stage2_cost"] == day.cost


@pytest.mark.parametrize(("late", "stages", "leaves"), [(5, 0, 165), (6, 1, 160)])
def test_a_train_waits_for_the_end_of_a_break_that_is_needed(late, stages, leaves):
    tasks = [Task("in", "1", "A", "B", 100, 130), Task("back", "2", "B", "A", 160, 190)]
    duties = [Duty("ann", "A", 100, 200, (Drive("in"), Drive("back"))), DUTIES[2]]
    study = small_study(tasks, duties)
    day = run_day({"in": late}, study, rules=Rules(max_stretch=60), canteens="B")
    assert (len(day.stages), departures(day)["back"]) == (stages, leaves)
    assert departures(run_day({"in": late}, study, canteens="B"))["back"] == 160


@pytest.mark.parametrize(("late", "stages"), [(5, 0), (6, 1)])
def test_too_much_overtime_goes_to_the_dispatcher(late, stages):
    assert len(run_day({"change": late}, rules=Rules(max_overtime=0)).stages) == stages


@pytest.mark.parametrize(("late", "runs"), [(2, True), (3, False)])
def test_a_train_that_is_late_enough_to_meet_the_blockage_is_stopped(late, runs):
    study = small_study(TASKS, DUTIES, starts=140)
    assert ("stock" in departures(run_day({"stock": late}, study))) == runs


@pytest.mark.parametrize(("late", "runs"), [(12, True), (11, False)])
def test_a_delay_can_carry_a_train_past_the_end_of_a_blockage(late, runs):
    study = small_study(TASKS, DUTIES, starts=120, minutes=26)
    assert ("stock" in departures(run_day({"in": late}, study))) == runs


@pytest.mark.parametrize(("minutes", "stages"), [(0, [100, 110]), (20, [120, 130])])
def test_a_delay_while_a_decision_is_pending_starts_from_the_coming_orders(minutes, stages):
    tasks = [*TASKS, Task("other", "4", "C", "A", 110, 120)]
    duties = [*DUTIES, Duty("cy", "C", 100, 140, (Drive("other"), TaxiTrip("A", "C", 120)))]
    day = run_day({"in": 11, "other": 70}, small_study(tasks, duties), decision_time=minutes)
    first, second = day.stages
    assert [first.problem.now, second.problem.now] == stages
    (relief,) = (duty for duty in second.problem.duties if Drive("change") in duty.legs)
    assert relief.id != "ann" and relief.legs == first.result.solution.completions[relief.id]
    assert "change" in departures(day)


@pytest.mark.parametrize(("minutes", "lost"), [(20, []), (46, ["change"])])
def test_a_task_due_before_the_orders_is_lost_and_charged(minutes, lost):
    day = run_day({"in": 11}, decision_time=minutes)
    (stage,) = day.stages
    assert stage.problem.now == 100 + minutes
    assert {e.time for e in of_kind(day, "orders", "reschedule")} == {100 + minutes}
    assert [e.task for e in of_kind(day, "lost")] == lost
    assert ("change" in departures(day)) == (not lost)
    assert day.cost == stage.result.cost + 20_000 * len(lost) == day.row["stage2_cost"]
    assert day.row["cancelled_tasks"] == len(lost)


def overrun():
    """Ann's stretch of 85 minutes grows by 6 when it is too late to relieve her."""
    return run_day({"change": 6}, rules=Rules(max_stretch=87), decision_time=10)


def test_a_breach_that_no_order_can_prevent_is_recorded():
    day = overrun()
    assert [(e.driver, e.task, e.detail) for e in of_kind(day, "breach")] == [("ann", "change", 4)]
    assert day.stages == ()
    in_time = run_day({"change": 6}, rules=Rules(max_stretch=87), decision_time=6)
    assert not of_kind(in_time, "breach") and in_time.stages


def doctored(day, kind, change):
    events = (change(event) if event.kind == kind else event for event in day.events)
    log = sorted(filter(None, events), key=lambda event: event.time)
    return {finding.fault for finding in audit(log)}


def relabelled(old, new):
    def change(event):
        return event._replace(detail=event.detail._replace(cause=new))

    return lambda event: change(event) if event.detail.cause == old else event


def waiting():
    return run_day({"in": 10})


def deciding():
    return run_day({"in": 11}, decision_time=20)


@pytest.mark.parametrize(
    ("day", "kind", "change", "fault"),
    [
        (waiting, "wait_limit", lambda e: e._replace(detail=4), "wait_limit"),
        (waiting, "delay", lambda e: e._replace(time=99), "timetable"),
        (waiting, "delay", relabelled("driver", "stock"), "min_turn"),
        (overrun, "breach", lambda e: None, "max_stretch"),
        (overrun, "breach", lambda e: e._replace(detail=3), "max_stretch"),
        (overrun, "decision_time", lambda e: e._replace(detail=6), "max_stretch"),
        (deciding, "decision_time", lambda e: e._replace(detail=21), "decision_time"),
        (deciding, "orders", lambda e: e._replace(time=101), "decision_time"),
        (deciding, "orders", lambda e: None, "decision_time"),
        (lambda: run_day({"in": 11}, decision_time=46), "lost", lambda e: None, "incomplete"),
    ],
)
def test_the_audit_catches_a_doctored_log(day, kind, change, fault):
    assert doctored(day(), kind, change) == {fault}


def test_the_audit_catches_a_task_that_is_lost_after_it_left():
    log = (*waiting().events, Event(999, "lost", task="in"))
    assert [finding.fault for finding in audit(log)] == ["timetable"]


@pytest.mark.parametrize("mean", [1, 3.5, 12, 20])
def test_delays_have_the_chance_and_the_mean_asked(mean):
    tasks = [replace(TASKS[0], id=str(number)) for number in range(20_000)]
    minutes = [
        *draw_delays(TrainDelays(0.5, mean, 20, 0), tasks, np.random.default_rng(1)).values()
    ]
    assert len(minutes) == pytest.approx(10_000, abs=250)
    assert np.mean(minutes) == pytest.approx(mean, abs=0.2)
    assert 1 <= min(minutes) <= max(minutes) <= 20


def test_all_policies_meet_the_same_delays_and_the_same_blockage():
    study = toy_study(train_delays=MODEST)
    days = [simulate(study, policy) for policy in ("es", TaxiOnward())]
    one, other = (
        {e.task: e.detail.minutes for e in of_kind(day, "delay") if e.detail.cause == "random"}
        for day in days
    )
    both = departures(days[0]).keys() & departures(days[1]).keys()
    assert len(one.keys() & both) > 10
    assert all(one.get(task) == other.get(task) for task in both)
    assert days[0].duration == simulate(toy_study(), TaxiOnward()).duration


def test_nothing_before_a_delay_depends_on_it():
    study, task = lasting(180), next(t for t in toy_day().tasks if t.departs > 660)
    days = [run_day(delays, study, canteens="WME") for delays in ({}, {task.id: 40})]
    one, other = ([e for e in day.events if e.time < task.departs] for day in days)
    assert one == other and days[0].events != days[1].events


def test_delays_that_never_happen_change_nothing():
    off = simulate(lasting(180), "es")
    on = simulate(replace(lasting(180), train_delays=replace(MODEST, probability=0)), "es")
    assert off.events == tuple(event for event in on.events if event.kind != "wait_limit")
    assert [stage.problem for stage in off.stages] == [stage.problem for stage in on.stages]
    assert not of_kind(off, "delay", "snapshot", "lost", "rebook", "decision_time")


@pytest.mark.parametrize("seed", range(24))
def test_rough_days_pose_valid_problems_and_charge_each_driverless_task_once(seed):
    day = simulate(rough_study(seed), "es" if seed % 10 == 0 else TaxiOnward())
    for stage in day.stages:
        validate(stage.problem)
    driverless = [event.task for event in of_kind(day, "lost", "uncovered")]
    assert day.row["cancelled_tasks"] == len(driverless) == len(set(driverless))
    assert day.cost == sum(event.detail for event in of_kind(day, "lost", "reschedule"))
