"""What the agents share: the clock, the timetable in force, the platforms and the log."""

from collections import Counter, defaultdict
from typing import Protocol

import simpy

from rescheduler.model import Task
from scenarios.day import Day
from sim.events import Entry, Event

# The order of things within a minute, as fractions of it. News comes first, because a task that
# departs now is still open, as it is when a delay strikes. Arrivals precede departures, because a
# connection may take no time.
NEWS = 0.0
DELAYS = 0.125
ARRIVALS = 0.25
INSTANT_TASKS = 0.5
DEPARTURES = 0.75


class Traveller(Protocol):
    """A driver, as a train sees one."""

    place: str

    @property
    def drives(self) -> bool: ...

    def board(self, task: Task, minute: int) -> None: ...

    def alight(self, task: Task, minute: int) -> None: ...


class Railway:
    """The state of a running day that everyone can see."""

    def __init__(self, day: Day) -> None:
        self.day = day
        self.env = simpy.Environment()
        self.timetable = {task.id: task for task in day.tasks}
        self.stops = dict(day.stops)
        self.delays: Counter[str] = Counter()
        """How late each task runs in all. The timetable and the stops include it."""
        self.platforms: defaultdict[str, list[Traveller]] = defaultdict(list)
        """For each task, the drivers who are waiting for it."""
        self.rounds_of_orders = 0
        """How often the dispatcher has been through the drivers' orders."""
        self.canteens = frozenset(station.id for station in day.stations if station.canteen)
        self.taxis = {(taxi.origin, taxi.destination): taxi for taxi in day.taxis}
        self.events: list[Entry] = [
            Event(0, "timetable", detail=len(day.tasks)),
            Event(0, "rules", detail=day.rules),
            *(Event(0, "canteen", station=station) for station in sorted(self.canteens)),
        ]
        self.log = self.events.append

    @property
    def minute(self) -> int:
        return int(self.env.now)

    def until(self, moment: float) -> simpy.Timeout:
        """A wait for a moment, which ends at once if that has passed."""
        delay = moment - self.env.now
        return simpy.Timeout(self.env, delay if delay > 0 else 0)
