"""The emergency timetable, and the steps that make it (thesis 2.3.2)."""

from collections import Counter
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field, replace

from rescheduler import Changes
from scenarios.day import Day, Stop
from scenarios.day.network import Blockage, network_of
from scenarios.emergency.closure import ClosedTracks, Permit
from scenarios.emergency.cuts import TimetableDraft, Waits, cut_trains, turn_trains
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

    def __repr__(self) -> str:
        withdrawn = len(self.changes) - len(self.stops)
        return f"<EmergencyTimetable: {withdrawn} tasks withdrawn, {len(self.stops)} changed>"

    @property
    def let_through(self) -> frozenset[str]:
        """The trains that may pass some partial blockage."""
        return frozenset(permit.train for permit in self.permits)

    def spare_units(self, day: Day) -> int:
        """The fewest train units that must be brought in for the tasks that lost their stock."""
        return spare_units(network_of(day), self.changes)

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
    network = network_of(day)
    late = Counter(current.delays)
    late.update({name: sum(wait[1] for wait in own) for name, own in current._waits.items()})
    closures = ClosedTracks(network, blockages, now, late)
    draft = TimetableDraft(
        network,
        now,
        dict(current.changes),
        dict(current.stops),
        dict(current.takeovers),
        dict(current.delays),
        dict(current._waits),
    )
    turn_trains(draft, closures, cut_trains(draft, closures))
    link_stock(draft)
    holdings = hold_trains(draft, closures, driverless)
    return EmergencyTimetable(
        changes=dict(sorted(draft.changes.items())),
        stops=draft.changed_stops,
        takeovers=draft.takeovers,
        permits=current.permits | closures.permits,
        delays=draft.delays,
        holdings=tuple(holdings),
        _waits=draft.waits,
    )
