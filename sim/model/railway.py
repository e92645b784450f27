"""What the agents share: the planned day, the clock, the timetable in force and the log."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import floor
from operator import attrgetter
from typing import Any, NamedTuple, Protocol, TypeAlias, TypeVar
from weakref import WeakKeyDictionary

import simpy
from simpy.events import ProcessGenerator

from rescheduler import Task, Turn
from scenarios.day import Day
from scenarios.day.network import TrackNetwork, network_of
from sim.events import Entry, Event

Run: TypeAlias = list[Task]
"""The tasks ahead of one train, with the next one last."""

_T = TypeVar("_T")
_IN_ORDER = attrgetter("departs", "arrives")

# The order of things within a minute, as fractions of it. News comes first, because a task that
# departs now is still open, as it is when a delay strikes. Arrivals precede departures, because a
# connection may take no time.
NEWS = 0.0
DELAYS = 0.125
ARRIVALS = 0.25
INSTANT_TASKS = 0.5
DEPARTURES = 0.75


class Plan(NamedTuple):
    """A day's tasks. Whoever wants to change a part makes a copy."""

    timetable: dict[str, Task]
    order: Mapping[str, int]
    """For each task, its position in the day's list."""
    runs: tuple[Run, ...]
    working: dict[str, int]
    """For each task, the position of its run."""


_PLANS: WeakKeyDictionary[TrackNetwork, Plan] = WeakKeyDictionary()


def plan_of(day: Day) -> Plan:
    """The day's plan, which is kept for as long as the day is."""
    network = network_of(day)
    if network not in _PLANS:
        _PLANS[network] = _lay_out(day)
    return _PLANS[network]


def _lay_out(day: Day) -> Plan:
    # A national day waits mostly for memory. So equal values become one object, and tasks are
    # made in the order in which they will be read.
    shared = _Shared()
    tasks = {task.id: shared.task(task) for task in sorted(day.tasks, key=_IN_ORDER)}
    timetable = {task.id: tasks[task.id] for task in day.tasks}
    by_train = defaultdict(list)
    for task in timetable.values():
        by_train[task.train].append(task)
    runs = tuple(run for own in by_train.values() for run in runs_of(own))
    working = {task.id: position for position, run in enumerate(runs) for task in run}
    order = {name: position for position, name in enumerate(timetable)}
    return Plan(timetable, order, runs, working)


class _Shared:
    """Copies in which equal names and equal sets of licences are the same object."""

    def __init__(self) -> None:
        self._seen: dict[Any, Any] = {}

    def task(self, task: Task) -> Task:
        return replace(
            task,
            id=self._one(task.id),
            origin=self._one(task.origin),
            destination=self._one(task.destination),
            requires=self._one(task.requires),
            next=self._one(task.next),
        )

    def _one(self, value: _T) -> _T:
        first: _T = self._seen.setdefault(value, value)
        return first


def runs_of(tasks: list[Task]) -> Iterator[Run]:
    """Some tasks of one train, dealt to as much stock as they need."""
    while tasks:
        run, tasks = take_on(tasks, free=0)
        yield run


def take_on(tasks: list[Task], free: int) -> tuple[Run, list[Task]]:
    """The tasks that stock can work from a minute on, and those that other stock must.

    A train that turns at a blockage may still be on its way back when its number is due
    to leave from the far side.
    """
    taken, left_over = [], []
    for task in sorted(tasks, key=_IN_ORDER):
        if task.departs < free:
            left_over.append(task)
        else:
            taken.append(task)
            free = task.arrives
    return taken[::-1], left_over


class Traveller(Protocol):
    """A driver, as a train sees one."""

    place: str
    drives: bool

    def board(self, task: Task, minute: int) -> None: ...

    def alight(self, task: Task, minute: int) -> None: ...


class Railway:
    """The state of a running day that everyone can see."""

    def __init__(self, day: Day) -> None:
        self.day, self.plan = day, plan_of(day)
        self.env = simpy.Environment()
        self.timetable = self.plan.timetable.copy()
        self.stops = dict(day.stops)
        self.takeovers: Mapping[str, str] = {}
        """For a task that turns, the opposite task in whose path it runs back."""
        self.changed: set[str] = set()
        """The tasks whose timetable or stops may differ from the plan."""
        self.delays: Counter[str] = Counter()
        """How late each task runs in all. The timetable and the stops include it."""
        self.held: Counter[str] = Counter()
        """How long each task waits in front of blockages."""
        self.driverless: set[str] = set()
        """The tasks that are cancelled for want of a driver."""
        self.unstaffed: set[str] = set()
        """The tasks that a restart offered in vain. They stay withdrawn."""
        self.reported_ends: dict[int, int] = {}
        """When each blockage in a table of news ends, by its latest row."""
        self.platforms: defaultdict[str, list[Traveller]] = defaultdict(list)
        """For each task, the drivers who are waiting for it."""
        self.taxis_due: set[int] = set()
        """The minutes in which a taxi arrives."""
        self.rounds_of_orders = 0
        """How often the dispatcher has been through the drivers' orders."""
        self.canteens = frozenset(station.id for station in day.stations if station.canteen)
        self.taxis = {(taxi.origin, taxi.destination): taxi for taxi in day.taxis}
        self.events: list[Entry] = [
            Event(0, "timetable", detail=len(day.tasks)),
            Event(0, "rules", detail=day.rules),
            *(Event(0, "canteen", station=station) for station in sorted(self.canteens)),
            *(
                Event(0, "min_connection", station=station.id, detail=station.min_connection)
                for station in day.stations
                if station.min_connection is not None
            ),
        ]
        self.log = self.events.append
        self._timeouts: dict[float, simpy.Timeout] = {}
        self._loops: list[ProcessGenerator] = []

    def serve(self, loop: ProcessGenerator) -> None:
        """Start a process that waits for messages until the day is over."""
        self._loops.append(loop)
        self.env.process(loop)

    def run(self) -> None:
        """Simulate the day. Ending the loops then frees the agents without a garbage collection."""
        self.env.run()
        for loop in self._loops:
            loop.close()

    @property
    def minute(self) -> int:
        return floor(self.env.now)

    def turns(self) -> dict[str, Turn]:
        """Where the tasks reverse that have been turned, and have yet to arrive."""
        found = {}
        for name in self.changed & self.timetable.keys():
            task, stops = self.timetable[name], self.stops[name]
            if task.is_round_trip and task.arrives >= self.minute:
                for before, here, after in zip(stops, stops[1:], stops[2:], strict=False):
                    if before.station == after.station:
                        station = self.day.places[here.station].name or here.station
                        found[name] = Turn(station, here.arrives, here.departs, self._back_as(name))
        return found

    def _back_as(self, name: str) -> str:
        """The train in whose path a task runs back, unless that train has been restarted."""
        other = self.plan.timetable.get(self.takeovers.get(name, ""))
        running = other and self.timetable.get(other.id)
        return "" if not other or (running and not running.is_round_trip) else other.train

    def until(self, moment: float) -> simpy.Timeout:
        """A wait for a moment, which ends at once if that has passed.

        All who wait for the same moment share a timeout, and wake in the order that they came.
        """
        timeout = self._timeouts.get(moment)
        if timeout is None or timeout.callbacks is None:
            delay = moment - self.env.now
            if delay <= 0:
                return simpy.Timeout(self.env, 0)
            timeout = self._timeouts[moment] = simpy.Timeout(self.env, delay)
        return timeout
