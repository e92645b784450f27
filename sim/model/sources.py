"""The SimPy processes that carry out a day's drawn events, and announce them to the agents."""

from collections.abc import Mapping
from functools import singledispatch
from heapq import heapify, heappop, heappush
from typing import NamedTuple

from simpy.events import ProcessGenerator

from scenarios.day.network import blocked_track
from scenarios.disruptions.absent_reserves import AbsentReserves
from scenarios.disruptions.blockages import (
    AnnouncedEnd,
    DrawnBlockage,
    News,
    ReplayedDay,
    announcements,
)
from scenarios.disruptions.news import HeldTrain, TrackReport
from scenarios.disruptions.reduced_timetable import Withdrawal
from scenarios.disruptions.sickness import SickCall
from scenarios.disruptions.train_delays import LateDepartures
from scenarios.disruptions.train_failures import TrainFailure
from sim.events import Closure, Event, HoldLimit
from sim.model.control import TrafficControl
from sim.model.drivers import Driver
from sim.model.knock_on import KnockOn
from sim.model.railway import DELAYS, NEWS, Railway


class Agents(NamedTuple):
    """Those whom an event can tell its news."""

    railway: Railway
    control: TrafficControl
    knock_on: KnockOn
    drivers: Mapping[str, Driver]


@singledispatch
def play(event: object, agents: Agents) -> ProcessGenerator:
    """The process of one event. Each type of event registers its own."""
    raise NotImplementedError(type(event))


@play.register
def _given(event: AbsentReserves | ReplayedDay, agents: Agents) -> ProcessGenerator:
    """These say how the day begins, so nothing is left to announce."""
    yield from ()


@play.register
def _sick_call(event: SickCall, agents: Agents) -> ProcessGenerator:
    railway = agents.railway
    yield railway.until(event.minute + NEWS)
    if (driver := agents.drivers.get(event.duty)) and driver.sick_since is None:
        driver.fall_sick()
        rounds = railway.rounds_of_orders
        if event.wait:
            yield railway.until(event.minute + event.wait + NEWS)
        if railway.rounds_of_orders == rounds:  # Any stage in the meantime has dealt with it.
            yield agents.control.inbox.put(event)


@play.register
def _train_trouble(
    event: TrainFailure | Withdrawal | HeldTrain, agents: Agents
) -> ProcessGenerator:
    yield agents.railway.until(event.minute + NEWS)
    yield agents.control.inbox.put(event)


@play.register
def _repair_crew(event: DrawnBlockage, agents: Agents) -> ProcessGenerator:
    """Close the track, announce each estimate, and open the track again."""
    railway, (number, disruption, duration) = agents.railway, event
    starts, ends = disruption.starts, disruption.starts + duration
    yield railway.until(starts + NEWS)
    closure = Closure(blocked_track(railway.day, disruption.sections), disruption.share)
    railway.log(Event(starts, "blocked", detail=closure))
    if disruption.restart is not None:
        railway.log(Event(starts, "restart", detail=disruption.restart))
    if disruption.hold:
        railway.log(Event(starts, "hold_limit", detail=HoldLimit(closure, disruption.hold)))
    for minute, estimate in announcements(disruption, duration):
        yield railway.until(minute + NEWS)
        railway.log(Event(minute, "estimate", detail=estimate))
        yield agents.control.inbox.put(News(number, disruption, estimate))
    yield railway.until(ends + NEWS)
    railway.log(Event(ends, "repaired", detail=closure))


@play.register
def _track_report(event: TrackReport, agents: Agents) -> ProcessGenerator:
    """Announce one row, and open the track at its end unless a later row has moved that."""
    railway, (minute, news, first) = agents.railway, event
    number, ends = news.number, news.estimate.ends
    yield railway.until(minute + NEWS)
    closure = Closure(blocked_track(railway.day, news.disruption.sections), 0.0)
    if first:
        railway.log(Event(minute, "blocked", detail=closure))
    elif railway.reported_ends.get(number, minute) > ends:
        railway.log(Event(minute, "reopening", detail=ends + (news.disruption.restart or 0)))
    if not first and number not in railway.reported_ends:
        return  # It is open already.
    railway.reported_ends[number] = ends
    railway.log(Event(minute, "estimate", detail=news.estimate))
    yield agents.control.inbox.put(news)
    yield railway.until(ends + NEWS)
    if railway.reported_ends.get(number) == ends:
        del railway.reported_ends[number]
        railway.log(Event(railway.minute, "repaired", detail=closure))
        yield agents.control.inbox.put(news._replace(estimate=AnnouncedEnd(ends, ends, None)))


@play.register
def _lateness(event: LateDepartures, agents: Agents) -> ProcessGenerator:
    """Let each delay strike when its task is about to leave, those of one minute together."""
    railway, (delays, wait) = agents.railway, event
    railway.log(Event(0, "wait_limit", detail=wait))
    timetable = railway.timetable
    due = [(timetable[name].departs, name) for name in delays]
    heapify(due)
    while due:
        minute, struck = due[0][0], {}
        yield railway.until(minute + DELAYS)
        while due and due[0][0] == minute:
            task = timetable.get(heappop(due)[1])
            if task and task.departs > minute:
                heappush(due, (task.departs, task.id))
            elif task:
                struck[task.id] = delays[task.id]
        if struck and agents.knock_on.spread(struck, wait):
            yield from agents.control.review()
