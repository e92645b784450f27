"""What a day's event table says of its blockages, its stages and its trains."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import polars as pl

from rescheduler import InputError
from rescheduler.common.clock import format_time, parse_time
from rescheduler.common.spreadsheet import FORMULA
from scenarios.day import Day, Stop
from scenarios.day.network import Section, network_of

_COLUMNS = ("time", "kind", "task", "detail", "driver")
_STOP = re.compile(r"(.+?) (\d+:\d\d)(?:, |$)", re.DOTALL)
_NEXT = re.compile(r"; next (.+?)(?:; requires |$)", re.DOTALL)


class LogEntry(NamedTuple):
    time: int
    task: str
    detail: str
    driver: str


@dataclass(frozen=True, slots=True)
class Outage:
    """A blockage as it turned out. It starts at t1, and its end is known at t2."""

    sections: frozenset[Section]
    """Between neighbouring stations, each with its ends in alphabetical order."""
    starts: int
    ends: int
    known_at: int | None
    partial: bool
    """Whether a share of the trains was let through."""


class DayLog:
    """The event table of a simulated day, read against the planned day."""

    def __init__(self, events: pl.DataFrame, day: Day) -> None:
        if not isinstance(events, pl.DataFrame) or not set(_COLUMNS) <= set(events.columns):
            raise InputError("must be a day's table of events, as events_table() gives", "events")
        self.day = day
        self._entries: defaultdict[str, list[LogEntry]] = defaultdict(list)
        text = pl.col(_COLUMNS).cast(pl.String).fill_null("")
        # In events.csv a quote stands before what a spreadsheet would take for a formula.
        escaped = text.str.starts_with("'") & text.str.slice(1).str.contains(FORMULA)
        table = events.select(pl.when(escaped).then(text.str.slice(1)).otherwise(text))
        for time, kind, task, detail, driver in table.iter_rows():
            if task and task not in day.stops:
                raise InputError(f"task {task!r} is not of the day {day.name}", "events")
            self._entries[kind].append(LogEntry(parse_time(time), task, detail, driver))
        self._arrivals = {entry.task: entry.detail for entry in self._entries["arrive"]}
        self._departures = {entry.task: entry.detail for entry in self._entries["depart"]}
        self.stages = [entry.time for entry in self._entries["reschedule"]]
        self.outages = self._outages()

    def tasks(self, *kinds: str) -> set[str]:
        return {entry.task for kind in kinds for entry in self._entries[kind]}

    def entries(self, kind: str) -> list[LogEntry]:
        return self._entries[kind]

    def withdrawn(self) -> set[str]:
        """The tasks that traffic control withdrew, and that did not run after all."""
        return self.tasks("cancel") - self._arrivals.keys() - self.tasks("uncovered", "lost")

    def waived(self) -> int:
        """What the stages charge for reinstated tasks without a driver, and the day does not."""
        return sum(int(entry.detail.split()[-1]) for entry in self._entries["unstaffed"])

    def losses(self) -> dict[str, int]:
        """What each task cost that lost its driver while a stage was being decided."""
        return {entry.task: int(entry.detail.split()[-1]) for entry in self._entries["lost"]}

    def service_cost(self) -> int:
        """The price of the day's lost train minutes."""
        return sum(int(entry.detail.split()[-1]) for entry in self._entries["lost_service"])

    def run(self, task: str) -> list[Stop]:
        """Where and when a task ran. The log holds departures, so running times are the plan's."""
        plan = pairwise(self.day.stops[task])
        running = {(a.station, b.station): b.arrives - a.departs for a, b in plan}
        running = {step[::-1]: minutes for step, minutes in running.items()} | running  # Way back.
        logged = _STOP.findall(self._arrivals.get(task, ""))
        stops = [Stop(station, parse_time(time), parse_time(time)) for station, time in logged]
        for index, (here, ahead) in enumerate(pairwise(stops[:-1]), 1):
            if (minutes := running.get((here.station, ahead.station))) is not None:
                stops[index] = replace(ahead, arrives=min(ahead.departs, here.departs + minutes))
        return stops

    def onward(self, task: str) -> str | None:
        """The task that the stock went on to."""
        match = _NEXT.search(self._departures.get(task, ""))
        return match[1] if match and match[1] in self._arrivals else None

    def _outages(self) -> list[Outage]:
        sections = network_of(self.day).traffic()
        repairs, estimates = list(self._entries["repaired"]), list(self._entries["estimate"])
        outages = []
        for starts, _, track, _ in self._entries["blocked"]:
            ends = _take(repairs, track, starts)
            if ends is None:
                raise InputError("a blockage is never repaired; the table is not whole", "events")
            known_at = _take(estimates, f"until {format_time(ends)} for certain", starts)
            steps, _, share = track.partition("; share ")
            closed = frozenset((a, b) for a, b in sections if f", {a}-{b}, " in f", {steps}, ")
            outages.append(Outage(closed, starts, ends, known_at, bool(share)))
        return outages


def _take(entries: list[LogEntry], detail: str, since: int) -> int | None:
    """Remove the first entry that says this, and return its time."""
    for entry in entries:
        if entry.detail == detail and entry.time >= since:
            entries.remove(entry)
            return entry.time
    return None
