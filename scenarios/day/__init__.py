"""A railway's planned day: its network, its timetable and its crew plan."""

import datetime
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from hashlib import sha256
from operator import attrgetter, is_

from rescheduler import Costs, Drive, Duty, InputError, Problem, Rules, Station, Task, Taxi
from rescheduler.common.values import MAX_SEED, whole

MAX_BUFFER = 120
MIN_TURN = 5
"""The minutes that a train needs to reverse, unless its timetable shows that it takes fewer."""

_latest: list[tuple[tuple[object, ...], str]] = []
"""The parts of the day that `digest` saw last, and their digest."""


@dataclass(frozen=True, slots=True)
class Place:
    """A station of the network, however small."""

    id: str
    name: str
    latitude: float
    longitude: float
    relief: bool = False
    """Whether tasks begin and end here, so that drivers can change."""
    canteen: bool = False
    base: bool = False
    turns: frozenset[str] = frozenset()
    """The categories of train that can turn here short of a blockage."""
    min_connection: int | None = None
    """Replaces the rule of that name for changes of train at this station."""


@dataclass(frozen=True, slots=True)
class Stop:
    """A train at a station on its way, in minutes since midnight."""

    station: str
    arrives: int
    departs: int
    calls: bool = True
    """False where the train runs through."""

    def delayed(self, minutes: int) -> "Stop":
        """The same stop, so many minutes later."""
        return replace(self, arrives=self.arrives + minutes, departs=self.departs + minutes)


@dataclass(frozen=True, slots=True)
class Service:
    """What kind of train a train is."""

    series: str
    """The line. Its trains in the two directions can take over each other's paths."""
    category: str
    """For instance ``intercity`` or ``stopping``."""


@dataclass(frozen=True, slots=True)
class Trip:
    """Where a task stands in the GTFS feed that it came from, by the feed's own ids."""

    trip_id: str
    first_stop_id: str = ""
    last_stop_id: str = ""
    service_id: str = ""
    coupled: frozenset[str] = frozenset()
    """The other trips that run in the same train here."""


@dataclass(frozen=True, slots=True, order=True)
class Count:
    """How many passengers get on and off a train at a station."""

    train: str
    station: str
    on: float
    off: float


@dataclass(frozen=True, slots=True)
class Staffing:
    """What kind of crew plan is wanted, beyond the day's own rules."""

    length: int = 480
    """The usual minutes of a duty. One may be up to 70 minutes longer if that saves a driver."""
    longest: int = 720
    """The minutes that no duty exceeds. Only tasks that no usual duty can cover come near it."""
    reserves: int | None = None
    """How many reserve duties. By default, one for every eleven duties or part of that."""
    licences: Mapping[str, frozenset[str]] | None = None
    """What the drivers of each base hold. Those of a base left out may drive everything."""
    buffer: int = 5
    """The minutes that a change of train gets on top of ``min_connection``.

    The buffer is dropped only for tasks that would otherwise have no driver.
    """
    seed: int = 0
    """Chooses one of many equally plausible plans."""
    longest_wait: int = 180
    """The most minutes between two legs, unless a task would otherwise have no driver."""
    least_paid: int = 240
    """A duty with less work lasts this many minutes all the same, and is paid for them."""
    driver_change: int = 25
    """The penalty, in paid minutes, for a change of driver in the middle of a train's run."""

    def __post_init__(self) -> None:
        if not 60 <= self.length <= 1440:
            raise InputError(f"must be from 60 to 1440 minutes, not {self.length}", "length")
        if not self.length <= self.longest <= 2880:
            cause = f"must be from {self.length} to 2880 minutes, not {self.longest}"
            raise InputError(cause, "longest")
        if self.reserves is not None and not 0 <= self.reserves <= 10_000:
            raise InputError(f"must be from 0 to 10,000, not {self.reserves}", "reserves")
        object.__setattr__(self, "buffer", whole(self.buffer, "buffer", 0, MAX_BUFFER))
        object.__setattr__(self, "seed", whole(self.seed, "seed", 0, MAX_SEED))
        for key, most in {"longest_wait": 2880, "least_paid": 1440, "driver_change": 1440}.items():
            object.__setattr__(self, key, whole(getattr(self, key), key, 0, most))


@dataclass(frozen=True, slots=True, repr=False)
class Generated:
    """Duties that the crew planner made, and what it was asked for."""

    duties: tuple[Duty, ...]
    staffing: Staffing
    rules: Rules
    built_in: bool = False


@dataclass(frozen=True, repr=False)
class Day:
    """One service day as it was planned."""

    name: str
    places: Mapping[str, Place]
    tasks: tuple[Task, ...]
    stops: Mapping[str, tuple[Stop, ...]]
    """For each task, every station along its track from its origin to its destination.

    The first and the last stop have the task's own time as both arrival and departure.
    """
    services: Mapping[str, Service]
    """For each train, its series and category."""
    taxis: tuple[Taxi, ...] = ()
    duties: tuple[Duty, ...] = ()
    rules: Rules = Rules()
    costs: Costs = Costs()
    date: datetime.date | None = None
    trips: Mapping[str, Trip] = field(default_factory=dict)
    """For each task that came from a GTFS feed, its piece of a trip."""
    left_out: tuple[str, ...] = ()
    """The tasks that a study has taken out of this day, since no duty drives them."""
    _generated: Generated | None = field(default=None, compare=False)
    _feed: bytes = field(default=b"", compare=False)
    """A `FeedExcerpt` as JSON, which is parsed only when TODS needs it."""
    schematic: bool = False
    """Whether the places' positions were computed from the track, because real ones are missing."""
    passengers: tuple[Count, ...] = ()

    def __repr__(self) -> str:
        return f"<Day {self.name}: {len(self.tasks)} tasks, {len(self.duties)} duties>"

    @cached_property
    def stations(self) -> tuple[Station, ...]:
        """The relief points, as the rescheduler sees them."""
        relief = (place for place in self.places.values() if place.relief)
        return tuple(Station(p.id, p.canteen, p.name, p.min_connection) for p in relief)

    @cached_property
    def driven(self) -> frozenset[str]:
        """The tasks that some duty drives."""
        return frozenset(leg.task for d in self.duties for leg in d.legs if isinstance(leg, Drive))

    @property
    def generated(self) -> Generated | None:
        """How the planner made the duties. None if they are a railway's own, or were replaced."""
        made = self._generated
        return made if made and made.duties == self.duties else None

    def min_connection(self, station: str) -> int:
        """The minutes that a change of train needs at a station."""
        own = self.places[station].min_connection
        return self.rules.min_connection if own is None else own

    def as_problem(self) -> Problem:
        """The undisturbed day at minute 0, so that the checker can check its crew plan."""
        return Problem(0, self.stations, self.tasks, self.duties, self.taxis, rules=self.rules)


def can_follow(task: Task, onward: Task) -> bool:
    """Whether ``onward`` leaves from where the task ends, and not before it arrives."""
    return onward.origin == task.destination and onward.departs >= task.arrives


def in_order(tasks: Iterable[Task]) -> list[Task]:
    """Tasks sorted by time. The result does not depend on the order of the input."""
    ordered = sorted(tasks, key=lambda task: (task.departs, task.arrives, task.id))
    instant = {task.id: task for task in ordered if task.departs == task.arrives}

    def followers(task: Task) -> int:
        """How many tasks of 0 minutes follow this one on its stock, within the same minute."""
        seen = {task.id}
        while (onward := instant.get(task.next or "")) and onward.id not in seen:
            if onward.departs != task.departs:
                break
            seen.add((task := onward).id)
        return len(seen) - 1

    if instant:
        ordered.sort(key=lambda task: (task.departs, task.arrives, -followers(task)))
    return ordered


def sorted_day(day: Day) -> Day:
    """The same day with its rows in a fixed order, so that no result depends on theirs."""
    return replace(
        day,
        places=dict(sorted(day.places.items())),
        tasks=tuple(in_order(day.tasks)),
        taxis=tuple(sorted(day.taxis, key=lambda taxi: (taxi.origin, taxi.destination))),
        duties=tuple(sorted(day.duties, key=lambda duty: duty.id)),
    )


def digest(day: Day) -> str:
    """A digest of the network, the timetable, the duties and any counts, in whatever order."""
    # The days of a sweep differ only in rules and costs, and share these very objects.
    parts = (day.places, day.tasks, day.stops, day.services, day.taxis, day.duties, day.passengers)
    for known, text in _latest:
        if all(map(is_, known, parts)):
            return text
    day = sorted_day(day)
    stops = [day.stops.get(task.id) for task in day.tasks]
    services = [day.services.get(task.train) for task in day.tasks]
    content = [list(day.places.values()), day.tasks, stops, services, day.taxis, day.duties]
    if day.passengers:
        content.append(
            [(c.train, c.station, float(c.on), float(c.off)) for c in sorted(day.passengers)]
        )
    text = sha256(json.dumps(content, default=_plain).encode()).hexdigest()
    _latest[:] = [(parts, text)]
    return text


def _plain(value: object) -> object:
    if isinstance(value, frozenset):
        return sorted(value)
    return type(value).__name__, attrgetter(*getattr(value, "__slots__", ()))(value)
