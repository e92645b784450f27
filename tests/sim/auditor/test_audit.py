"""The audit passes true logs, and catches each kind of doctored one."""

from dataclasses import replace
from functools import cache

import pytest

from rescheduler import Rules
from sim import Event, audit, simulate
from tests.sim.model.test_day import lasting, overrun_study
from tests.sim.policies import GiveUp, TaxiOnward


@cache
def true_log():
    return simulate(lasting(180), TaxiOnward()).events


def first(kind, log=None):
    return next(event for event in log or true_log() if event.kind == kind)


def without(kind, log=None):
    gone = first(kind, log)
    return [event for event in log or true_log() if event is not gone]


def altered(kind, /, **fields):
    old = first(kind)
    return [event._replace(**fields) if event is old else event for event in true_log()]


def in_order(events):
    return sorted(events, key=lambda event: event.time)


def doubled_driver():
    """One driver also takes the controls of the second train of the day."""
    one, other = [event for event in true_log() if event.kind == "drive"][:2]
    return [e._replace(driver=one.driver) if e is other else e for e in true_log()]


def unlicensed():
    task = replace(first("depart").detail, requires=frozenset({"steam"}))
    return [
        e._replace(detail=replace(e.detail, licences=frozenset())) if e.kind == "sign_on" else e
        for e in altered("depart", detail=task)
    ]


def second_taxi():
    taxi = first("taxi")
    out = next(e for e in true_log() if e.kind == "leave_taxi" and e.driver == taxi.driver)
    return in_order([*true_log(), taxi._replace(time=out.time, station=out.station)])


def blocked_for_longer():
    return in_order(altered("repaired", time=first("repaired").time + 60))


def lost_stock_links():
    return [
        e._replace(detail=replace(e.detail, next=None)) if e.kind == "depart" else e
        for e in true_log()
    ]


def lost_task():
    return [event for event in true_log() if event.task != first("cancel").task]


def sent_home_early():
    return [Event(0, "stranded", driver=first("drive").driver), *true_log()]


DOCTORED = {
    "a driver on two trains": (doubled_driver, "two_places"),
    "a driver who alights elsewhere": (lambda: altered("alight", station="N"), "two_places"),
    "a driver who boards elsewhere": (lambda: altered("drive", station="N"), "two_places"),
    "a driver who never alights": (lambda: without("alight"), "two_places"),
    "a taxi that goes elsewhere": (lambda: altered("leave_taxi", station="N"), "two_places"),
    "a journey without a taxi": (lambda: without("taxi"), "two_places"),
    "a train without a driver": (lambda: without("drive"), "no_driver"),
    "a train with only a passenger": (lambda: altered("drive", kind="ride"), "no_driver"),
    "a train that never left": (lambda: without("depart"), "no_driver"),
    "a train in the blockage": (blocked_for_longer, "through_blockage"),
    "a missing licence": (unlicensed, "licences"),
    "a change of trains in no time": (lost_stock_links, "min_connection"),
    "two taxis in a row": (second_taxi, "taxis"),
    "no canteens": (lambda: [e for e in true_log() if e.kind != "canteen"], "max_stretch"),
    "overtime": (lambda: altered("rules", detail=Rules(max_overtime=-11)), "max_overtime"),
    "a driver who never signed on": (lambda: without("sign_on"), "off_duty"),
    "a stranded driver at work": (sent_home_early, "off_duty"),
    "a cancelled train that runs": (lambda: altered("cancel", task="140/a"), "timetable"),
    "a change that was not logged": (lambda: altered("arrive", station="N"), "timetable"),
    "a driver who never signs off": (lambda: without("sign_off"), "incomplete"),
    "a task that vanishes": (lost_task, "incomplete"),
    "an empty log": (list, "incomplete"),
}


def test_a_true_log_passes():
    assert audit(true_log()) == ()


@pytest.mark.parametrize(("doctor", "fault"), DOCTORED.values(), ids=DOCTORED)
def test_a_doctored_log_is_caught(doctor, fault):
    assert fault in {finding.fault for finding in audit(doctor())}


@pytest.mark.parametrize(
    ("study", "record", "fault"),
    [
        (overrun_study(), "breach", "max_stretch"),
        (lasting(180), "stranded", "max_overtime"),
        (lasting(180, share=0.5), "let_through", "through_blockage"),
    ],
)
def test_an_exception_counts_only_if_it_was_recorded(study, record, fault):
    log = simulate(study, GiveUp()).events
    assert {finding.fault for finding in audit(e for e in log if e.kind != record)} == {fault}


def test_nobody_is_let_through_a_full_blockage():
    closure = first("blocked").detail
    permits = [Event(0, "let_through", e.train, detail=closure) for e in true_log() if e.train]
    assert {finding.fault for finding in audit(permits + blocked_for_longer())} == {
        "through_blockage"
    }
