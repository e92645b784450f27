"""The emergency timetable, and the steps that make it (thesis 2.3.2)."""

from collections import Counter
from collections.abc import Collection, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from rescheduler import Changes
from scenarios.day import Day, Stop
from scenarios.day.network import Blockage, network_of
from scenarios.emergency.closure import ClosedTracks, Permit
from scenarios.emergency.cuts import TimetableDraft, Waits, cut_trains, turn_trains
from scenarios.emergency.restart import restart_trains
from scenarios.emergency.stock import Holding, hold_trains, link_stock, spare_units


@dataclass(frozen=True, repr=False)
class EmergencyTimetable:
    """How a day's timetable differs from the plan."""

    changes: Changes = field(default_factory=dict)
    """Against the planned tasks."""
    stops: Mapping[str, tuple[Stop, ...]] = field(default_factory=dict)
    """The stops of each changed task that runs."""
    takeovers: Mapping[str, str] = field(default_factory=dict)
    """For a task that turns, the opposite task in whose path it runs back."""
    permits: frozenset[Permit] = frozenset()
    """Which train may pass which partial blockage."""
    delays: Mapping[str, int] = field(default_factory=dict)
    """How many minutes late tasks run. ``changes`` and ``stops`` have these minutes in them."""
    holdings: tuple[Holding, ...] = ()
    """The waits that the latest adjustment added, each after the one that causes it."""
    _waits: Mapping[str, Waits] = field(default_factory=dict)
    _failed: frozenset[str] = frozenset()
    _standing: Mapping[str, int] = field(default_factory=dict)

    def __repr__(self) -> str:
        withdrawn = len(self.changes) - len(self.stops)
        return f"<EmergencyTimetable: {withdrawn} tasks withdrawn, {len(self.stops)} changed>"

    @property
    def let_through(self) -> frozenset[str]:
        """The trains that may pass some partial blockage."""
        return frozenset(permit.train for permit in self.permits)

    def spare_units(self, day: Day) -> int:
        """The fewest train units that must be brought in for the tasks that lost their stock."""
        return spare_units(_draft(day, self, 0))

    def with_delays(self, day: Day, delays: Mapping[str, int]) -> "EmergencyTimetable":
        """This timetable with tasks running so many minutes late in all."""
        changes, stops, planned = dict(self.changes), dict(self.stops), network_of(day).tasks
        for name, minutes in delays.items():
            task, more = changes.get(name, planned[name]), minutes - self.delays.get(name, 0)
            if task and more:
                changes[name] = task.delayed(more)
                stops[name] = tuple(stop.delayed(more) for stop in stops.get(name, day.stops[name]))
        return replace(self, changes=changes, stops=stops, delays={**self.delays, **delays})

    def since(self, earlier: "EmergencyTimetable") -> Changes:
        """The changes on top of the timetable that this one was adjusted from."""
        return {
            name: task
            for name, task in self.changes.items()
            if name not in earlier.changes or earlier.changes[name] != task
        }


def emergency_timetable(
    day: Day,
    blockages: Sequence[Blockage],
    now: int,
    current: EmergencyTimetable | None = None,
    driverless: Container[str] = (),
) -> EmergencyTimetable:
    """The timetable that keeps trains from entering the blockages, as decided at ``now``.

    With ``current``, that timetable is adjusted further: what it withdrew or turned stays so,
    and its delayed tasks meet the blockages at the times that they really run.
    Nothing that happened before ``now`` is changed. The ``driverless`` tasks will not run, so
    they are not held and delay no stock.
    """
    current = current or EmergencyTimetable()
    draft, closures = _draft(day, current, now), _closures(day, blockages, now, current)
    turn_trains(draft, closures, cut_trains(draft, closures))
    link_stock(draft)
    holdings = tuple(hold_trains(draft, closures, driverless))
    permits = current.permits | closures.permits
    return replace(_finished(draft, current), permits=permits, holdings=holdings)


def without_trains(
    day: Day,
    current: EmergencyTimetable,
    now: int,
    trains: Collection[str],
    late: Iterable[tuple[str, int]] = (),
) -> EmergencyTimetable:
    """The timetable without the tasks of these trains that have not left.

    Each ``late`` task is under way, and stands for so many minutes at the next station that it
    reaches. If its train is among the others, it has failed, and its unit works nothing more.
    """
    draft = _draft(day, current, now)
    for planned in (task for train in trains for task in draft.network.trains[train]):
        if (task := draft.task(planned.id)) and not draft.has_left(task):
            draft.cancel(task)
    for name, minutes in late:
        if task := draft.task(name):
            stop = next(n for n, stop in enumerate(draft.stops(name)) if stop.departs >= now)
            task = draft.hold(task, stop, minutes)
            draft.standing[name] = draft.stops(name)[stop].departs
            if task.train in trains:
                draft.changes[name] = replace(task, next=None)
                draft.failed.add(name)
    link_stock(draft)
    return _finished(draft, current)


def restarted(
    day: Day,
    current: EmergencyTimetable,
    now: int,
    blockages: Sequence[Blockage],
    reopened: Blockage,
    excluded: Container[str],
) -> EmergencyTimetable:
    """The timetable in which trains run again from the end of the blockage that has ``reopened``.

    The other ``blockages`` still hold, and the ``excluded`` tasks stay as they are.
    """
    # A train is not brought back in order to be held in front of another blockage.
    closures = _closures(day, [replace(one, hold=0) for one in blockages], now, current)
    track = network_of(day).track(reopened.sections)
    new_draft = partial(_draft, day, current, now)
    return _finished(restart_trains(new_draft, closures, track, reopened.ends, excluded), current)


def _closures(
    day: Day, blockages: Sequence[Blockage], now: int, current: EmergencyTimetable
) -> ClosedTracks:
    late = Counter(current.delays)
    late.update({name: sum(wait[1] for wait in own) for name, own in current._waits.items()})
    return ClosedTracks(network_of(day), blockages, now, late)


def _draft(day: Day, current: EmergencyTimetable, now: int) -> TimetableDraft:
    return TimetableDraft(
        network_of(day),
        now,
        dict(current.changes),
        dict(current.stops),
        dict(current.takeovers),
        dict(current.delays),
        dict(current._waits),
        set(current._failed),
        dict(current._standing),
    )


def _finished(draft: TimetableDraft, current: EmergencyTimetable) -> EmergencyTimetable:
    return EmergencyTimetable(
        changes=dict(sorted(draft.changes.items())),
        stops=draft.changed_stops,
        takeovers=draft.takeovers,
        permits=current.permits,
        delays=draft.delays,
        _waits=draft.waits,
        _failed=frozenset(draft.failed),
        _standing=draft.standing,
    )
