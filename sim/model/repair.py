"""The repair crew, who alone know how long a blockage will last."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import simpy
from simpy.events import ProcessGenerator

from rescheduler.common.clock import format_time
from scenarios import Blockage, Disruption
from scenarios.day.network import blocked_track
from sim.events import Closure, Event, HoldLimit
from sim.model.railway import NEWS, Railway


class AnnouncedEnd(NamedTuple):
    """What the repair crew says of a blockage."""

    ends: int
    at_worst: int
    next_news: int | None
    """When they will know more, or None if this is their last word."""
    outlasts: int = 0
    """The earlier estimate that this one gives up."""

    def __str__(self) -> str:
        words = f"until {format_time(self.ends)}"
        if self.next_news is None:
            return f"{words} for certain"
        worst, news = format_time(self.at_worst), format_time(self.next_news)
        return f"{words}, at worst {worst}; more at {news}"


class News(NamedTuple):
    """An estimate for one of the day's blockages, which are numbered."""

    number: int
    disruption: Disruption
    estimate: AnnouncedEnd

    def until(self, ends: int) -> Blockage:
        """The blockage with this end. No train is held for an end that is only an estimate."""
        disruption = self.disruption
        blockage = disruption.blockage(ends - disruption.starts)
        estimated = ends < disruption.starts + disruption.pessimistic and ends in _estimated_ends(
            disruption
        )
        return replace(blockage, hold=0) if estimated else blockage


def announcements(disruption: Disruption, duration: int) -> Iterator[tuple[int, AnnouncedEnd]]:
    """When the crew say what.

    Each step tells them whether their estimate will hold. If it will, or the step is their last,
    they know the true end. Otherwise they move on to an estimate that owes nothing to the truth.
    """
    minute, outlasts = disruption.starts, 0
    at_worst, truth = minute + disruption.pessimistic, minute + duration
    for ends in _estimated_ends(disruption):
        news = ends - disruption.notice
        yield minute, AnnouncedEnd(ends, at_worst, news, outlasts)
        minute, outlasts = news, ends
        if truth <= ends:
            break
    # Track that is open again is news at once.
    yield min(minute, truth), AnnouncedEnd(truth, truth, None)


def _estimated_ends(disruption: Disruption) -> list[int]:
    """From the optimistic end towards the pessimistic one, in equal steps."""
    first, steps = disruption.starts + disruption.optimistic, disruption.steps
    spread = disruption.pessimistic - disruption.optimistic
    return sorted({first + step * spread // steps for step in range(steps)})


def repair_crew(
    railway: Railway, number: int, disruption: Disruption, duration: int, control: simpy.Store
) -> ProcessGenerator:
    """Close the track, announce each estimate, and open the track again."""
    starts, ends = disruption.starts, disruption.starts + duration
    yield railway.until(starts + NEWS)
    closure = Closure(blocked_track(railway.day, disruption.sections), disruption.share)
    railway.log(Event(starts, "blocked", detail=closure))
    if disruption.hold:
        railway.log(Event(starts, "hold_limit", detail=HoldLimit(closure, disruption.hold)))
    for minute, estimate in announcements(disruption, duration):
        yield railway.until(minute + NEWS)
        railway.log(Event(minute, "estimate", detail=estimate))
        yield control.put(News(number, disruption, estimate))
    yield railway.until(ends + NEWS)
    railway.log(Event(ends, "repaired", detail=closure))
