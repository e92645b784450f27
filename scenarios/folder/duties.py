"""The duties table: one row for each leg, and one for a duty without legs."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from rescheduler.clock import format_time
from rescheduler.errors import unknown
from rescheduler.formats.document import MAX_LEGS
from rescheduler.model import Drive, Duty, Leg, Ride, Task, TaxiTrip
from rescheduler.validation import SIZE_LIMITS
from scenarios.folder import cells
from scenarios.folder.lookup import Stations, task_id
from scenarios.folder.row import Row, stated
from scenarios.folder.timetable import backwards

_KINDS = ("drive", "ride", "taxi")


def read_duties(
    rows: Iterable[Row], tasks: Mapping[str, Task], stations: Stations
) -> tuple[Duty, ...]:
    """The duties as they are written. Whether they keep the rules is for the checker to say."""
    duties: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        own = duties[row.need("duty", cells.name)]
        own.append(row)
        if len(duties) > SIZE_LIMITS["duties"]:
            raise row.fault(f"more than the limit of {SIZE_LIMITS['duties']:,} duties")
        if len(own) > MAX_LEGS:
            raise row.fault(f"more than the limit of {MAX_LEGS} legs in one duty")
    return tuple(_duty(own, tasks, stations) for own in duties.values())


def _duty(rows: Sequence[Row], tasks: Mapping[str, Task], stations: Stations) -> Duty:
    base = stated(rows, "base", stations.relief_point("a duty must be based"))
    starts, ends = stated(rows, "starts", cells.clock), stated(rows, "ends", cells.clock)
    if base is None or starts is None or ends is None:
        column = "base" if base is None else "starts" if starts is None else "ends"
        raise rows[0].fault(f"is empty in every row of duty {rows[0]['duty']}", column)
    if ends < starts:
        row = next(row for row in rows if row["ends"])
        raise row.fault(backwards(ends, "the start", starts), "ends")
    legs = [leg for row in rows if (leg := _leg(row, tasks, stations))]
    legs.sort(key=lambda leg: leg.departs if isinstance(leg, TaxiTrip) else tasks[leg.task].departs)
    licences, reserve = stated(rows, "licences", cells.names), stated(rows, "reserve", cells.flag)
    return Duty(rows[0]["duty"], base, starts, ends, tuple(legs), licences, bool(reserve))


def _leg(row: Row, tasks: Mapping[str, Task], stations: Stations) -> Leg | None:
    kind = row["leg"].lower()
    if kind and kind not in _KINDS:
        raise row.fault(unknown("leg", row["leg"], _KINDS), "leg")
    if kind == "taxi":
        if row["task"]:
            raise row.fault("a taxi leg has no task", "task")
        ends = [row.need(end, stations.relief_point("a taxi must stop")) for end in ("from", "to")]
        return TaxiTrip(ends[0], ends[1], row.need("departs", cells.clock))
    if not (kind or row["task"] or row["from"] or row["to"] or row["departs"]):
        return None
    task = task_id(row, "task", tasks)
    return Ride(task) if kind == "ride" else Drive(task)


def duty_records(duties: Iterable[Duty]) -> Iterator[dict[str, object]]:
    """What holds for the whole duty stands in its first row."""
    for duty in duties:
        head: dict[str, object] = {
            "base": duty.base,
            "starts": format_time(duty.starts),
            "ends": format_time(duty.ends),
            "reserve": duty.reserve,
            "licences": "" if duty.licences is None else cells.listed(duty.licences) or "none",
        }
        for leg in [_leg_record(leg) for leg in duty.legs] or [{}]:
            yield {"duty": duty.id} | head | leg
            head = {}


def _leg_record(leg: Leg) -> dict[str, object]:
    if isinstance(leg, TaxiTrip):
        departs = format_time(leg.departs)
        return {"leg": "taxi", "from": leg.origin, "departs": departs, "to": leg.destination}
    return {"leg": "drive" if isinstance(leg, Drive) else "ride", "task": leg.task}
