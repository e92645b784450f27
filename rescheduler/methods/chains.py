"""Covering cancelled tasks by a chain of duties, each of which takes over from the one before.

Where drivers are scarce, the duals of all tasks along such a chain must rise together before any
link looks attractive, and the volume algorithm hardly moves in that direction. A small linear
program finds the chain. It looks only at the tasks that run at about the same time.
"""

from dataclasses import replace

import numpy as np

from rescheduler.colgen.columns import Columns, best_of_each
from rescheduler.colgen.lp import LinearProgram
from rescheduler.colgen.params import TOLERANCE
from rescheduler.common.compiled import Flags, Ints
from rescheduler.formulations.covering import Covering
from rescheduler.formulations.schedule import Schedule

_MINUTES = 30
"""Tasks that run within so long of a cancelled one compete for its drivers."""
_ROUNDS = 100
"""The most solves of the linear program."""
_LEAST_GAIN = 10
"""How negative a column's reduced cost must be, in units. The chain need not be the cheapest."""
_OTHER_TASKS = 6
"""The units that a task at another time is worth to a duty of the chain."""


def covering_chain(model: Covering, schedule: Schedule) -> Columns:
    """New columns that cancel fewer of the tasks near the schedule's cancellations, or none.

    They may leave tasks at other times without a driver.
    """
    nearby = _nearby(schedule)
    chain = _links(model, schedule, nearby)
    for duty in chain.duties:
        chain = _completed(model, schedule.with_columns(chain), duty, nearby).columns[chain.duties]
    lost = model.tables.cancel_costs[schedule.with_columns(chain).uncovered & nearby].sum()
    return chain if lost < model.tables.cancel_costs[schedule.uncovered].sum() else Columns.join([])


def _links(model: Covering, schedule: Schedule, nearby: Flags) -> Columns:
    """The new columns that a linear program chooses, if the present columns cost nothing.

    Its first rows are the cancelled tasks. A nearby task is added once it is left without a driver.
    """
    rows, duties = schedule.uncovered.copy(), _on_duty(schedule, nearby)
    if not len(duties):
        return Columns.join([])
    present = replace(schedule.columns[duties], costs=np.zeros(len(duties)))
    program = LinearProgram(present, np.ones(len(rows)), rows)
    for _ in range(_ROUNDS):
        limits = np.zeros(len(rows)), model.tables.cancel_costs
        if (solved := program.solve(*limits, model.pricer.checkpoint)) is None:
            break
        duals, duty_duals, shares = solved
        short = program.columns.cover(len(rows), shares) < 1 - TOLERANCE
        if (added := short & nearby & ~rows).any():
            program.require(added)
            rows |= added
            continue
        gain = _LEAST_GAIN * model.unit
        if not len(found := model.price_anywhere(duals, duties, duty_duals[duties] - gain)):
            chosen = np.flatnonzero(shares > 0.5 + TOLERANCE)
            return program.columns[chosen[chosen >= len(present)]]
        program.add(best_of_each(found, duals, 1))
    return Columns.join([])


def _completed(model: Covering, schedule: Schedule, duty: int, nearby: Flags) -> Schedule:
    """The duty keeps its part in the chain, and takes what it can of the other uncovered tasks."""
    own = schedule.columns[np.array([duty])]
    worth = np.where(nearby, model.tables.cancel_costs, _OTHER_TASKS * model.unit)
    duals = worth * (schedule.drivers == own.cover(len(nearby)))
    found = model.price_anywhere(duals, own.duties, own.reduced_costs(duals))
    return schedule.with_columns(best_of_each(own + found, duals, 1))


def _nearby(schedule: Schedule) -> Flags:
    """The tasks that run at about the time of a cancelled one."""
    runs = schedule.tables.runs
    lost = runs[schedule.uncovered][:, None]
    after_start = runs["arrives"] >= lost["departs"] - _MINUTES
    before_end = runs["departs"] <= lost["arrives"] + _MINUTES
    return np.asarray((after_start & before_end).any(axis=0))


def _on_duty(schedule: Schedule, tasks: Flags) -> Ints:
    runs, drivers = schedule.tables.runs[tasks], schedule.tables.drivers
    begun = drivers["time"] <= runs["departs"].max()
    return np.flatnonzero(begun & (drivers["latest_end"] >= runs["arrives"].min()))
