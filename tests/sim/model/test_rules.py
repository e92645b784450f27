"""The optional labour rules in a simulated day, on hand-made days whose minutes are known."""

from dataclasses import replace
from unittest.mock import patch

import pytest

from rescheduler import BreakTotal, Drive, Duty, Rules, Solution, Task
from rescheduler.common.validation import validate
from scenarios import Blockage, emergency_timetable
from sim import audit, simulate
from sim.events import Excess
from tests.scenarios.toy import toy_day
from tests.sim.model.rough_days import strict_study
from tests.sim.model.test_day import lasting, of_kind, small_study
from tests.sim.model.test_lateness import MODEST, departures
from tests.sim.policies import GiveUp, Scripted, TaxiOnward

TASKS = [Task("out", "1", "A", "B", 100, 130), Task("on", "2", "B", "C", 170, 200)]
ANN = Duty("ann", "A", 90, 210, (Drive("out"), Drive("on")), ends_at="C")
"""110 minutes to her last arrival, 60 of them at the controls, and a break of 40 at B."""


def day_of_ann(delays=None, rules=None, connection=None, duty=ANN, tasks=TASKS, **changes):
    study = small_study(tasks, [duty])
    canteen = replace(study.day.places["B"], canteen=True, min_connection=connection)
    day = replace(study.day, rules=rules or Rules(), places={**study.day.places, "B": canteen})
    study = replace(study, day=day, train_delays=MODEST, **changes)
    with patch("scenarios.disruptions.train_delays.draw_delays", return_value=delays or {}):
        return simulate(study, GiveUp())


@pytest.mark.parametrize(("late", "leaves"), [(2, 170), (3, 171), (7, 175)])
def test_a_train_waits_for_the_stations_own_connection_time(late, leaves):
    assert departures(day_of_ann({"out": late}, connection=38))["on"] == leaves


@pytest.mark.parametrize(("late", "leaves"), [(2, 170), (3, 171), (7, 175), (8, None)])
def test_a_train_waits_for_the_breaks_that_a_duty_owes(late, leaves):
    day = day_of_ann({"out": late}, Rules(break_totals=(BreakTotal(100, 38),)))
    assert departures(day).get("on") == leaves and len(day.stages) == (leaves is None)


@pytest.mark.parametrize(
    "limit", [{"rules": Rules(max_duty=114)}, {"duty": replace(ANN, latest_end=204)}]
)
def test_an_arrival_a_minute_past_the_latest_end_goes_to_the_dispatcher(limit):
    assert not day_of_ann({"on": 4}, **limit).stages
    assert of_kind(day_of_ann({"on": 5}, **limit), "stranded")


def test_overtime_counts_at_the_station_where_the_duty_ends():
    day = day_of_ann({"on": 17})
    assert day.overtime_minutes == 7 and of_kind(day, "sign_off")[0].station == "C"


def too_late_for_breaks():
    """Her last leg is delayed into a longer class of duty before any order can reach her."""
    return day_of_ann({"on": 1}, Rules(break_totals=(BreakTotal(110, 60),)), decision_time=5)


def driven_too_long():
    """A driver whose plan uses all the driving time is held on the last leg."""
    toy = toy_day()
    duty = next(duty for duty in toy.duties if Drive("120/b") in duty.legs)
    duty = replace(duty, legs=duty.legs[: duty.legs.index(Drive("120/b")) + 1], ends_at="E")
    driven = sum(t.arrives - t.departs for t in toy.tasks if Drive(t.id) in duty.legs)
    day = replace(toy, duties=(duty,), rules=Rules(max_driving=driven))
    study = lasting(5, starts=650, optimistic=5, pessimistic=5, notice=0, hold=5)
    return simulate(replace(study, day=day), Scripted(Solution()))


@pytest.mark.parametrize(
    ("simulated", "excess"),
    [
        (too_late_for_breaks, Excess("break_totals", 19)),
        (driven_too_long, Excess("max_driving", 3)),
    ],
)
def test_what_no_order_can_prevent_is_recorded_and_excused_to_the_minute(simulated, excess):
    day = simulated()
    (breach,) = of_kind(day, "breach")
    assert breach.detail == excess
    less = breach._replace(detail=excess._replace(minutes=excess.minutes - 1))
    findings = audit(less if event == breach else event for event in day.events)
    assert [finding.fault for finding in findings] == [excess.rule]


def test_missing_breaks_are_not_excused_if_orders_could_have_come():
    log = too_late_for_breaks().events
    findings = audit(e._replace(detail=1) if e.kind == "decision_time" else e for e in log)
    assert [finding.fault for finding in findings] == ["break_totals"]


@pytest.mark.parametrize(
    ("fault", "kind", "tightened"),
    [
        ("max_duty", "rules", lambda by: Rules(max_duty=110 - by)),
        ("max_driving", "rules", lambda by: Rules(max_driving=60 - by)),
        ("break_totals", "rules", lambda by: Rules(break_totals=(BreakTotal(100, 40 + by),))),
        ("break_totals", "rules", lambda by: Rules(break_totals=(BreakTotal(110 - by, 50),))),
        ("break_totals", "rules", lambda by: Rules(10, 40 + by, break_totals=(BreakTotal(0, 1),))),
        ("min_connection", "min_connection", lambda by: 40 + by),
        ("latest_end", "sign_on", lambda by: replace(ANN, latest_end=200 - by)),
        ("ends_at", "sign_on", lambda by: replace(ANN, ends_at="CA"[by])),
        ("max_overtime", "sign_on", lambda by: replace(ANN, ends=140 - by)),
    ],
)
def test_the_audit_passes_a_rule_at_its_limit_and_catches_a_minute_more(fault, kind, tightened):
    log = day_of_ann(connection=5).events

    def faults(by):
        doctored = (e._replace(detail=tightened(by)) if e.kind == kind else e for e in log)
        return [finding.fault for finding in audit(doctored)]

    assert (faults(0), faults(1)) == ([], [fault])


def test_a_task_keeps_its_own_cancel_cost_when_it_is_turned_or_held():
    day = toy_day()
    day = replace(day, tasks=tuple(replace(task, cancel_cost=7) for task in day.tasks))
    emergency = emergency_timetable(day, [Blockage((("c", "d"),), 540, 660, hold=20)], 540)
    assert emergency.takeovers and emergency.holdings
    assert {task.cancel_cost for task in emergency.changes.values() if task} == {7}


def test_a_task_that_is_lost_while_deciding_costs_its_own_price():
    tasks = [TASKS[0], replace(TASKS[1], cancel_cost=7)]
    day = day_of_ann({"out": 45}, tasks=tasks, decision_time=90)
    assert [event.detail for event in of_kind(day, "lost")] == [7]


@pytest.mark.parametrize("seed", range(16))
def test_rough_days_with_holding_and_optional_rules_pass_the_audit(seed):
    policy = ("oracle", "wqr")[seed // 8] if seed % 8 == 1 else TaxiOnward()
    for stage in simulate(strict_study(seed), policy).stages:
        validate(stage.problem)
