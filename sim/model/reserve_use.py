"""Which reserves stood by on a day and which were used, and the table that says so.

Its columns are text, and stay out of the table of runs so that all of that can be averaged.
"""

import json
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

import polars as pl
from pydantic import TypeAdapter

from rescheduler import Duty, TaxiTrip, Timetable
from rescheduler.common.wording import listed
from scenarios.study.schema import EVENT_WORDS

RESERVE_COLUMNS = ("reserve_calls", "reserve_roster", "branch_calls")
RUN_KEYS = ("point", "replication", "policy")


class ReserveCall(NamedTuple):
    """A reserve who was used, and the hour in which the first leg departed."""

    duty: str
    base: str
    hour: int


class ReserveShift(NamedTuple):
    """How many reserves stand by at a base, from one hour until just before another."""

    base: str
    first_hour: int
    end_hour: int
    reserves: int


BranchCalls: TypeAlias = Sequence[tuple[float, Sequence[ReserveCall]]]
"""The weight and the calls of each branch of a day."""
_BRANCHES: TypeAdapter[BranchCalls] = TypeAdapter(BranchCalls)
_CALLS, _ROSTER = TypeAdapter(list[ReserveCall]), TypeAdapter(list[ReserveShift])


def calls(duties: Iterable[tuple[Duty, Duty]], timetable: Timetable) -> tuple[ReserveCall, ...]:
    """The reserves with a leg that was not planned. Each duty comes as planned and as worked."""
    found = []
    for planned, worked in duties:
        if planned.reserve and (new := [leg for leg in worked.legs if leg not in planned.legs]):
            first = new[0] if isinstance(new[0], TaxiTrip) else timetable[new[0].task]
            found.append(ReserveCall(planned.id, planned.base, first.departs // 60))
    return tuple(found)


def shifts_of(duties: Iterable[Duty]) -> tuple[ReserveShift, ...]:
    """The reserves by base and hours. An hour counts if any of it lies within the duty."""
    shifts = Counter((d.base, d.starts // 60, -(-d.ends // 60)) for d in duties if d.reserve)
    return tuple(ReserveShift(*shift, count) for shift, count in sorted(shifts.items()))


def reserve_cells(
    used: Iterable[ReserveCall], present: Iterable[ReserveShift], branches: BranchCalls = ()
) -> dict[str, str]:
    return {
        name: json.dumps(list(values), separators=(",", ":"), ensure_ascii=False)
        for name, values in zip(RESERVE_COLUMNS, (used, present, branches), strict=True)
    }


def split_reserves(table: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The runs without the reserves' columns, and those with the keys of their runs."""
    own = [name for name in (*RUN_KEYS, *RESERVE_COLUMNS) if name in table.columns]
    return table.drop(RESERVE_COLUMNS, strict=False), table.select(own)


def with_reserves(runs: pl.DataFrame, reserves: pl.DataFrame | None) -> pl.DataFrame:
    """The runs with whichever of those columns a table of reserves has."""
    if reserves is None or not {"replication", "policy"} <= set(reserves.columns):
        return runs
    keys = [name for name in RUN_KEYS if name in runs.columns and name in reserves.columns]
    return runs.join(reserves, keys, "left", maintain_order="left")


def read_calls(text: str) -> list[ReserveCall]:
    """A cell of the column ``reserve_calls``. Other text raises `ValueError`."""
    return _CALLS.validate_json(text)


def read_roster(text: str) -> list[ReserveShift]:
    """A cell of the column ``reserve_roster``. Other text raises `ValueError`."""
    return _ROSTER.validate_json(text)


def read_branch_calls(text: str) -> BranchCalls:
    """A cell of the column ``branch_calls``. Other text raises `ValueError`."""
    return _BRANCHES.validate_json(text)


def reserve_basis(events: Sequence[str]) -> str:
    """Which events a statement on reserves rests on, with a warning if sickness is missing."""
    words = f"These days had {listed([EVENT_WORDS[key] for key in events] or ['no events'])}."
    if "sickness" in events:
        return words
    return (
        f"{words} Warning: sickness was not simulated. Sick drivers usually need far more reserves "
        "than incidents do, so add [sickness] to the study before you decide on their number."
    )
