"""Where a delay may help, and the tasks that get copies there (thesis 5.5.2).

The thesis looks at uncovered tasks only. Here a driver's near misses count too.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rescheduler.checker.completion import Position, Situation
from rescheduler.checker.cost import charges
from rescheduler.methods.search import Search
from rescheduler.model import Duty, Legs, Task, TaxiTrip

WINDOW = 30
"""The thesis's p: the minutes before and after an uncovered task in which departures get copies."""


class Trouble(NamedTuple):
    """An uncovered task or a duty, by its number, with the tasks whose delay may help it.

    With neither, the tasks are those delayed so far, which may do with less.
    """

    task: int | None
    duty: int | None
    retimable: tuple[str, ...]


def troubles(search: Search) -> list[Trouble]:
    """Those of the best schedule, the dearest kind first."""
    tables, problem, solution = search.tables, search.tables.problem, search.solution()
    uncovered = np.flatnonzero(tables.flags(solution.cancelled)).tolist()
    found = []
    for number in sorted(uncovered, key=lambda number: -tables.cancel_costs[number]):
        task = tables.tasks[number]
        near = _departures(search, task.origin, task.departs - WINDOW, task.departs + WINDOW)
        found.append(Trouble(number, None, near))
    situation, stranded, others = Situation.of(problem, solution.delays), [], []
    for number, duty in enumerate(problem.duties):
        if duty.id in solution.stranded:
            stand = situation.after(duty, problem.fixed_legs(duty))
            near = _departures(search, stand.place, *_missed_from(search, stand, WINDOW))
            stranded.append(Trouble(None, number, (*near, *_mending(search, duty))))
        elif duty.id in solution.completions:
            mending = _mending(search, duty) if search.broken[number] else ()
            missed = _for_taxis(search, situation, duty, solution.completions[duty.id])
            others.append(Trouble(None, number, (*mending, *missed)))
    others.append(Trouble(None, None, tuple(t for t in solution.delays if t in problem.open_tasks)))
    return [trouble for trouble in found + stranded + others if trouble.retimable]


def _departures(search: Search, station: str, first: int, last: int) -> tuple[str, ...]:
    tables, runs = search.tables, search.tables.runs
    here = runs["origin"] == tables.station_number[station]
    numbers = np.flatnonzero(here & (first <= runs["departs"]) & (runs["departs"] <= last))
    return tuple(tables.tasks[number].id for number in numbers)


def _missed_from(search: Search, position: Position, beyond: int = 0) -> tuple[int, int]:
    """The first and last departure time that a driver just misses."""
    connection = search.tables.problem.rules.min_connection if position.task else 0
    first = position.time - max(search.settings.delays)
    return first, position.time + connection - 1 + beyond


def _for_taxis(search: Search, situation: Situation, duty: Duty, legs: Legs) -> Iterator[str]:
    """The trains that a driver just misses before a taxi that is paid for."""
    if not charges(situation, duty, legs).get("taxi"):
        return
    fixed = situation.problem.fixed_legs(duty)
    for index, leg in enumerate(legs):
        if isinstance(leg, TaxiTrip):
            position = situation.after(duty, fixed + legs[:index])
            yield from _departures(search, position.place, *_missed_from(search, position))


def _mending(search: Search, duty: Duty) -> list[str]:
    """The planned tasks that leave a little too soon for a connection or a break."""
    problem, most = search.tables.problem, max(search.settings.delays)
    situation, names = Situation.of(problem), []
    position = situation.after(duty, problem.fixed_legs(duty))
    for leg in problem.planned_rest(duty):
        if (movement := situation.movement(leg)) is None:
            return []
        breach = situation.boarding_breach(position, movement)
        short = 0 if breach is None else breach[2]
        if short is None or short > (most if isinstance(movement, Task) else 0):
            return []
        if isinstance(movement, Task):
            if short or 0 < position.time + problem.rules.min_break - movement.departs <= most:
                names.append(movement.id)
            movement = movement.delayed(short)
        position = situation.moved(position, movement)
    return names if position.place == duty.base else []
