"""A day on which orders are given only in rounds, as a real dispatcher gives them."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import NamedTuple

from simpy.events import ProcessGenerator

from rescheduler import Legs, Solution, Task, Timetable, broken_duties
from scenarios import Day
from sim.events import Entry, Event
from sim.model.adjustments import timetable_builder
from sim.model.control import TrafficControl
from sim.model.decision_delay import DecisionDelay, look_ahead
from sim.model.dispatcher import Decide, Dispatcher, Stage, TimetableUpdate
from sim.model.drivers import Driver
from sim.model.knock_on import KnockOn
from sim.model.railway import NEWS, Railway
from sim.model.sources import Agents, play
from sim.model.trains import Fleet

_MOMENT = 2**-14
"""A fraction of a minute to wait, so that all the news of that minute has been passed on."""


class RoundToPlay(NamedTuple):
    """When orders are given, and the events since the round before, each with its minute."""

    now: int
    events: Sequence[tuple[int, object]]


class PlayedRound(NamedTuple):
    """A round's stage, what the drivers had been told before, and the tasks lost since then."""

    stage: Stage
    told: Mapping[str, Legs]
    timetable: Timetable
    lost: tuple[Task, ...]
    reinstated: frozenset[str]


class _RoundDispatcher(Dispatcher):
    """Collects the news until the next round, while drivers do what they can of their orders."""

    def begin_round(self) -> None:
        self._told = {name: driver.duty.legs for name, driver in self.drivers.items()}
        self._timetable, self._lost = self.railway.timetable.copy(), list[Task]()
        self._tasks = tuple(self._timetable.values())

    def _work(self) -> ProcessGenerator:
        while True:
            update, noted = yield self.inbox.get()
            self._outlook = update.outlook
            noted.succeed()

    def _since_last_round(self) -> TimetableUpdate:
        running, known = self.railway.timetable, {task.id: task for task in self._tasks}
        changes = {name: running.get(name) for name in sorted(self.railway.changed & known.keys())}
        changes = {name: task for name, task in changes.items() if task != known[name]}
        reinstated = tuple(running[name] for name in sorted(running.keys() - known.keys()))
        return TimetableUpdate(self._tasks, changes, self._outlook, frozenset(), reinstated)

    def wait(self, until: int) -> None:
        """Give no orders before a minute. A task that is due without a driver by then is lost."""
        railway, update = self.railway, self._since_last_round()
        snapshot = self._snapshot(update)
        interim = look_ahead(snapshot, self.drivers, until - snapshot.now)
        railway.log(Event(snapshot.now, "no_orders", detail=until))
        self._log_losses(interim)
        self._breaches.record(snapshot, interim, Solution())
        railway.rounds_of_orders += 1
        broken = {duty.id for duty in broken_duties(interim.problem)}
        for duty in interim.problem.duties:
            if (driver := self.drivers[duty.id]).duty != duty or duty.id in broken:
                driver.stand_by(until, duty.legs[len(driver.done) :])
        railway.driverless.update(task.id for task in interim.lost)
        self.fleet.apply(dict.fromkeys(task.id for task in interim.lost))
        new = {task.id for task in update.reinstated}
        self._tasks = tuple(task for task in interim.problem.tasks if task.id not in new)
        self._lost += interim.lost

    def give_orders(self) -> PlayedRound:
        snapshot = self._snapshot(update := self._since_last_round())
        self._reschedule(snapshot, DecisionDelay(snapshot, {}), update)
        reinstated = frozenset(task.id for task in update.reinstated)
        return PlayedRound(
            self.stages[-1], self._told, self._timetable, tuple(self._lost), reinstated
        )


def play_rounds(
    day: Day, rounds: Sequence[RoundToPlay], decide: Decide
) -> tuple[PlayedRound, list[Entry]]:
    """The last round, and the log of the whole day if nothing more happens after it."""
    railway, times = Railway(day), [one.now for one in rounds]
    fleet, played = Fleet(railway), list[PlayedRound]()
    drivers = {duty.id: Driver(railway, duty) for duty in day.duties}
    dispatcher = _RoundDispatcher(railway, fleet, drivers, decide)
    knock_on, planner = KnockOn(railway, fleet, drivers), timetable_builder(day, 256)
    control = TrafficControl(
        railway, fleet, planner, dispatcher.inbox, {}, knock_on, lambda _: times[len(played)]
    )

    def give_rounds() -> ProcessGenerator:
        for now, events in rounds:
            dispatcher.begin_round()
            for _, event in events:
                railway.env.process(play(event, Agents(railway, control, knock_on, drivers)))
            minutes = sorted({now, *(minute for minute, _ in events)})
            for minute, later in zip_longest(minutes, minutes[1:]):
                yield railway.until(minute + NEWS)
                yield railway.env.timeout(_MOMENT)
                yield from control.review()
                if later is not None:
                    dispatcher.wait(later)
            played.append(dispatcher.give_orders())

    railway.env.process(give_rounds())
    railway.run()
    return played[-1], railway.events
