"""The columns of earlier core problems, kept to warm up later ones."""

import numpy as np

from rescheduler.columns import Columns
from rescheduler.compiled import Floats, Ints


class Pool:
    def __init__(self) -> None:
        self._parts: list[Columns] = []

    def add(self, columns: Columns) -> None:
        self._parts.append(columns)

    def of(self, duties: Ints) -> Columns:
        return Columns.join([part[np.isin(part.duties, duties)] for part in self._parts])


def excess(columns: Columns, multipliers: Floats) -> Floats:
    """How far each column's reduced cost lies above the least of its duty."""
    reduced = columns.reduced_costs(multipliers)
    least = np.full(columns.duties.max(initial=0) + 1, np.inf)
    np.minimum.at(least, columns.duties, reduced)
    return reduced - least[columns.duties]


def ranks(columns: Columns, multipliers: Floats) -> Ints:
    """Each column's place among those of its duty by reduced cost, counted from 0."""
    order = np.lexsort((columns.reduced_costs(multipliers), columns.duties))
    places, duties = np.empty_like(order), columns.duties[order]
    places[order] = np.arange(len(order)) - np.searchsorted(duties, duties)
    return places


def best_of_each(columns: Columns, multipliers: Floats, count: int) -> Columns:
    """At most so many distinct columns for each duty, of least reduced cost."""
    return columns[ranks(columns, multipliers) < count].distinct()


def most_promising(columns: Columns, multipliers: Floats, count: int) -> Columns:
    """At most so many distinct columns, of least excess."""
    return columns[np.argsort(excess(columns, multipliers), kind="stable")[:count]].distinct()
