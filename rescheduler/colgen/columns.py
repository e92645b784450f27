"""The columns of the master problem, and the pool that keeps them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rescheduler.colgen.params import MOST_POOLED
from rescheduler.common.compiled import NONE, Flags, Floats, Ints, Records, compiled, record

HOP = record(task=np.int32, taxi=np.int32, taxi_departs=np.int32, drives=np.bool_)
"""A taxi, if any, and then a task. A completion's last hop has `HOME` or `STRANDED` instead."""

HOME, STRANDED = -1, -2
NO_TAXI = 0

Hop = tuple[int, int, int, bool]


@dataclass(frozen=True, eq=False)
class Columns:
    """Completions, each with its duty and its cost. Tasks and duties go by their numbers."""

    duties: Ints
    costs: Floats
    lengths: Ints
    hops: Records

    @classmethod
    def of(cls, duties: Iterable[int], costs: Iterable[float], hops: list[list[Hop]]) -> "Columns":
        return cls(
            np.fromiter(duties, np.int64),
            np.fromiter(costs, np.float64),
            np.fromiter(map(len, hops), np.int64),
            np.array([hop for completion in hops for hop in completion], HOP),
        )

    @classmethod
    def join(cls, parts: Sequence["Columns"]) -> "Columns":
        if not parts:
            return cls.of((), (), [])
        return cls(
            np.concatenate([part.duties for part in parts]),
            np.concatenate([part.costs for part in parts]),
            np.concatenate([part.lengths for part in parts]),
            np.concatenate([part.hops.view(np.uint8) for part in parts]).view(HOP),
        )

    def __len__(self) -> int:
        return len(self.duties)

    def __add__(self, other: "Columns") -> "Columns":
        return Columns.join([self, other])

    def __getitem__(self, which: Ints | Flags) -> "Columns":
        lengths = self.lengths[which]
        shifts = self.starts[:-1][which] - (np.cumsum(lengths) - lengths)
        hops = self.hops.take(np.repeat(shifts, lengths) + np.arange(lengths.sum()))
        return Columns(self.duties[which], self.costs[which], lengths, hops)

    @cached_property
    def starts(self) -> Ints:
        """Where each column's hops begin, and where the last one's end."""
        return np.concatenate(([0], np.cumsum(self.lengths)))

    @cached_property
    def owners(self) -> Ints:
        """The column of each hop."""
        return np.repeat(np.arange(len(self)), self.lengths)

    @cached_property
    def tasks(self) -> Ints:
        """The task of each hop."""
        return np.asarray(self.hops["task"], np.int64)

    @cached_property
    def drives(self) -> Flags:
        """Whether each hop drives a task."""
        return np.ascontiguousarray(self.hops["drives"])

    @cached_property
    def rides(self) -> Flags:
        """Whether each hop rides a task."""
        return (self.tasks >= 0) & ~self.drives

    @property
    def stranded(self) -> Flags:
        return np.asarray(self.hops["task"][self.starts[1:] - 1] == STRANDED)

    @property
    def unpriced(self) -> Flags:
        """The plans and the strandings, which pricing does not find."""
        return np.asarray((self.costs == 0) | self.stranded)

    def for_duties(self, duties: Ints) -> "Columns":
        return self[np.isin(self.duties, duties)]

    def renumbered(self, numbers: Ints) -> "Columns":
        """The same columns, in which task ``t`` has become ``numbers[t]``."""
        hops, held = self.hops.copy(), self.tasks >= 0
        hops["task"][held] = numbers[self.tasks[held]]
        return Columns(self.duties, self.costs, self.lengths, hops)

    def hops_of(self, column: int) -> Records:
        return self.hops[self.starts[column] : self.starts[column + 1]]

    def driven_by(self, column: int) -> Ints:
        hops = self.hops_of(column)
        return np.asarray(hops["task"][hops["drives"]], np.int64)

    def touching(self, tasks: Flags, role: Flags | None = None) -> Flags:
        """Which columns hold one of the tasks, in any role or in that of `drives` or `rides`."""
        held = np.flatnonzero(self.tasks >= 0 if role is None else role)
        touches = np.zeros(len(self), np.bool_)
        touches[self.owners[held[tasks[self.tasks[held]]]]] = True
        return touches

    def held(self, task_count: int) -> Flags:
        """Which tasks some column drives or rides."""
        return np.bincount(self.tasks[self.tasks >= 0], minlength=task_count) > 0

    def cover(self, row_count: int, shares: Floats | None = None) -> Floats:
        """How often each row is covered, by whole columns or by shares of them."""
        weights = None if shares is None else shares[self.owners[self.drives]]
        return np.bincount(self.tasks[self.drives], weights, row_count).astype(np.float64)

    def reduced_costs(self, duals: Floats) -> Floats:
        return _reduced_costs(self.costs, self.starts, self.hops, duals)

    def least(self, duals: Floats, duties: Ints) -> Floats:
        """The least reduced cost of each duty, or infinity. ``duties`` are all of them, sorted."""
        least = np.full(len(duties), np.inf)
        np.minimum.at(least, duties.searchsorted(self.duties), self.reduced_costs(duals))
        return least

    def driving_duties(self, task_count: int) -> Ints:
        """For each task a duty that drives it, or `NONE`."""
        duties = np.full(task_count, NONE)
        duties[self.tasks[self.drives]] = self.duties[self.owners[self.drives]]
        return duties

    def with_rows(self, owners: Ints, rows: Ints | int) -> "Columns":
        """With further rows for some columns to cover, numbered past the tasks."""
        hops = np.zeros(len(owners), HOP)
        hops["task"], hops["drives"] = rows, True
        return self.with_hops(owners, hops)

    def with_hops(self, owners: Ints, hops: Records) -> "Columns":
        """With each of these hops put in front of the column that ``owners`` gives for it."""
        owners = np.append(owners, self.owners)
        hops = np.concatenate((hops, self.hops), dtype=HOP).take(np.argsort(owners, kind="stable"))
        return Columns(self.duties, self.costs, np.bincount(owners, minlength=len(self)), hops)

    def without_rows(self, task_count: int) -> "Columns":
        """The completions alone, without what `with_rows` has added."""
        own = self.tasks < task_count
        lengths = np.bincount(self.owners[own], minlength=len(self))
        return Columns(self.duties, self.costs, lengths, self.hops[own])

    def distinct(self) -> "Columns":
        """The cheapest of the columns that give one duty the same tasks in the same roles."""
        roles = np.where(self.tasks >= 0, 2 * self.tasks + self.drives, -1)
        cheapest: dict[tuple[int, bytes], int] = {}
        duties, starts, raw = self.duties.tolist(), (8 * self.starts).tolist(), roles.tobytes()
        for column in np.argsort(self.costs, kind="stable").tolist():
            cheapest.setdefault((duties[column], raw[starts[column] : starts[column + 1]]), column)
        return self[np.sort(np.fromiter(cheapest.values(), np.int64))]


@compiled
def _reduced_costs(costs: Floats, starts: Ints, hops: Records, duals: Floats) -> Floats:
    reduced = costs.copy()
    for column in range(len(costs)):
        for index in range(starts[column], starts[column + 1]):
            if hops[index].drives:
                reduced[column] -= duals[hops[index].task]
    return reduced


class Pool:
    def __init__(self) -> None:
        self._parts: list[Columns] = []
        self._size = 0

    def add(self, columns: Columns) -> None:
        self._parts.append(columns)
        self._size += len(columns)
        if self._size > MOST_POOLED:
            newer = np.arange(self._size // 2, self._size)
            self._parts, self._size = [Columns.join(self._parts)[newer]], len(newer)

    def of(self, duties: Ints) -> Columns:
        self._parts = [columns := Columns.join(self._parts)]
        return columns.for_duties(duties)


def excess(columns: Columns, duals: Floats) -> Floats:
    """How far each column's reduced cost lies above the least of its duty."""
    reduced = columns.reduced_costs(duals)
    least = np.full(columns.duties.max(initial=0) + 1, np.inf)
    np.minimum.at(least, columns.duties, reduced)
    return reduced - least[columns.duties]


def ranks(columns: Columns, duals: Floats) -> Ints:
    """Each column's place among those of its duty by reduced cost, counted from 0."""
    order = np.lexsort((columns.reduced_costs(duals), columns.duties))
    places, duties = np.empty_like(order), columns.duties[order]
    places[order] = np.arange(len(order)) - np.searchsorted(duties, duties)
    return places


def best_of_each(columns: Columns, duals: Floats, count: int) -> Columns:
    """At most so many distinct columns for each duty, of least reduced cost."""
    return columns[ranks(columns, duals) < count].distinct()


def most_promising(columns: Columns, duals: Floats, count: int, gap: float = np.inf) -> Columns:
    """At most so many distinct columns, of least excess and within a gap."""
    excesses = excess(columns := columns.distinct(), duals)
    return columns[np.argsort(excesses, kind="stable")[: min(count, (excesses <= gap).sum())]]


def below(columns: Columns, duals: Floats, duties: Ints, limits: Floats) -> Columns:
    """Pricing among given columns: those of the duties with a reduced cost below the limit."""
    by_duty = np.full(max(duties.max(initial=0), columns.duties.max(initial=0)) + 1, -np.inf)
    by_duty[duties] = limits
    return columns[columns.reduced_costs(duals) < by_duty[columns.duties]]
