"""Completions as arrays: the columns of the master problem."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rescheduler.compiled import NONE, Flags, Floats, Ints, Records, record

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
        return np.asarray(self.tasks[self.starts[1:] - 1] == STRANDED)

    def hops_of(self, column: int) -> Records:
        return self.hops[self.starts[column] : self.starts[column + 1]]

    def touching(self, tasks: Flags, role: Flags | None = None) -> Flags:
        """Which columns hold one of the tasks, in any role or in that of `drives` or `rides`."""
        held = np.flatnonzero(self.tasks >= 0 if role is None else role)
        touches = np.zeros(len(self), np.bool_)
        touches[self.owners[held[tasks[self.tasks[held]]]]] = True
        return touches

    def held(self, task_count: int) -> Flags:
        """Which tasks some column drives or rides."""
        return np.bincount(self.tasks[self.tasks >= 0], minlength=task_count) > 0

    def reduced_costs(self, multipliers: Floats) -> Floats:
        earned = multipliers[self.tasks[self.drives]]
        return self.costs - np.bincount(self.owners[self.drives], earned, len(self))

    def least(self, multipliers: Floats, duties: Ints) -> Floats:
        """The least reduced cost of each duty, or infinity. ``duties`` are all of them, sorted."""
        least = np.full(len(duties), np.inf)
        np.minimum.at(least, duties.searchsorted(self.duties), self.reduced_costs(multipliers))
        return least

    def driving_duties(self, task_count: int) -> Ints:
        """For each task a duty that drives it, or `NONE`."""
        duties = np.full(task_count, NONE)
        duties[self.tasks[self.drives]] = self.duties[self.owners[self.drives]]
        return duties

    def distinct(self) -> "Columns":
        """The cheapest of the columns that give one duty the same tasks in the same roles."""
        roles = np.where(self.tasks >= 0, 2 * self.tasks + self.drives, -1)
        cheapest: dict[tuple[int, bytes], int] = {}
        duties, starts = self.duties.tolist(), self.starts.tolist()
        for column in np.argsort(self.costs, kind="stable").tolist():
            held = roles[starts[column] : starts[column + 1]].tobytes()
            cheapest.setdefault((duties[column], held), column)
        return self[np.sort(np.fromiter(cheapest.values(), np.int64))]
