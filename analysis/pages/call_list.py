"""The call list of a round of dispatching: whom to call by when, as a table and as a page."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import groupby, zip_longest
from pathlib import Path
from typing import NamedTuple, Protocol

import polars as pl

from analysis.pages.revision import DriverOrder, DutyStep, lateness, orders, revise
from analysis.pages.schedule_page import way
from analysis.rendering.markup import write_page
from rescheduler import Duty, Leg, Legs, Problem, Result, Task, TaxiTrip, Timetable
from rescheduler.common.clock import format_time
from rescheduler.common.spreadsheet import as_cell, csv_text
from rescheduler.common.storage import FilePath, write_atomically

_COLUMNS = ("by", "duty", "base", "orders", "no_longer_on", "taxis", "train", "because")


class RoundOfOrders(Protocol):
    """What the list needs of the `Round` that `dispatch` returns."""

    @property
    def number(self) -> int: ...
    @property
    def problem(self) -> Problem: ...
    @property
    def result(self) -> Result: ...
    @property
    def news(self) -> tuple[str, ...]: ...
    @property
    def notes(self) -> tuple[str, ...]: ...
    @property
    def lost(self) -> tuple[Task, ...]: ...
    @property
    def _told(self) -> Mapping[str, Legs]: ...
    @property
    def _timetable(self) -> Timetable: ...
    @property
    def _reinstated(self) -> frozenset[str]: ...
    @property
    def _planned(self) -> Timetable: ...


class Call(NamedTuple):
    """What one driver must be told, and by which minute."""

    by: int
    duty: str
    base: str
    remarks: str
    orders: list[DriverOrder]
    dropped: list[str]
    taxis: list[tuple[int, str]]


def calls_of(found: RoundOfOrders) -> list[Call]:
    """The drivers whose legs, or the stations and times of those, differ from the last round's."""
    calls = [*(_call(found, duty) for duty in found.problem.duties), *_taxis_of_the_sick(found)]
    return sorted(filter(None, calls), key=lambda call: (call.by, call.duty))


def _taxis_of_the_sick(found: RoundOfOrders) -> Iterator[Call]:
    """A sick driver is no part of the problem, but may have had taxis booked."""
    problem = found.problem
    for name in found._told.keys() - {duty.id for duty in problem.duties}:
        if taxis := list(_taxis(problem, "Cancel", found._told[name], ())):
            yield Call(taxis[0][0], name, "", "sick; call only the taxi firm", [], [], taxis)


def _call(found: RoundOfOrders, duty: Duty) -> Call | None:
    problem, solution, told = found.problem, found.result.solution, found._told[duty.id]
    legs = problem.fixed_legs(duty) + solution.completion(problem, duty)
    old = [_journey(leg, found._timetable, {}) for leg in told]
    new = [_journey(leg, problem.timetable, solution.delays) for leg in legs]
    # Nobody is called about what is over by now.
    old, new = ([one for one in own if one[1] >= problem.now] for own in (old, new))
    differing = (pair for pair in zip_longest(old, new) if pair[0] != pair[1])
    times = [one[0] for one in next(differing, ()) if one]
    if not times and duty.id not in solution.stranded:
        return None
    revision = revise(problem, solution, duty)
    revision = replace(revision, after=tuple(_against_plan(step, found) for step in revision.after))
    home = [TaxiTrip(s.origin, s.destination, s.departs) for s in revision.home if s.kind == "taxi"]
    kept = {leg.task for leg in legs if not isinstance(leg, TaxiTrip)}
    tasks = (found._timetable[leg.task] for leg in told if not isinstance(leg, TaxiTrip))
    return Call(
        max(min(times, default=0), problem.now),
        duty.id,
        problem.station_names[duty.base],
        ", ".join(revision.remarks),
        orders(revision, problem.now),
        list(_by_train((task for task in tasks if task.id not in kept), problem)),
        sorted(
            [*_taxis(problem, "Book", (*legs, *home), told), *_taxis(problem, "Cancel", told, legs)]
        ),
    )


def _against_plan(step: DutyStep, found: RoundOfOrders) -> DutyStep:
    """Count a step's lateness from the planned timetable, and not from the last round."""
    running = found.problem.timetable.get(step.task)
    return replace(step, late=lateness(found._planned[step.task], running)) if running else step


def _by_train(tasks: Iterable[Task], problem: Problem) -> Iterator[str]:
    for train, own in groupby(tasks, key=lambda task: task.train):
        run = list(own)
        whole = replace(run[0], destination=run[-1].destination, arrives=run[-1].arrives)
        yield f"{train} ({way(whole, problem)})"


def _journey(leg: Leg, timetable: Timetable, delays: Mapping[str, int]) -> tuple[int, int, object]:
    """When a leg leaves, the last minute at which a driver can be told of it, and what it is."""
    if isinstance(leg, TaxiTrip):
        return leg.departs, leg.departs, leg
    task, late = timetable[leg.task], delays.get(leg.task, 0)
    return task.departs + late, task.arrives + late, (leg, task.destination)


def _taxis(problem: Problem, verb: str, legs: Legs, others: Legs) -> Iterator[tuple[int, str]]:
    """A line such as "Book the taxi" for each future taxi in ``legs`` that ``others`` lacks."""
    names = problem.station_names
    for leg in legs:
        if isinstance(leg, TaxiTrip) and leg not in others and leg.departs >= problem.now:
            trip = f"from {names[leg.origin]} to {names[leg.destination]}"
            yield leg.departs, f"{verb} the taxi {trip} at {format_time(leg.departs)}"


def without_driver(found: RoundOfOrders) -> list[tuple[Task, str]]:
    """The tasks that this round leaves without a driver, each with the reason."""
    problem, result = found.problem, found.result
    rows = [(task, "it was due before these orders could be given") for task in found.lost]
    for name in sorted(result.solution.cancelled):
        why = result.cancelled_because.get(name, "the policy gave it no driver")
        rows.append(
            (problem.timetable[name], "it stays withdrawn; " * (name in found._reinstated) + why)
        )
    return sorted(rows, key=lambda row: row[0].departs)


def call_list(found: RoundOfOrders) -> pl.DataFrame:
    """The table of ``calls.csv``: a row for each driver to call, and each task without a driver."""
    return _table(found, calls_of(found))


def _table(found: RoundOfOrders, calls: Iterable[Call]) -> pl.DataFrame:
    news = " ".join(found.news)
    rows: list[tuple[int, *tuple[str, ...]]] = []
    for call in calls:
        lists = [list(map(str, call.orders)), call.dropped, [words for _, words in call.taxis]]
        steps, dropped, taxis = (" | ".join(texts) for texts in lists)
        rows.append((call.by, call.duty, call.base, steps, dropped, taxis, "", news))
    for task, why in without_driver(found):
        words = f"Train {task.train} has no driver: {way(task, found.problem)}"
        rows.append((max(task.departs, found.problem.now), "", "", words, "", "", task.train, why))
    cells = [(format_time(by), *rest) for by, *rest in sorted(rows, key=lambda row: row[0])]
    return pl.DataFrame(cells, dict.fromkeys(_COLUMNS, pl.String), orient="row")


def write_call_list(found: RoundOfOrders, folder: FilePath) -> Path:
    """Write ``calls.csv`` and ``calls.html`` into a folder, and return the page."""
    calls, problem = calls_of(found), found.problem
    taxis = sorted((minute, call.duty, words) for call in calls for minute, words in call.taxis)
    page = write_page(
        Path(folder) / "calls.html",
        "calls",
        False,
        title=f"Round {found.number} at {format_time(problem.now)}",
        round=found,
        calls=calls,
        taxis=[(format_time(minute), duty, words) for minute, duty, words in taxis],
        trains=[(task.train, way(task, problem), why) for task, why in without_driver(found)],
    )
    rows = (map(as_cell, row) for row in _table(found, calls).rows())
    write_atomically(Path(folder) / "calls.csv", csv_text([_COLUMNS, *rows]))
    return page
