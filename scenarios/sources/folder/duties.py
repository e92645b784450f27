"""The duties table: one row for each leg, and one for a duty without legs."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from rescheduler import Drive, Duty, Leg, Ride, Task, TaxiTrip
from rescheduler.common.clock import format_time
from rescheduler.common.documents import MAX_LEGS, leg_to_json
from rescheduler.common.errors import nearest, unknown
from rescheduler.common.validation import SIZE_LIMITS
from rescheduler.common.wording import first_few
from scenarios.day.relief import Parts
from scenarios.sources.folder.timetable import Stations, backwards, unknown_id
from scenarios.tables import cells
from scenarios.tables.table import Row, stated

_KINDS = ("drive", "ride", "taxi")
_TOO_LONG = f"more than the limit of {MAX_LEGS} legs in one duty"


class _Timed(NamedTuple):
    departs: int
    origin: str
    destination: str
    leg: Leg
    task: Task | None


def read_duties(rows: Sequence[Row], tasks: Parts, stations: Stations) -> tuple[Duty, ...]:
    """The duties as they are written. Whether they keep the rules is for the checker to say."""
    duties: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        own = duties[row.need("duty", cells.name)]
        own.append(row)
        if len(duties) > SIZE_LIMITS["duties"]:
            raise row.fault(f"more than the limit of {SIZE_LIMITS['duties']:,} duties")
        if len(own) > MAX_LEGS:
            raise row.fault(_TOO_LONG)
    found = tuple(_duty(own, tasks, stations) for own in duties.values())
    if found:
        warn_of_unused_licences(found, tasks.day.tasks, rows[0].file)
    return found


def warn_of_unused_licences(duties: Sequence[Duty], tasks: Iterable[Task], file: Path) -> None:
    """Warn of licences that no task requires, since a misspelt one keeps a driver from driving."""
    required = sorted({licence for task in tasks for licence in task.requires})
    held = {licence for duty in duties for licence in duty.licences or ()}
    lines = []
    for licence in sorted(held.difference(required)) if required else ():
        holders = first_few([duty.id for duty in duties if licence in (duty.licences or ())])
        meant = nearest(licence, required)
        hint = f"; did you mean {meant!r}?" if meant else ""
        lines.append(f"no task requires the licence {licence!r} of {holders}{hint}")
    if lines:
        warnings.warn(f"{file}: " + first_few(lines, 10, "\n  "), stacklevel=2)


def _duty(rows: Sequence[Row], tasks: Parts, stations: Stations) -> Duty:
    base = stated(rows, "base", stations.relief_point("a duty must be based"))
    starts, ends = stated(rows, "starts", cells.clock), stated(rows, "ends", cells.clock)
    if base is None or starts is None or ends is None:
        column = "base" if base is None else "starts" if starts is None else "ends"
        raise rows[0].fault(f"is empty in every row of duty {rows[0]['duty']}", column)
    latest_end = stated(rows, "latest_end", cells.clock)
    for column, time in (("ends", ends), ("latest_end", latest_end)):
        if time is not None and time < starts:
            row = next(row for row in rows if row[column])
            raise row.fault(backwards(time, "the start", starts), column)
    ends_at = stated(rows, "ends_at", stations.relief_point("a duty must end"))
    timed = [leg for row in rows for leg in _legs(row, tasks, stations)]
    if len(timed) > MAX_LEGS:
        raise rows[-1].fault(_TOO_LONG)
    name, legs = rows[0]["duty"], tuple(_in_order(timed, base))
    licences, reserve = stated(rows, "licences", cells.names), stated(rows, "reserve", cells.flag)
    return Duty(name, base, starts, ends, legs, licences, bool(reserve), latest_end, ends_at)


def _in_order(timed: Iterable[_Timed], base: str) -> list[Leg]:
    """By departure. Legs that leave in one minute follow each other from where the driver is."""
    legs, place = [], base
    for _, group in groupby(sorted(timed, key=lambda t: t.departs), key=lambda t: t.departs):
        tied = list(group)
        while tied:
            first = min(tied, key=partial(_precedence, place, tied)) if tied[1:] else tied[0]
            tied.remove(first)
            legs.append(first.leg)
            place = first.destination
    return legs


def _precedence(place: str, tied: Sequence[_Timed], one: _Timed) -> tuple[object, ...]:
    """A sort key: first the legs from ``place`` that take no time, with dead ends last."""
    follows = one.task is not None and any(t.task and t.task.next == one.task.id for t in tied)
    dead_end = all(other.origin != one.destination for other in tied)
    takes_time = one.task is not None and one.task.arrives > one.departs
    return (
        one.origin != place,
        takes_time,
        follows,
        dead_end,
        one.destination != place,
        repr(one.leg),
    )


def _legs(row: Row, tasks: Parts, stations: Stations) -> list[_Timed]:
    """A row's legs with their departures: several if a relief point has cut its task."""
    kind = row["leg"].lower()
    if kind and kind not in _KINDS:
        raise row.fault(unknown("leg", row["leg"], _KINDS), "leg")
    if kind == "taxi":
        if row["task"]:
            raise row.fault("a taxi leg has no task", "task")
        ends = [row.need(end, stations.relief_point("a taxi must stop")) for end in ("from", "to")]
        departs = row.need("departs", cells.clock)
        return [_Timed(departs, ends[0], ends[1], TaxiTrip(ends[0], ends[1], departs), None)]
    if not (kind or row["task"] or row["from"] or row["to"] or row["departs"]):
        return []
    name = row.need("task", cells.name)
    if not (parts := tasks.named(name) or tasks.named(cells.whole(name))):
        known = [task.id for task in tasks.day.tasks]
        raise row.fault(unknown_id("task", cells.whole(name), known), "task")
    role = Ride if kind == "ride" else Drive
    return [_Timed(t.departs, t.origin, t.destination, role(t.id), t) for t in parts]


def duty_records(duties: Iterable[Duty]) -> Iterator[dict[str, object]]:
    """A row for each leg. The values of the whole duty are written in its first row only."""
    for duty in duties:
        head: dict[str, object] = {
            "base": duty.base,
            "starts": format_time(duty.starts),
            "ends": format_time(duty.ends),
            "reserve": duty.reserve,
            "licences": "" if duty.licences is None else cells.listed(duty.licences) or "none",
            "latest_end": None if duty.latest_end is None else format_time(duty.latest_end),
            "ends_at": duty.ends_at,
        }
        for leg in list(map(leg_to_json, duty.legs)) or [{}]:
            yield {"duty": duty.id, "leg": leg.pop("kind", None)} | head | leg
            head = {}
