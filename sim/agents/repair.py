"""The repair crew, who alone know how long a blockage will last."""

from typing import NamedTuple

import simpy
from simpy.events import ProcessGenerator

from rescheduler.clock import format_time
from scenarios import Disruption, blocked_track
from sim.agents.railway import NEWS, Railway
from sim.events import Closure, Event


class Estimate(NamedTuple):
    """What the repair crew says of a blockage."""

    ends: int
    at_worst: int
    next_news: int | None
    """When they will know more, or None if this is their last word."""

    def __str__(self) -> str:
        words = f"until {format_time(self.ends)}"
        if self.next_news is None:
            return f"{words} for certain"
        worst, news = format_time(self.at_worst), format_time(self.next_news)
        return f"{words}, at worst {worst}; more at {news}"


def repair_crew(
    railway: Railway, disruption: Disruption, duration: int, control: simpy.Store
) -> ProcessGenerator:
    """Close the track, and announce the estimates at t1 and the true end at t2."""
    starts, known_at = disruption.starts, disruption.known_at
    announcements = (
        (
            starts,
            Estimate(starts + disruption.optimistic, starts + disruption.pessimistic, known_at),
        ),
        (known_at, Estimate(starts + duration, starts + duration, None)),
    )
    yield railway.until(starts + NEWS)
    closure = Closure(blocked_track(railway.day, disruption.sections), disruption.share)
    railway.log(Event(starts, "blocked", detail=closure))
    railway.env.process(_repair(railway, closure, starts + duration))
    for minute, estimate in announcements:
        yield railway.until(minute + NEWS)
        railway.log(Event(minute, "estimate", detail=estimate))
        yield control.put((disruption, estimate))


def _repair(railway: Railway, closure: Closure, ends: int) -> ProcessGenerator:
    yield railway.until(ends + NEWS)
    railway.log(Event(ends, "repaired", detail=closure))
