"""Where and when reserves stood by, and where and when they were called."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import polars as pl

from analysis.loading import StudyRuns, as_results
from analysis.results import Results
from rescheduler import InputError
from sim.store.reader import (
    ReserveCall,
    ReserveShift,
    read_branch_calls,
    read_calls,
    read_roster,
    with_reserves,
)

_T = TypeVar("_T")
_LAST_HOUR = 24 * 31


def reserve_use(results: StudyRuns) -> pl.DataFrame:
    """A row for each ``policy``, ``base`` and ``hour`` with reserves, in means for a day.

    ``standing_by`` are on duty in that hour, and ``called`` begin their first leg in it.
    The table is empty if the runs do not record reserves.
    """
    results, rows = as_results(results), []
    standing: Counter[tuple[str, int]] = Counter()
    for shift, days in _shifts(results):
        for hour in range(max(0, shift.first_hour), min(shift.end_hour, _LAST_HOUR)):
            standing[shift.base, hour] += shift.reserves * days
    for policy in results.policies:
        called: dict[tuple[str, int], float] = defaultdict(float)
        for call, share in _calls(results, policy):
            called[call.base, min(max(0, call.hour), _LAST_HOUR)] += share
        rows += [
            (policy, *cell, standing[cell] / results.days, called[cell] / results.days)
            for cell in sorted({*standing, *called})
        ]
    schema = {"policy": str, "base": str, "hour": int, "standing_by": float, "called": float}
    return pl.DataFrame(rows, schema, orient="row")


def reserves_present(results: Results) -> dict[str, float]:
    """How many reserves each base has on a day, on average. Empty if that is not recorded."""
    present: Counter[str] = Counter()
    for shift, days in _shifts(results):
        present[shift.base] += shift.reserves * days
    recorded = "reserves_used" in results.counts
    return {base: n / results.days for base, n in sorted(present.items()) if n > 0 and recorded}


def calls_by_base(use: pl.DataFrame, policy: str) -> dict[str, float]:
    """A policy's mean calls a day from a table of `reserve_use`, the busiest base first."""
    bases = use.filter(policy=policy).group_by("base").agg(pl.sum("called").round(9))
    return dict(bases.sort("called", "base", descending=[True, False]).rows())


def _calls(results: Results, policy: str) -> Iterator[tuple[ReserveCall, float]]:
    """Each call, with the number of days that it stands for."""
    if results.branches == 1:
        yield from _entries(results, policy, "reserve_calls", read_calls)
        return
    for (weight, calls), days in _entries(results, policy, "branch_calls", read_branch_calls):
        yield from ((call, weight * days) for call in calls)


def _shifts(results: Results) -> Iterator[tuple[ReserveShift, int]]:
    return _entries(results, results.baseline, "reserve_roster", read_roster)


def _entries(
    results: Results, policy: str, column: str, read: Callable[[str], Sequence[_T]]
) -> Iterator[tuple[_T, int]]:
    """Each entry in a column of lists, with the number of days that share its cell."""
    runs = with_reserves(results.paired.filter(policy=policy), results.study.reserves)
    if column not in runs.columns:
        return
    cells = runs[column].drop_nulls().cast(pl.String)
    for text, days in cells.value_counts().rows():
        try:
            entries = read(text)
        except ValueError:
            raise InputError("expected a list of reserves in JSON", f"column {column}") from None
        yield from ((entry, days) for entry in entries)
