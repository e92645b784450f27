"""From the events of a run to its duty, or to several where the day cannot follow the run."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count, pairwise
from typing import NamedTuple, TypeAlias

from rescheduler import Drive, Duty, InputError, Leg, Ride, Task, Taxi, TaxiTrip
from rescheduler.common.documents import MAX_LEGS
from scenarios.tables.cells import MAX_NAME
from scenarios.tods import events as words
from scenarios.tods.amendments import EMPTY
from scenarios.tods.events import RunEvent
from scenarios.tods.package import Notes, Package
from scenarios.tods.timetable import ENDS, TimetableIndex, trip_of

_OTHER_VEHICLES = "work a trip that this day lacks"
_NO_TRAINS = "which work none of this day's trains"


@dataclass(frozen=True, slots=True, eq=False)
class DriverRun:
    name: str
    events: Sequence[RunEvent]
    driving: Sequence[RunEvent]
    """The events in which the run's employee is a train driver."""

    def is_reserve(self, *, drives: bool = False) -> bool:
        """Whether its job says so or, unless it ``drives``, one of its events or its name."""
        if all(words.RESERVE.search(event.job) for event in self.driving):
            return True
        texts = [f"{event.job} {event.kind}" for event in self.driving]
        if not _is_exported(self.driving):
            texts.append(words.folded(self.name).rstrip("0123456789"))
        says_so = any(words.RESERVE.search(text) or "available" in text.split() for text in texts)
        return says_so and not drives


class OnBoard(NamedTuple):
    event: RunEvent
    task: Task
    rank: tuple[bool | str, ...] | None
    """Of the runs on one task the lowest rank drives. None is a passenger."""
    tentative: bool = False
    """Whether the run is on board only if no other drives."""


class Transfer(NamedTuple):
    event: RunEvent


class Away(NamedTuple):
    """A time in which the driver is not available to the day's trains."""

    starts: int
    ends: int
    cause: str
    detail: str


RunStep: TypeAlias = OnBoard | Transfer | Away


def _begins(step: RunStep) -> int:
    if isinstance(step, OnBoard):
        return step.task.departs
    return step.event.starts if isinstance(step, Transfer) else step.starts


@dataclass(frozen=True, slots=True)
class StepReader:
    timetable: TimetableIndex
    package: Package
    notes: Notes

    def steps(self, runs: Iterable[DriverRun]) -> dict[DriverRun, list[RunStep]]:
        """The steps of the runs that work the day's trains or stand by for them."""
        steps = {}
        for run in runs:
            try:
                found = self._steps(run.events, set(run.driving))
            except InputError as error:
                self.notes.refuse(run.name, error)
                continue
            elsewhere = any(isinstance(s, Away) and s.cause == _OTHER_VEHICLES for s in found)
            trains = [step for step in found if isinstance(step, OnBoard)]
            waits = run.is_reserve() or _is_exported(run.events)
            if any(step.rank for step in trains) or (not elsewhere and (trains or waits)):
                steps[run] = found
            else:
                self.notes.skip(run.name, _NO_TRAINS)
        return steps

    def _steps(self, run: Sequence[RunEvent], driving: Collection[RunEvent]) -> list[RunStep]:
        """A run's steps in order of time. Raises `InputError` if it cannot be worked."""
        trains = self._trains(run, driving)
        used = {step.event for step in trains}
        steps: list[RunStep] = []
        for event in run:
            if event in used:
                steps += (step for step in trains if step.event is event)
            # An event without a trip may span others, for instance to say when a driver is on call.
            elif not any(event.overlaps(s.task.departs, s.task.arrives) for s in trains):
                steps += self._off_the_trains(event, event in driving)
        return sorted(steps, key=_begins)

    def _trains(self, run: Sequence[RunEvent], driving: Collection[RunEvent]) -> list[OnBoard]:
        """A step for each task. An event that names a trip overrides one that names a block."""
        named = [step for e in run if e.trip for step in self._on_board(e, e in driving)]
        implied = [
            step._replace(tentative=bool(named) or event.stands_by)
            for event in run
            if not event.trip
            for step in self._on_board(event, event in driving)
            if not any(s.event.overlaps(step.task.departs, step.task.arrives) for s in named)
        ]
        by_task: dict[str, OnBoard] = {}
        for step in (*named, *implied):
            first = by_task.setdefault(step.task.id, step)
            if step.rank and (not first.rank or step.rank < first.rank):
                by_task[step.task.id] = step
        if len(by_task) > MAX_LEGS:
            raise run[-1].row.fault(f"more than the limit of {MAX_LEGS} legs in one duty")
        ordered = sorted(by_task.values(), key=lambda s: (s.task.departs, s.task.arrives))
        for one, other in pairwise(ordered):
            if other.task.departs < one.task.arrives:
                busy = f"the driver is on {one.task.id} (row {one.event.row.line})"
                raise other.event.row.fault(f"{other.task.id} leaves while {busy}")
        return list(by_task.values())

    def _on_board(self, event: RunEvent, drives: bool) -> Iterator[OnBoard]:
        day, travels = self.timetable.day, bool(words.TRAVEL.search(event.kind))
        second = bool(words.SECOND_DRIVER.search(f"{event.job} {event.kind}"))
        for task in self.timetable.tasks(event):
            carried = event.trip != trip_of(day, task).trip_id
            rank = travels or event.is_ancillary, second, carried, event.trip
            # To deadhead is to ride a passenger train, or to drive an empty one.
            rides = travels and day.services[task.train].category != EMPTY
            yield OnBoard(event, task, rank if drives and not rides else None)

    def _off_the_trains(self, event: RunEvent, drives: bool) -> Iterator[RunStep]:
        if event.is_ancillary:
            return
        if lacking := self._other_vehicle(event):
            yield Away(event.starts, event.ends, _OTHER_VEHICLES, lacking)
        elif not drives:
            if event.starts < event.ends:
                job = event.job or event.kind
                yield Away(event.starts, event.ends, "have another job too", job)
        elif not (event.stands_by or self.timetable.stays(event)):
            if event.trip and event.trip not in self.timetable.trips:
                known = all(self.timetable.relief_point(event, end) for end in ENDS)
                outcome = "taken as taxis" if known else "passed over"
                self.notes.add(f"trips that the day lacks, {outcome}", event.trip)
            yield Transfer(event)

    def _other_vehicle(self, event: RunEvent) -> str | None:
        """The trip or block of an event that is work on something else than the day's trains."""
        kinds = words.EMPTY_RUN, words.TRAVEL, words.ON_THE_ROAD, words.RESERVE
        if any(kind.search(event.kind) for kind in kinds) or event.trip in self.timetable.trips:
            return None
        if not event.trip:
            lacks = event.block and event.block not in self.timetable.blocks
            return f"block {event.block!r}" if lacks and words.DRIVING.search(event.kind) else None
        to_a_yard = not all(self.timetable.station(event, end) for end in ENDS)
        yard_run = to_a_yard and event.trip in self.package.trips
        if self.package.is_empty_run(event.trip) or yard_run:
            return None
        return f"trip {event.trip!r}"


def _drivers(runs: Mapping[DriverRun, Sequence[RunStep]]) -> dict[str, str]:
    """For each task, the run that drives it."""
    claims = defaultdict(list)
    for run, steps in runs.items():
        for step in steps:
            if isinstance(step, OnBoard) and step.rank:
                claims[step.task.id].append((step.tentative, step.rank, run.name))
    return {task: min(own)[-1] for task, own in claims.items()}


@dataclass(slots=True)
class _DutyPart:
    """A part of a run in which each leg begins where the one before it ended."""

    starts: int
    ends: int
    base: str | None = None
    place: str | None = None
    time: int = 0
    """When the driver reached ``place``."""
    legs: list[Leg] = field(default_factory=list)
    moves: list[RunEvent] = field(default_factory=list)
    """The events since the last leg in which the driver moves without a train."""

    def add(self, leg: Leg, origin: str, departs: int, destination: str, arrives: int) -> None:
        self.base, self.starts = self.base or origin, min(self.starts, departs)
        self.place, self.time, self.moves = destination, arrives, []
        self.legs.append(leg)


def span(run: Sequence[RunEvent]) -> tuple[int, int]:
    """A run's start and end: its sign-on and sign-off, or else the extent of its events."""
    first, last = run[0], run[-1]
    starts = first.starts if words.SIGN_ON.search(first.kind) else min(e.starts for e in run)
    ends = last.ends if words.SIGN_OFF.search(last.kind) else max(e.ends for e in run)
    if ends < starts:
        raise last.row.fault("the run signs off before it signs on", "end_time")
    return starts, ends


def _is_exported(events: Collection[RunEvent]) -> bool:
    """Whether a run has the job type that railcrew gives a duty, which may well have no legs."""
    return all(
        event.job == "driver" and event.row["service_id"] == words.SERVICE for event in events
    )


class DutyMaker:
    """Makes duties of runs, and collects the taxis that they need."""

    def __init__(
        self, timetable: TimetableIndex, steps: Mapping[DriverRun, list[RunStep]], notes: Notes
    ) -> None:
        self.timetable, self.steps, self.notes = timetable, steps, notes
        self.drivers = _drivers(steps)
        self._table = {(t.origin, t.destination): t.minutes for t in timetable.day.taxis}
        self._needed: dict[tuple[str, str], int] = {}

    def taxis(self) -> tuple[Taxi, ...]:
        """The day's taxis, with those that the runs showed to exist or to be faster."""
        for (origin, destination), minutes in sorted(self._needed.items()):
            taxi = f"{origin} to {destination} in {minutes} min"
            self.notes.add("taxis added or made faster, as the runs have them", taxi)
        return tuple(Taxi(*way, minutes) for way, minutes in (self._table | self._needed).items())

    def duties(self) -> Iterator[Duty]:
        """The duties of all runs. The further duties of a run that is split get numbered names."""
        taken = {run.name for run in self.steps}
        for run in self.steps:
            name, duties = run.name, list(self._duties_of(run))
            if not duties:
                waits = run.is_reserve()
                self.notes.skip(name, "which stand by at no relief point" if waits else _NO_TRAINS)
            elif not (duties[0].legs or duties[0].reserve):
                self.notes.add("runs kept, though they have no legs and are no reserves", name)
            yield from duties[:1]
            further = (n for k in count(2) if (n := f"{name[: MAX_NAME - 9]} ({k})") not in taken)
            for duty, part in zip(duties[1:], further, strict=False):
                taken.add(part)
                yield replace(duty, id=part)

    def _duties_of(self, run: DriverRun) -> Iterator[Duty]:
        name, steps = run.name, list(self._settled(run.name, self.steps[run]))
        drives = any(isinstance(s, OnBoard) and self.drivers[s.task.id] == name for s in steps)
        reserve = run.is_reserve(drives=drives)
        licences = next((e.licences for e in run.events if e.licences is not None), None)
        latest_end = next((e.latest_end for e in run.events if e.latest_end is not None), None)
        waits = [event for event in run.driving if event.stands_by]
        if waits and not any(isinstance(step, OnBoard) for step in steps):
            # The driver's moves only lead to and from the post.
            steps = [step for step in steps if not isinstance(step, Transfer)]
        for piece in self._pieces(run, steps):
            only_taxis = all(isinstance(leg, TaxiTrip) for leg in piece.legs)
            if only_taxis and not (reserve or _is_exported(run.events)):
                continue
            if not piece.legs:
                piece.base = self._post(piece, waits or run.driving, len(steps) > 0)
            if piece.base:
                ends = max(piece.starts, piece.ends)
                latest = latest_end if latest_end is None else max(piece.starts, latest_end)
                ends_at = None if piece.place == piece.base else piece.place
                terms = licences, reserve, latest, ends_at
                yield Duty(name, piece.base, piece.starts, ends, tuple(piece.legs), *terms)

    def _settled(self, name: str, steps: Sequence[RunStep]) -> Iterator[RunStep]:
        """The steps once each task has its driver. A study drops the trains that have none."""
        for step in steps:
            if not isinstance(step, OnBoard) or self.drivers.get(step.task.id) == name:
                yield step
            elif step.tentative:
                continue
            elif step.task.id not in self.drivers:
                cause = "ride a train that no run drives"
                yield Away(step.task.departs, step.task.arrives, cause, step.task.id)
            else:
                if step.rank:
                    self.notes.add("runs that ride where another run drives the same train", name)
                yield step

    def _pieces(self, run: DriverRun, steps: Sequence[RunStep]) -> Iterator[_DutyPart]:
        name = run.name
        starts, ends = span(run.events)
        piece = _DutyPart(starts, ends)
        for step in steps:
            if isinstance(step, Transfer):
                piece.moves.append(step.event)
            elif isinstance(step, Away):
                what = f"runs cut short or split where they {step.cause}"
                self.notes.add(what, f"{name} ({step.detail})")
                yield self._closed(piece, step.starts)
                piece = _DutyPart(max(piece.starts, step.ends), ends)
            else:
                task = step.task
                self._take_taxi(piece, task.origin, task.departs)
                if piece.place not in (None, task.origin):
                    gap = f"{name} ({piece.place} to {task.origin})"
                    self.notes.add("runs split where no event takes the driver to the train", gap)
                    piece.ends = piece.time
                    yield piece
                    piece = _DutyPart(max(piece.time, step.event.starts), ends)
                leg = Drive(task.id) if self.drivers[task.id] == name else Ride(task.id)
                piece.add(leg, task.origin, task.departs, task.destination, task.arrives)
        yield self._closed(piece, ends)

    def _closed(self, piece: _DutyPart, ends: int) -> _DutyPart:
        piece.ends = ends
        if reached := self._relief_points(piece.moves):
            self._take_taxi(piece, reached[-1], max(ends, piece.moves[-1].ends))
        return piece

    def _take_taxi(self, piece: _DutyPart, destination: str, by: int) -> None:
        """One taxi stands for all the moves between two trains, such as by way of a yard."""
        origin = piece.place or next(iter(self._relief_points(piece.moves)), None)
        if not piece.moves or origin is None or origin == destination:
            return
        leaving = (e for e in piece.moves if self.timetable.station(e, "start") == origin)
        departs = max(piece.time, next(leaving, piece.moves[0]).starts)
        way, minutes = (origin, destination), self._table.get((origin, destination))
        if minutes is None or departs + minutes > by:
            if (minutes := min(by, piece.moves[-1].ends) - departs) <= 0:
                return
            self._needed[way] = min(minutes, self._needed.get(way, minutes))
        piece.add(TaxiTrip(*way, departs), origin, departs, destination, departs + minutes)

    def _post(self, piece: _DutyPart, events: Sequence[RunEvent], is_cut: bool) -> str | None:
        """Where a driver without legs waits."""
        if is_cut:
            events = [event for event in events if event.overlaps(piece.starts, piece.ends)]
        places = self._relief_points(events) if piece.starts < piece.ends or not is_cut else []
        return next(iter(places), None)

    def _relief_points(self, events: Sequence[RunEvent]) -> list[str]:
        places = (self.timetable.relief_point(event, end) for event in events for end in ENDS)
        return [place for place in places if place]
