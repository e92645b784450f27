"""What a pricing kernel is, and the threads and memory that the kernels share."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from rescheduler.columns import HOME, HOP, Columns
from rescheduler.compiled import Flags, Floats, Ints, Records
from rescheduler.pricing.graph import Graph
from rescheduler.pricing.tables import Tables
from rescheduler.pricing.workspace import (
    LABEL,
    Job,
    Offer,
    Workspace,
    new_recoverer,
    new_workspace,
    terms_of,
)

Routine = Callable[[Job, Ints, Floats], int]
"""Compiled code that writes labels for some duties, and says for how many before it was full."""

_FIRST_CAPACITY = 2**15
_BATCH = 64


class TooManyLabelsError(Exception):
    """A routine needs more memory than it was given."""


@dataclass
class Bench:
    """Runs compiled routines for many duties, with the same result on any number of threads."""

    tables: Tables
    guarded: Flags
    threads: int = 1
    checkpoint: Callable[[], None] = lambda: None
    """Called between batches. It may raise to end the work."""
    _graph: Graph | None = field(default=None, init=False)
    _spaces: list[Workspace] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        self._terms = terms_of(self.tables, self.guarded)
        self._recoverers = [new_recoverer(self.tables) for _ in range(self.threads)]

    def run(
        self,
        routine: Routine,
        graph: Graph,
        offer: Offer,
        duties: Ints,
        limits: Floats,
        most: float = np.inf,
    ) -> Records:
        """The labels that a routine writes, in the order of the duties."""
        self.checkpoint()
        if graph is not self._graph:
            self._graph = graph
            self._spaces = [
                new_workspace(self.tables, graph, _FIRST_CAPACITY) for _ in self._recoverers
            ]
        count = min(self.threads, 1 + len(duties) // _BATCH)

        def share(thread: int) -> list[Records]:
            return self._work(
                routine, thread, graph, offer, duties[thread::count], limits[thread::count], most
            )

        if count == 1:
            return _joined(share(0))
        with ThreadPoolExecutor(count - 1) as pool:
            others = pool.map(share, range(1, count))
            labels = _joined([part for parts in (share(0), *others) for part in parts])
        rank = np.zeros(len(self.guarded), np.int64)
        rank[duties] = np.arange(len(duties))
        return labels.take(np.argsort(rank[labels["duty"]], kind="stable"))

    def _work(
        self,
        routine: Routine,
        thread: int,
        graph: Graph,
        offer: Offer,
        duties: Ints,
        limits: Floats,
        most: float,
    ) -> list[Records]:
        parts: list[Records] = []
        while len(duties):
            self.checkpoint()
            space = self._spaces[thread]
            space.tally["written"], space.tally["full"] = 0, False
            job = Job(graph, self._terms, offer, space, self._recoverers[thread])
            done = routine(job, duties[:_BATCH].copy(), limits[:_BATCH].copy())
            parts.append(space.output[: space.tally["written"][0]].copy())
            if sum(map(len, parts)) > most or (not done and len(space.labels) > most):
                raise TooManyLabelsError
            if not done:
                self._spaces[thread] = new_workspace(self.tables, graph, 4 * len(space.labels))
            duties, limits = duties[done:], limits[done:]
        return parts


class Kernel(Protocol):
    def __call__(
        self, bench: Bench, graph: Graph, offer: Offer, duties: Ints, limits: Floats
    ) -> Columns:
        """Changed completions with a reduced cost below their duty's limit.

        Where a duty has any, its best one is among them.
        """


def columns_from(labels: Records, changed_duty: float) -> Columns:
    """The columns of whole paths, each given by its labels in order."""
    ends = np.flatnonzero(labels["task"] == HOME)
    lengths = np.diff(ends, prepend=-1)
    hops = np.empty(len(labels), HOP)
    for name in HOP.names or ():
        hops[name] = labels[name]
    paid = np.bincount(np.repeat(np.arange(len(ends)), lengths), labels["paid"], len(ends))
    costs = np.asarray(paid + changed_duty, np.float64)
    return Columns(labels["duty"][ends].astype(np.int64), costs, lengths, hops)


def _joined(parts: list[Records]) -> Records:
    raw = [part.view(np.uint8) for part in parts]
    return np.concatenate(raw).view(LABEL) if raw else np.empty(0, LABEL)
