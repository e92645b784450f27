"""A problem as arrays. Open tasks are numbered in order of departure, duties as they are listed."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, lru_cache
from itertools import count, repeat
from typing import Any, NamedTuple

import numpy as np

from rescheduler.colgen.columns import HOME, NO_TAXI, Columns, Hop
from rescheduler.common.compiled import NONE, Flags, Floats, Ints, Records, record
from rescheduler.common.duty_rules import is_broken
from rescheduler.common.validation import validate
from rescheduler.model import (
    Changes,
    Drive,
    Duty,
    Leg,
    Legs,
    Problem,
    Ride,
    Scenario,
    Task,
    TaxiTrip,
)
from rescheduler.pricing.bridge import Timetables
from rescheduler.pricing.order import in_order, in_seeded_order
from rescheduler.pricing.position import ANY_TASK, NEVER, POSITION, RESOURCES, RUN, RuleSet

TAXI = record(origin=np.int32, destination=np.int32, minutes=np.int32)
BREAK_TOTAL = record(over=np.int32, minutes=np.int32)
DRIVER = record(
    **RESOURCES, base=np.int32, home=np.int32, starts=np.int32, ends=np.int32, latest_end=np.int32
)
"""A duty, and its position after the fixed legs. It ends at the station ``home``."""


class Licences(NamedTuple):
    allowed: Flags
    """``[holding, requirement]``."""
    holdings: Ints
    """For each duty."""
    requirements: Ints
    """For each task."""
    lasting_requirements: Ints
    """For each task, with what it comes to require in any scenario."""


def tabulate_licences(problem: Problem, tasks: Sequence[Task]) -> Licences:
    held: dict[frozenset[str] | None, int] = defaultdict(count().__next__)
    required: dict[frozenset[str], int] = defaultdict(count().__next__)
    holdings = np.array([held[duty.licences] for duty in problem.duties], np.int64)
    requirements = np.array([required[task.requires] for task in tasks], np.int64)
    lasting, critical = requirements.copy(), problem.critical
    at_risk = [number for number, task in enumerate(tasks) if task.id in critical]
    lasting[at_risk] = [required[_lasting(problem, tasks[number])] for number in at_risk]
    allowed = [[has is None or needs <= has for needs in required] for has in held]
    table = np.array(allowed, np.bool_).reshape(len(held), len(required))
    return Licences(table, holdings, requirements, lasting)


def _lasting(problem: Problem, task: Task) -> frozenset[str]:
    if not problem.outlook or task.departs < problem.outlook.known_at:
        return task.requires
    versions = (scenario.changes.get(task.id) for scenario in problem.scenarios)
    return task.requires.union(*(version.requires for version in versions if version))


def tables_for(problem: Problem, seed: int) -> "Tables":
    """The tables of a problem, validated and in seeded order. They must not be changed."""
    validate(problem)
    return _shared_tables(in_seeded_order(problem, seed))


class Tables:
    """The numbers that stand for a problem's names, and the arrays that use them."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.tasks = in_order(problem)
        self.task_number = {task.id: number for number, task in enumerate(self.tasks)}
        self.station_number = {station.id: n for n, station in enumerate(problem.stations)}
        self.taxis = sorted(problem.taxis, key=lambda taxi: self.station_number[taxi.origin])
        self.taxi_number = {(t.origin, t.destination): n for n, t in enumerate(self.taxis, 1)}
        self.runs: Records = self._runs(self.tasks)
        self.drivers: Records = np.array([self._driver(duty) for duty in problem.duties], DRIVER)
        self.licences = tabulate_licences(problem, self.tasks)

    @cached_property
    def railway(self) -> RuleSet:
        number, rules = self.station_number, self.problem.rules
        rows = [
            (number[taxi.origin], number[taxi.destination], taxi.minutes) for taxi in self.taxis
        ]
        taxis = np.array([(NONE, NONE, 0), *rows], TAXI)
        first_taxi = np.searchsorted(taxis["origin"], np.arange(len(number) + 1))
        return RuleSet(
            np.array([self.problem.min_connection(name) for name in number], np.int64),
            rules.min_break,
            rules.max_stretch,
            np.array([(total.over, total.minutes) for total in rules.break_totals], BREAK_TOTAL),
            np.array([station.canteen for station in self.problem.stations], np.bool_),
            taxis,
            first_taxi,
        )

    @cached_property
    def broken(self) -> Flags:
        """The duties whose planned rest is no longer legal, as the checker finds."""
        return np.array([is_broken(self.problem, duty) for duty in self.problem.duties], np.bool_)

    @cached_property
    def reserves(self) -> Ints:
        return np.flatnonzero([duty.reserve for duty in self.problem.duties])

    @cached_property
    def cancel_costs(self) -> Floats:
        return np.fromiter(map(self.problem.cancel_cost, self.tasks), np.float64)

    @cached_property
    def plan(self) -> Columns:
        """Each duty's planned rest, as far as its trains and taxis run."""
        rests = [self.hops(self.problem.planned_rest(duty)) for duty in self.problem.duties]
        return Columns.of(range(len(rests)), [0] * len(rests), rests)

    @cached_property
    def transfers(self) -> Ints:
        """The planned transfers onto open tasks, as rows of tail and head.

        Tails past the last task stand for the duties that come from the transfer's first task.
        """
        arriving: dict[str | None, list[int]] = defaultdict(list)
        for duty, task in enumerate(self.last_fixed_tasks, len(self.tasks)):
            if task:
                arriving[task.id].append(duty)
        # All legs in one row, with None for a taxi and between two duties.
        duties = self.problem.duties
        names = [getattr(leg, "task", None) for duty in duties for leg in (*duty.legs, None)]
        numbers = _looked_up(names, self.task_number)
        steps = np.column_stack((numbers[:-1], numbers[1:]))
        onto_open, from_open = steps[:, 1] != NONE, steps[:, 0] != NONE
        firsts = np.flatnonzero(onto_open & ~from_open).tolist()
        begun = [(duty, numbers[n + 1]) for n in firsts for duty in arriving.get(names[n], ())]
        rows = np.vstack((steps[onto_open & from_open], np.array(begun, np.int64).reshape(-1, 2)))
        size = len(self.tasks) + len(duties)
        keys = np.sort(rows[:, 1] * size + rows[:, 0])
        heads, tails = np.divmod(keys[np.diff(keys, prepend=NONE) > 0], size)
        return np.column_stack((tails, heads))

    @cached_property
    def stays(self) -> Ints:
        """The steps that stay with the rolling stock, in the form of `transfers`."""
        onward = np.concatenate((self.runs["onward"], self.drivers["onward"]))
        tails = np.flatnonzero(onward >= 0)
        return np.column_stack((tails, onward[tails]))

    @cached_property
    def last_fixed_tasks(self) -> list[Task | None]:
        """For each duty, the train that the driver is on or came by."""
        lasts = (self.problem.fixed_legs(duty)[-1:] for duty in self.problem.duties)
        timetable = self.problem.timetable
        return [
            timetable.get(last[0].task) if last and not isinstance(last[0], TaxiTrip) else None
            for last in lasts
        ]

    @cached_property
    def timetables(self) -> Timetables:
        by_task = np.tile(self.runs, (len(self.problem.scenarios), 1))
        by_time = np.empty_like(by_task)
        # Where times tie, recoveries try their rides in the order that the checker does.
        listed = np.argsort(_looked_up(self.problem.open_tasks, self.task_number))
        for row, scenario in enumerate(self.problem.scenarios):
            runs, changes = by_task[row], scenario.changes
            changed = self._runs([t for n, t in changes.items() if t and n in self.task_number])
            runs["departs"][self.flags(changes)] = NEVER
            runs[changed["task"]] = changed
            by_time[row] = runs.take(np.lexsort((listed, runs["arrives"], runs["departs"])))
        minutes = np.arange(by_task["arrives"].max(initial=0) + 2)
        firsts = [np.searchsorted(runs["departs"], minutes) for runs in by_time]
        return Timetables(
            self.problem.outlook.known_at if self.problem.outlook else NEVER,
            int(self.runs["departs"][self.flags(self.problem.critical)].max(initial=NONE)),
            max(map(self._overlap, self.problem.scenarios), default=0),
            by_task,
            by_time,
            np.array(firsts, np.int64).reshape(len(firsts), len(minutes)),
        )

    @cached_property
    def recovery_starts(self) -> Records:
        """``[duty, scenario]``: the position after the fixed legs in that scenario."""
        problem = self.problem
        starts = np.zeros((len(self.drivers), len(problem.scenarios)), POSITION)
        for name in RESOURCES:
            starts[name] = self.drivers[name][:, None]
        for number, duty in enumerate(problem.duties):
            tasks = (leg.task for leg in problem.fixed_legs(duty) if not isinstance(leg, TaxiTrip))
            if not problem.critical.isdisjoint(tasks):
                starts[number] = [
                    (*self._position(duty, scenario.changes), False)
                    for scenario in problem.scenarios
                ]
        return starts

    def able_to_drive(self, task: int) -> Flags:
        """The duties that are licensed for a task, and on duty while it runs."""
        licences, run, drivers = self.licences, self.runs[task], self.drivers
        licensed = licences.allowed[licences.holdings, licences.requirements[task]]
        on_duty = (drivers["time"] <= run["departs"]) & (run["arrives"] <= drivers["latest_end"])
        return np.asarray(licensed & on_duty)

    def flags(self, names: Iterable[str]) -> Flags:
        """For each open task, whether it is named."""
        flags = np.zeros(len(self.tasks), np.bool_)
        flags[[self.task_number[name] for name in names if name in self.task_number]] = True
        return flags

    def hops(self, legs: Legs) -> list[Hop]:
        hops, taxi, departs = [], NO_TAXI, 0
        for leg in legs:
            if isinstance(leg, TaxiTrip):
                if taxi != NO_TAXI:
                    hops.append((HOME, taxi, departs, False))
                taxi = self.taxi_number.get((leg.origin, leg.destination), NO_TAXI)
                departs = leg.departs
            elif leg.task in self.task_number:
                hops.append((self.task_number[leg.task], taxi, departs, isinstance(leg, Drive)))
                taxi = NO_TAXI
        return [*hops, (HOME, taxi, departs, False)]

    def legs(self, hops: Records) -> Legs:
        legs: list[Leg] = []
        for task, taxi, departs, drives in hops.tolist():
            if taxi != NO_TAXI:
                route = self.taxis[taxi - 1]
                legs.append(TaxiTrip(route.origin, route.destination, departs))
            if task >= 0:
                legs.append(Drive(self.tasks[task].id) if drives else Ride(self.tasks[task].id))
        return tuple(legs)

    def _runs(self, tasks: Sequence[Task]) -> Records:
        runs, number, station = np.empty(len(tasks), RUN), self.task_number, self.station_number
        runs["task"] = _looked_up([task.id for task in tasks], number)
        runs["origin"] = [station[task.origin] for task in tasks]
        runs["destination"] = [station[task.destination] for task in tasks]
        runs["departs"] = [task.departs for task in tasks]
        runs["arrives"] = [task.arrives for task in tasks]
        runs["onward"] = _looked_up([task.next for task in tasks], number)
        runs["driving"] = runs["arrives"] - runs["departs"]
        return runs

    def _overlap(self, scenario: Scenario) -> int:
        """How much later the tasks arrive in a scenario that were to arrive before the news."""
        timetable, outlook = self.problem.timetable, self.problem.outlook
        return sum(
            max(0, new.arrives - old.arrives)
            for name, new in scenario.changes.items()
            if new and outlook and (old := timetable.get(name)) and old.arrives < outlook.known_at
        )

    def _driver(self, duty: Duty) -> tuple[int, ...]:
        stations = self.station_number[duty.base], self.station_number[duty.end_station]
        hours = duty.starts, duty.ends, self.problem.latest_end(duty)
        return *self._position(duty, {}), *stations, *hours

    def _position(self, duty: Duty, changes: Changes) -> tuple[int, ...]:
        """After the fixed legs, with further changes to the adjusted timetable."""
        problem, rules, timetable = self.problem, self.problem.rules, self.problem.timetable
        place, time, began, task = duty.base, duty.starts, duty.starts, None
        breaks, driven = 0, 0
        for leg in problem.fixed_legs(duty):
            if isinstance(leg, TaxiTrip):
                departs, destination, task = leg.departs, leg.destination, None
                arrives = departs + problem.taxi_minutes[leg.origin, leg.destination]
            elif run := changes.get(leg.task, timetable.get(leg.task)):
                departs, destination, arrives, task = run.departs, run.destination, run.arrives, run
                driven += arrives - departs if isinstance(leg, Drive) else 0
            else:
                continue
            if departs - time >= rules.min_break and place in problem.canteens:
                began, breaks = departs, breaks + departs - time
            place, time = destination, arrives
        onward = self.task_number.get(task.next or "", NONE) if task else ANY_TASK
        latest_end, owed = problem.latest_end(duty), 0
        for total in rules.break_totals:
            if latest_end - duty.starts > total.over:
                owed = max(owed, total.minutes - breaks)
        drivable = NEVER if rules.max_driving is None else max(NONE, rules.max_driving - driven)
        deadline = min(began + rules.max_stretch, latest_end)
        return self.station_number[place], time, deadline, onward, owed, drivable


_shared_tables = lru_cache(maxsize=3)(Tables)
"""A day's policies all begin with the same problem, and have their later stages in between."""


def _looked_up(names: Iterable[str | None], numbers: Mapping[Any, int]) -> Ints:
    return np.fromiter(map(numbers.get, names, repeat(NONE)), np.int64)
