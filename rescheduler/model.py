"""The rescheduling problem and its solution, as ``docs/background/model.md`` defines them.

All times are minutes since the service day's midnight.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from sys import intern
from typing import Literal, TypeAlias

PolicyName: TypeAlias = Literal["es", "wqr", "sqr", "hedge"]


@dataclass(frozen=True, slots=True)
class BreakTotal:
    """A duty that lasts more than ``over`` minutes needs ``minutes`` of breaks in all."""

    over: int
    minutes: int


@dataclass(frozen=True, slots=True)
class Rules:
    """The labour rules, in minutes. The last three are off unless they are stated."""

    min_connection: int = 10
    min_break: int = 30
    max_stretch: int = 330
    max_overtime: int = 60
    max_duty: int | None = None
    """The most minutes from a duty's start to its last arrival."""
    max_driving: int | None = None
    """The most minutes that a duty spends on its `Drive` legs."""
    break_totals: tuple[BreakTotal, ...] = ()

    def __post_init__(self) -> None:
        if isinstance(self.break_totals, list):
            object.__setattr__(self, "break_totals", tuple(self.break_totals))


@dataclass(frozen=True, slots=True)
class Costs:
    """What each departure from the plan is charged."""

    changed_duty: int = 400
    new_task: int = 50
    new_transfer: int = 1
    taxi: int = 1_000
    overtime_minute: int = 0
    stranded: int = 3_000
    cancel: int = 20_000
    cancel_round_trip: int = 3_000
    delay_minute: int = 200


@dataclass(frozen=True, slots=True)
class Station:
    """A place where drivers can change trains."""

    id: str
    canteen: bool = False
    name: str = ""
    """For people to read. Everything refers to a station by its id."""
    min_connection: int | None = None
    """Replaces the rule of that name for changes of train at this station."""


@dataclass(frozen=True, slots=True)
class Taxi:
    """A taxi connection, in one direction and door to door."""

    origin: str
    destination: str
    minutes: int


class _Checkable:
    """Holds a note that the object has passed a check. It is no field, so every copy lacks it."""

    __slots__ = ("_passed",)


@dataclass(frozen=True, slots=True)
class Task(_Checkable):
    """A piece of a train's run between two relief points."""

    id: str
    train: str
    origin: str
    destination: str
    departs: int
    arrives: int
    requires: frozenset[str] = frozenset()
    next: str | None = None
    min_turn: int = 0
    cancel_cost: int | None = None
    """Replaces the costs ``cancel`` and ``cancel_round_trip`` for this task."""

    @property
    def is_round_trip(self) -> bool:
        """Whether the task ends at the station where it begins."""
        return self.origin == self.destination

    def delayed(self, minutes: int) -> "Task":
        """The same task, departing and arriving so many minutes later."""
        return replace(self, departs=self.departs + minutes, arrives=self.arrives + minutes)


@dataclass(frozen=True, slots=True)
class Drive:
    """A leg at the controls of a task."""

    task: str


@dataclass(frozen=True, slots=True)
class Ride:
    """A leg as a passenger on a task, which the literature calls deadheading."""

    task: str


@dataclass(frozen=True, slots=True)
class TaxiTrip:
    """A leg by taxi."""

    origin: str
    destination: str
    departs: int


Leg: TypeAlias = Drive | Ride | TaxiTrip
"""One step of a duty: driving a task, riding one as a passenger, or taking a taxi."""
Legs: TypeAlias = tuple[Leg, ...]
"""The legs of a duty or of a completion, in order of time."""
Timetable: TypeAlias = Mapping[str, Task]
"""The tasks that run, by their ids."""

Changes: TypeAlias = Mapping[str, Task | None]
"""What becomes of each changed task: its new version, or None if it is cancelled."""


@dataclass(frozen=True, slots=True)
class Duty(_Checkable):
    """One driver's day. Without ``licences`` the driver may drive everything."""

    id: str
    base: str
    starts: int
    ends: int
    legs: Legs = ()
    licences: frozenset[str] | None = None
    reserve: bool = False
    latest_end: int | None = None
    """A time that the last arrival must not pass, such as for the rest before the next duty."""
    ends_at: str | None = None
    """The station where the duty ends, if that is not its base."""

    @property
    def end_station(self) -> str:
        """The station where the duty ends."""
        return self.base if self.ends_at is None else self.ends_at

    def may_drive(self, task: Task) -> bool:
        """Whether the driver has every licence that the task requires."""
        return self.licences is None or task.requires <= self.licences


@dataclass(frozen=True, slots=True, repr=False)
class Scenario:
    """One way in which the timetable may change again, on top of the problem's changes."""

    name: str
    changes: Changes
    probability: float | None = None

    def __repr__(self) -> str:
        chance = "" if self.probability is None else f", probability {self.probability}"
        return f"<Scenario {self.name!r}: {len(self.changes)} changes{chance}>"


@dataclass(frozen=True, slots=True)
class Outlook:
    """The ways in which the disruption may go on. Which one holds is learnt at ``known_at``."""

    known_at: int
    scenarios: tuple[Scenario, ...]
    forecast: tuple[Scenario, ...] = ()
    """Further scenarios, which `hedge` weighs but no policy is bound to be robust against."""

    @property
    def weighted(self) -> tuple[Scenario, ...]:
        """The scenarios with a chance. The rest of it goes to no further change.

        If none states a probability, each is as likely as no change.
        """
        every = self.scenarios + self.forecast
        if all(scenario.probability is None for scenario in every):
            return tuple(replace(one, probability=1 / (len(every) + 1)) for one in every)
        return tuple(scenario for scenario in every if scenario.probability)


def apply_changes(timetable: Timetable, changes: Changes) -> dict[str, Task]:
    """The tasks that still run after the changes."""
    adjusted = dict(timetable)
    for task_id, task in changes.items():
        if task is None:
            adjusted.pop(task_id, None)
        elif task_id in adjusted:
            adjusted[task_id] = task
    return adjusted


@dataclass(frozen=True, slots=True)
class Turn:
    """Where and when a task reverses short of a blockage. It only informs the driver's orders."""

    station: str
    """The station's name, since it need not be a relief point."""
    arrives: int
    departs: int
    train: str = ""
    """The train in whose path it runs back, if any."""


@dataclass(frozen=True, repr=False)
class Problem:
    """A crew plan, and changes to its timetable that call for rescheduling at ``now``."""

    now: int
    stations: tuple[Station, ...]
    tasks: tuple[Task, ...]
    duties: tuple[Duty, ...]
    taxis: tuple[Taxi, ...] = ()
    changes: Changes = field(default_factory=dict)
    outlook: Outlook | None = None
    rules: Rules = Rules()
    costs: Costs = Costs()
    tie_seed: int = 0
    """Is added to the solver's seed. By it a study gives all policies a day's tie-breaks."""
    turns: Mapping[str, Turn] = field(default_factory=dict, compare=False)
    """By task, as far as they are known."""

    def __repr__(self) -> str:
        sizes = f"{len(self.tasks)} tasks, {len(self.duties)} duties, {len(self.changes)} changes"
        return f"<Problem: {sizes}>"

    def __hash__(self) -> int:
        # Hashing the lists would take far longer than comparing them, as they share their items.
        return hash((self.now, self.tie_seed, len(self.tasks), len(self.changes)))

    @cached_property
    def planned(self) -> Timetable:
        """The tasks before the changes, by id."""
        return {task.id: task for task in self.tasks}

    @cached_property
    def timetable(self) -> Timetable:
        """The adjusted timetable: the tasks that run, by id."""
        return apply_changes(self.planned, self.changes)

    @cached_property
    def open_tasks(self) -> Timetable:
        """The tasks of the adjusted timetable that have not left yet."""
        return {task.id: task for task in self.timetable.values() if task.departs >= self.now}

    @cached_property
    def scenarios(self) -> tuple[Scenario, ...]:
        """The outlook's scenarios, which are none without an outlook."""
        return self.outlook.scenarios if self.outlook else ()

    @cached_property
    def critical(self) -> frozenset[str]:
        """The tasks that some scenario changes."""
        return frozenset(task for scenario in self.scenarios for task in scenario.changes)

    @cached_property
    def canteens(self) -> frozenset[str]:
        """The ids of the stations where a driver can take a meal break."""
        return frozenset(station.id for station in self.stations if station.canteen)

    @cached_property
    def station_names(self) -> Mapping[str, str]:
        """What to call each station. Its id stands in for a name, and tells namesakes apart."""
        names = {station.id: station.name or station.id for station in self.stations}
        uses = Counter(names.values())
        return {key: name if uses[name] == 1 else f"{name} ({key})" for key, name in names.items()}

    @cached_property
    def taxi_minutes(self) -> Mapping[tuple[str, str], int]:
        """The minutes that each taxi takes, by origin and destination."""
        return {(taxi.origin, taxi.destination): taxi.minutes for taxi in self.taxis}

    @cached_property
    def planned_transfers(self) -> frozenset[tuple[str, str]]:
        """The pairs of tasks that are in a row in some duty."""
        return frozenset(
            (first.task, second.task)
            for duty in self.duties
            for first, second in pairwise(duty.legs)
            if not isinstance(first, TaxiTrip) and not isinstance(second, TaxiTrip)
        )

    @cached_property
    def _connections(self) -> Mapping[str, int]:
        return {s.id: s.min_connection for s in self.stations if s.min_connection is not None}

    @cached_property
    def _conditions(self) -> str:
        """All that a duty's legality depends on, apart from the duty, its tasks and ``now``."""
        stations = sorted(self.canteens), sorted(self._connections.items())
        return intern(repr((self.rules, stations, sorted(self.taxi_minutes.items()))))

    @cached_property
    def _fixed_counts(self) -> Mapping[str, int]:
        return {duty.id: self.count_before(duty.legs, self.now) for duty in self.duties}

    def count_before(self, legs: Legs, time: int) -> int:
        """How many leading legs depart before a time."""
        timetable, planned = self.timetable, self.planned
        for count, leg in enumerate(legs):
            if isinstance(leg, TaxiTrip):
                departs = leg.departs
            else:
                departs = (timetable.get(leg.task) or planned[leg.task]).departs
            if departs >= time:
                return count
        return len(legs)

    def fixed_legs(self, duty: Duty) -> Legs:
        """The legs that departed before ``now``."""
        return duty.legs[: self._fixed_counts[duty.id]]

    def planned_rest(self, duty: Duty) -> Legs:
        """The legs after the fixed ones."""
        return duty.legs[self._fixed_counts[duty.id] :]

    def min_connection(self, station: str) -> int:
        """The minutes that a change of train needs at a station."""
        return self._connections.get(station, self.rules.min_connection)

    def latest_end(self, duty: Duty) -> int:
        """The time that a duty's last arrival must not pass, by all the rules together."""
        latest = duty.ends + self.rules.max_overtime
        if self.rules.max_duty is not None:
            latest = min(latest, duty.starts + self.rules.max_duty)
        return latest if duty.latest_end is None else min(latest, duty.latest_end)

    def cancel_cost(self, task: Task) -> int:
        """The cost of leaving a task without a driver."""
        if task.cancel_cost is not None:
            return task.cancel_cost
        return self.costs.cancel_round_trip if task.is_round_trip else self.costs.cancel


@dataclass(frozen=True, slots=True, repr=False)
class Solution:
    """A schedule. A duty that it does not name keeps its planned rest."""

    completions: Mapping[str, Legs] = field(default_factory=dict)
    stranded: frozenset[str] = frozenset()
    cancelled: frozenset[str] = frozenset()
    delays: Mapping[str, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # Callers pass lists and sets, and a list of legs would never equal its planned rest.
        completions = {duty: tuple(legs) for duty, legs in self.completions.items()}
        object.__setattr__(self, "completions", completions)
        object.__setattr__(self, "stranded", frozenset(self.stranded))
        object.__setattr__(self, "cancelled", frozenset(self.cancelled))
        # NumPy's numbers become Python's own, which JSON can hold.
        delays = {
            task: n.tolist() if hasattr(n, "tolist") else n for task, n in self.delays.items()
        }
        object.__setattr__(self, "delays", delays)

    def __repr__(self) -> str:
        return (
            f"<Solution: {len(self.completions)} completions, {len(self.stranded)} stranded,"
            f" {len(self.cancelled)} cancelled, {len(self.delays)} delays>"
        )

    def completion(self, problem: Problem, duty: Duty) -> Legs:
        """What the duty does after its fixed legs."""
        if duty.id in self.stranded:
            return ()
        legs = self.completions.get(duty.id)
        return problem.planned_rest(duty) if legs is None else legs
