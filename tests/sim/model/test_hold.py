"""Holding trains for the end of a blockage, on a hand-made day whose minutes are known."""

from dataclasses import replace

import pytest

from rescheduler import Drive, Duty, Task, TaxiTrip
from rescheduler.common.validation import validate
from scenarios import Discrete, Stop
from sim import audit, simulate
from tests.sim.model.test_day import lasting, of_kind, small_study
from tests.sim.model.test_lateness import departures, doctored
from tests.sim.policies import GiveUp

TASKS = [
    Task("held", "1", "A", "C", 100, 130, next="stock", min_turn=4),  # It passes B at 110.
    Task("stock", "2", "C", "A", 135, 150),  # 1 minute to spare
    Task("change", "3", "C", "A", 142, 160),  # 2 minutes to spare
]
DUTIES = [
    Duty("ann", "A", 90, 180, (Drive("held"), Drive("change"))),
    Duty("bob", "C", 120, 180, (Drive("stock"), TaxiTrip("A", "C", 150))),
]


def overrun(minutes, hold, notice=5, policy=None, **changes):
    """B - C is blocked from 50, by the estimate until 110."""
    study = small_study(TASKS, DUTIES, starts=50)
    by_b = (Stop("A", 100, 100), Stop("B", 110, 110), Stop("C", 130, 130))
    day = replace(study.day, stops={**study.day.stops, "held": by_b})
    lasts = Discrete((60 + minutes,), (1.0,))
    blocked = replace(
        study.disruptions[0], pessimistic=90, notice=notice, duration=lasts, hold=hold
    )
    return simulate(replace(study, day=day, disruptions=(blocked,), **changes), policy or GiveUp())


@pytest.mark.parametrize("notice", [0, 5, 30], ids=["at B", "under way", "yet to leave"])
@pytest.mark.parametrize("decision_time", [0, 40])
def test_the_delay_goes_on_through_stock_and_drivers(notice, decision_time):
    day = overrun(4, 10, notice, decision_time=decision_time)
    assert departures(day) == {"held": 100, "stock": 138, "change": 144}
    assert of_kind(day, "arrive")[0].detail[1:] == (Stop("B", 110, 114), Stop("C", 134, 134))
    assert [event.time for event in of_kind(day, "taxi")] == [153]
    assert (day.cost, day.lost_train_minutes, day.held_minutes) == (0, 0, 4)
    validate(problem := day.stages[-1].problem)
    assert [problem.timetable[task.id].arrives for task in TASKS] == [134, 153, 162]


def test_the_log_says_who_waits_for_what():
    logged = overrun(4, 10).events_table().filter(time="01:45").select("kind", "task", "detail")
    assert logged.rows()[1:4] == [
        ("hold", "held", "4 min until 01:54; arrives 02:14"),
        ("delay", "stock", "3 min for its stock; departs 02:18, arrives 02:33"),
        ("delay", "change", "2 min for a driver; departs 02:24, arrives 02:42"),
    ]


@pytest.mark.parametrize(("minutes", "hold", "held"), [(10, 10, 10), (11, 10, 0), (1, 0, 0)])
def test_a_train_that_would_wait_a_minute_longer_is_turned(minutes, hold, held):
    day = overrun(minutes, hold)
    assert day.held_minutes == held and bool(of_kind(day, "reroute")) == (not held)


def test_no_train_is_held_for_an_estimate():
    assert not of_kind(simulate(lasting(120, hold=60), GiveUp()), "hold")
    assert of_kind(simulate(lasting(120, hold=60, pessimistic=120), GiveUp()), "hold")


def test_the_outlook_and_the_oracle_know_of_the_holding():
    day = overrun(30, 30)
    (worst,) = day.stages[0].problem.scenarios
    assert (worst.changes["held"].arrives, worst.changes["stock"].departs) == (160, 164)
    oracle = overrun(30, 30, policy="oracle")
    assert len(oracle.stages) == 1 and departures(oracle) == departures(day)


def test_holding_makes_a_short_overrun_cheaper():
    turned, held = (simulate(lasting(152, optimistic=148, hold=hold), "es").row for hold in (0, 10))
    assert held["stage2_cost"] <= turned["stage2_cost"] / 2
    assert held["lost_train_minutes"] < turned["lost_train_minutes"]


def detail(**fields):
    return lambda event: event._replace(detail=event.detail._replace(**fields))


@pytest.mark.parametrize(
    ("kind", "change", "faults"),
    [
        ("hold_limit", detail(minutes=4), set()),
        ("hold_limit", detail(minutes=3), {"hold"}),
        ("hold_limit", detail(minutes=1), {"hold", "wait_limit"}),
        ("hold", lambda event: event._replace(station="A"), {"hold"}),
        ("hold", detail(until=113), {"hold"}),
        ("hold", detail(minutes=3), {"timetable"}),
        ("hold", lambda event: None, {"timetable", "min_turn", "wait_limit"}),
        ("repaired", lambda event: event._replace(time=115), {"through_blockage"}),
    ],
)
def test_the_audit_catches_a_doctored_hold(kind, change, faults):
    assert doctored(overrun(4, 10), kind, change) == faults


def test_the_audit_catches_stock_that_does_not_wait():
    day = overrun(4, 10)
    slower = replace(of_kind(day, "depart")[0].detail, min_turn=5)

    def change(event):
        if event.kind == "hold":
            return detail(task=replace(event.detail.task, min_turn=5))(event)
        return event._replace(detail=slower) if event[1:4:2] == ("depart", "held") else event

    assert {finding.fault for finding in audit(map(change, day.events))} == {"min_turn"}
