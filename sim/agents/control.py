"""Traffic control, which adjusts the timetable to what the repair crew announces."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import simpy
from simpy.events import ProcessGenerator

from rescheduler import Outlook, Scenario
from rescheduler.clock import format_time
from rescheduler.model import Changes
from scenarios import Blockage, Day, Disruption, EmergencyTimetable, emergency_timetable
from sim.agents.dispatcher import Bulletin
from sim.agents.railway import Railway
from sim.agents.repair import Estimate
from sim.agents.trains import Fleet
from sim.events import Event, Kind


class Adjustment(NamedTuple):
    """When the timetable is adjusted, for which blockages, and how late tasks run by then."""

    now: int
    blockages: tuple[Blockage, ...]
    delays: tuple[tuple[str, int], ...]


History: TypeAlias = tuple[Adjustment, ...]
Planner: TypeAlias = Callable[[History], EmergencyTimetable]


def timetable_planner(day: Day, cache_size: int) -> Planner:
    """The emergency timetable after any history. Many days of a study share theirs."""

    @lru_cache(cache_size)
    def adjusted(history: History) -> EmergencyTimetable:
        *earlier, (now, blockages, delays) = history
        current = adjusted(tuple(earlier)) if earlier else EmergencyTimetable()
        return emergency_timetable(day, blockages, now, current.with_delays(day, dict(delays)))

    return adjusted


class TrafficControl:
    """Keeps the trains off the blocked track for as long as the repair crew says."""

    def __init__(
        self, railway: Railway, fleet: Fleet, planner: Planner, dispatcher: simpy.Store
    ) -> None:
        self.railway, self.fleet, self.planner = railway, fleet, planner
        self.dispatcher = dispatcher
        self.inbox = simpy.Store(railway.env)
        self._history: History = ()
        self._let_through: frozenset[str] = frozenset()
        self._announced: dict[Disruption, Estimate] = {}
        railway.env.process(self._work())

    def _work(self) -> ProcessGenerator:
        while True:
            disruption, estimate = yield self.inbox.get()
            earlier = self._announced.get(disruption)
            if earlier and estimate.ends <= earlier.ends:
                # Good news comes too late: the announced timetable stands.
                self._announced[disruption] = estimate._replace(ends=earlier.ends)
                continue
            self._announced[disruption] = estimate
            rescheduled = self.railway.env.event()
            yield self.dispatcher.put((self._adjust(), rescheduled))
            yield rescheduled

    def _adjust(self) -> Bulletin:
        railway = self.railway
        before = tuple(railway.timetable.values())
        blockages = tuple(_blockage(d, said.ends) for d, said in self._announced.items())
        history = self._adjusted_at(railway.minute, blockages)
        changes = self._latest_changes(history)
        self._log(changes)
        self.fleet.apply(changes)
        emergency = self.planner(history)
        railway.stops.update(emergency.stops)
        for train in sorted(emergency.let_through - self._let_through):
            railway.log(Event(railway.minute, "let_through", train))
        self._let_through = emergency.let_through
        self._history = history
        return Bulletin(before, changes, self._outlook())

    def _outlook(self) -> Outlook | None:
        """What the next news changes if the worst comes true."""
        estimates = self._announced.values()
        news = [e.next_news for e in estimates if e.next_news is not None and e.at_worst > e.ends]
        if not news:
            return None
        worst = tuple(_blockage(d, max(e.ends, e.at_worst)) for d, e in self._announced.items())
        changes = self._latest_changes(self._adjusted_at(min(news), worst))
        name = f"until {format_time(max(blockage.ends for blockage in worst))}"
        return Outlook(min(news), (Scenario(name, changes),))

    def _adjusted_at(self, minute: int, blockages: tuple[Blockage, ...]) -> History:
        """The history so far, and one more adjustment."""
        delays = tuple(sorted(self.railway.delays.items()))
        return (*self._history, Adjustment(minute, blockages, delays))

    def _latest_changes(self, history: History) -> Changes:
        """What a history's last step changes in the timetable in force."""
        in_force, changes = self.railway.timetable, self.planner(history).changes
        return {name: task for name, task in changes.items() if in_force.get(name, task) != task}

    def _log(self, changes: Changes) -> None:
        railway = self.railway
        for name, task in changes.items():
            old = railway.timetable[name]
            kind: Kind = "reroute" if task else "cancel"
            railway.log(Event(railway.minute, kind, old.train, name, "", old.origin, task))


def _blockage(disruption: Disruption, ends: int) -> Blockage:
    return disruption.blockage(ends - disruption.starts)
