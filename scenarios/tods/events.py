"""The rows of ``run_events.txt``, and the words that are recognised in its free text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from rescheduler import Duty
from rescheduler.common.clock import format_time, parse_time
from rescheduler.common.documents import MAX_LEGS
from scenarios.tables import cells
from scenarios.tables.day_layout import RUN_EVENTS
from scenarios.tables.table import Row

FILE = RUN_EVENTS
SERVICE = "railcrew"
"""A run may work trips of several services, so exported runs have one of their own."""
COLUMNS = (
    *("service_id", "run_id", "event_sequence", "event_type"),
    *("start_location", "start_time", "end_location", "end_time"),
)
OPTIONAL = ("job_type", "trip_id", "block_id", "start_mid_trip", "end_mid_trip")

SIGN_ON = re.compile(r"\b(sign|book|clock|check)\W?(on|in)\b|\breport\b")
SIGN_OFF = re.compile(r"\b(sign|book|clock|check)\W?(off|out)\b")
DRIVING = re.compile(r"\b(driv|operat|revenue)")
SECOND_DRIVER = re.compile(r"\b(2nd|second|rear|trail|assist|trainee|student|learner|pilot)")
TRAVEL = re.compile(r"\b(ride|riding|dead\W?head|travel|cushion|as passenger)|^pass(enger)?$")
ON_THE_ROAD = re.compile(r"\b(taxi|van|walk|walking)\b")
EMPTY_RUN = re.compile(r"\b(dead\W?head|pull\W?(out|in|back)|non\W?revenue|empty)")
STAYING = re.compile(r"\b(break|meal|lunch|pause|rest|layover|platform)\b")
PREPARATION = re.compile(r"\b(prep|(pre|post)\W?trip|inspection|check|test|boarding|stabl|dispos)")
AS_DIRECTED = re.compile(r"\bas\Wdirected")
RESERVE = re.compile(
    r"\b(r[eé]serv[ae]|stand\W?by|spare|extra\W?(board|list)|protect(ion|ing)?|cover(age)?|on\W?call"
    r"|(run\W)?as\Wdirected|rad|bereitschaft)s?\b"
)

# TODS has no field for these, and a column of our own would draw a validator's warning.
_LATEST_END = re.compile(r"(.*?)\s*\[latest end:(.*)\]", re.IGNORECASE)
_LICENCES = re.compile(r"(.*?)\s*\[licences:(.*)\]", re.IGNORECASE | re.DOTALL)
_SECONDS = re.compile(r"([0-9]{1,3}:[0-5][0-9]):[0-5][0-9]")
_MAX_EVENTS = 4 * MAX_LEGS


@dataclass(frozen=True, slots=True, eq=False)
class RunEvent:
    """A row with its numbers read, and its free text in lower case."""

    row: Row
    sequence: int
    kind: str
    job: str
    licences: frozenset[str] | None
    starts: int
    ends: int
    latest_end: int | None

    @property
    def trip(self) -> str:
        return self.row["trip_id"]

    @property
    def block(self) -> str:
        return self.row["block_id"]

    @property
    def stands_by(self) -> bool:
        return bool(RESERVE.search(self.kind))

    @property
    def is_ancillary(self) -> bool:
        """Whether its type is something that a driver does before, between or after trains."""
        return any(words.search(self.kind) for words in (SIGN_ON, SIGN_OFF, STAYING, PREPARATION))

    def overlaps(self, starts: int, ends: int) -> bool:
        return self.starts < ends and starts < self.ends


def read_run(rows: Sequence[Row]) -> list[RunEvent]:
    """A run's events in sequence. An event without a job keeps that of the one before it."""
    if len(rows) > _MAX_EVENTS:
        raise rows[-1].fault(f"more than the limit of {_MAX_EVENTS} events in one run")
    events = sorted(map(_event, rows), key=lambda event: event.sequence)
    for first, second in pairwise(events):
        if first.sequence == second.sequence:
            cause = f"this run has event {first.sequence} in row {first.row.line} already"
            raise second.row.fault(cause, "event_sequence")
    job = next((event.job for event in events if event.job), "")
    return [replace(event, job=(job := event.job or job)) for event in events]


def _event(row: Row) -> RunEvent:
    starts, ends = (row.need(column, minute) for column in ("start_time", "end_time"))
    if ends < starts:
        raise row.fault("is before start_time; write 00:30 at night as 24:30:00", "end_time")
    for column in ("start_location", "end_location"):
        row.need(column, cells.name)
    for column in ("start_mid_trip", "end_mid_trip"):
        if cells.whole(row[column]) not in ("", "0", "1", "2"):
            raise row.fault(f"expected 0, 1 or 2, got {row[column][:40]!r}", column)
    job, licences = row.get("job_type", _job, ("", None))
    kind, latest_end = row.need("event_type", _kind)
    sequence = row.need("event_sequence", ordinal)
    return RunEvent(row, sequence, folded(kind), folded(job), licences, starts, ends, latest_end)


def folded(text: str) -> str:
    return text.casefold().replace("_", " ")


def job_type(duty: Duty) -> str:
    job = "Reserve driver" if duty.reserve else "Driver"
    if duty.licences is None:
        return job
    return f"{job} [licences: {cells.listed(duty.licences) or 'none'}]"


def sign_off(duty: Duty) -> str:
    if duty.latest_end is None:
        return "Sign-off"
    return f"Sign-off [latest end: {format_time(duty.latest_end)}]"


def _kind(text: str) -> tuple[str, int | None]:
    found = _LATEST_END.fullmatch(cells.name(text))
    return (found[1], minute(found[2].strip())) if found else (text, None)


def _job(text: str) -> tuple[str, frozenset[str] | None]:
    found = _LICENCES.fullmatch(text) if "[licences:" in text[: cells.MAX_NAME].lower() else None
    return (found[1], cells.names(found[2].strip())) if found else (cells.name(text), None)


def minute(text: str) -> int:
    """Seconds are dropped, as they are from a feed's timetable."""
    found = _SECONDS.fullmatch(text)
    return parse_time(found[1]) if found else cells.clock(text)


def ordinal(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", text := cells.whole(text)):
        raise ValueError(f"expected a whole number from 0, got {text[:40]!r}")
    return int(text)
