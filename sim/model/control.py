"""Traffic control, which adjusts the timetable to blockages, failures and reductions."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import groupby, starmap
from operator import itemgetter
from typing import TypeAlias

import simpy
from simpy.events import ProcessGenerator

from rescheduler import Changes, Outlook, Scenario, Task, Timetable
from rescheduler.common.clock import format_time
from scenarios import Blockage, EmergencyTimetable
from scenarios.day.network import network_of
from scenarios.disruptions.blockages import News
from scenarios.disruptions.news import HeldTrain
from scenarios.disruptions.reduced_timetable import Withdrawal
from scenarios.disruptions.sickness import SickCall
from scenarios.disruptions.train_failures import TrainFailure
from scenarios.emergency.closure import Permit
from sim.events import Closure, Event, Kind
from sim.model.adjustments import Adjustment, History, LostTrains, TimetableBuilder
from sim.model.dispatcher import BLOCKAGE, RESTART, TimetableUpdate
from sim.model.forecast import Extension, LongerDay, longer_outcomes, outlook_of, without_risk
from sim.model.knock_on import KnockOn
from sim.model.railway import Railway
from sim.model.service import lost_train_minutes
from sim.model.trains import Fleet

Message: TypeAlias = News | SickCall | TrainFailure | Withdrawal | HeldTrain
_CAUSES = {
    SickCall: "sickness",
    TrainFailure: "a failed train",
    Withdrawal: "a reduced timetable",
    HeldTrain: "a delay",
}


class TrafficControl:
    """Keeps the trains off blocked track, and tells the dispatcher of all that happens.

    ``foreseen`` has, for each blockage, the extensions to put into force as soon as it starts.
    """

    def __init__(
        self,
        railway: Railway,
        fleet: Fleet,
        planner: TimetableBuilder,
        dispatcher: simpy.Store,
        foreseen: Mapping[int, Sequence[Extension]],
        knock_on: KnockOn,
        orders_at: Callable[[int], int] = lambda minute: minute,
    ) -> None:
        self.railway, self.fleet, self.planner = railway, fleet, planner
        self.dispatcher, self._knock_on = dispatcher, knock_on
        self.inbox = simpy.Store(railway.env)
        self._foreseen = {number: steps for number, steps in foreseen.items() if steps}
        self._anticipated: set[int] = set()
        self._orders_at = orders_at
        """The earliest minute at which drivers can have orders about an event."""
        self._held: list[HeldTrain] = []
        self._stands: dict[str, int] = {}
        """Until when each train that was held or failed under way stands still."""
        self._history: History = ()
        self.in_force = EmergencyTimetable()
        """The latest emergency timetable."""
        self._withdrawn: set[str] = set()
        """The tasks of failed and withdrawn trains, which no restart brings back."""
        self._reopened: dict[int, Blockage] = {}
        self.restart_minutes = 0
        """The train minutes that restarts have won back."""
        self.news: dict[int, News] = {}
        """The latest of each blockage that has started."""
        self._ends: dict[int, int] = {}
        """Until when the timetable in force keeps trains off each of them."""
        railway.serve(self._work())

    def _work(self) -> ProcessGenerator:
        waiting = self.inbox.items
        while True:
            batch: list[Message] = [(yield self.inbox.get())]
            # All that is said in one minute makes one stage, unless a repair crew speaks twice.
            while waiting and _number(waiting[0]) not in {_number(m) for m in batch} - {None}:
                batch.append(waiting.pop(0))
            yield from self._respond(batch)

    def _respond(self, batch: Sequence[Message]) -> ProcessGenerator:
        railway, done = self.railway, len(self._history)
        causes = {
            _CAUSES[type(m)] for m in batch if not isinstance(m, News) and self._take_event(m)
        }
        latest = {news.number: news for news in batch if isinstance(news, News)}
        self.news |= latest
        told = (
            (n, m.estimate.ends, m.firm or m.estimate.next_news is None) for n, m in latest.items()
        )
        if not (causes := causes | self._take_ends(railway.minute, list(told))):
            return
        lost = lost_train_minutes(railway) if causes == {RESTART} else None
        yield from self._tell_dispatcher(self._update(done, frozenset(causes)))
        if lost is not None:
            self.restart_minutes += lost - lost_train_minutes(railway)

    def _tell_dispatcher(self, update: TimetableUpdate) -> ProcessGenerator:
        rescheduled = self.railway.env.event()
        yield self.dispatcher.put((update, rescheduled))
        yield rescheduled

    def review(self) -> ProcessGenerator:
        """Give the dispatcher the outlook when a delay has broken a duty.

        The timetable needs no adjustment. Each train is already due on blocked track only after
        the announced end, or has a permit, and a delay makes it no earlier.
        """
        yield from self._tell_dispatcher(self._update(len(self._history), frozenset({"a delay"})))

    def _take_event(self, event: SickCall | TrainFailure | Withdrawal | HeldTrain) -> bool:
        """Add the step that an event calls for. Returns whether anything has happened."""
        railway, minute = self.railway, event.minute
        if isinstance(event, SickCall):
            return True
        if isinstance(event, Withdrawal):
            lost = LostTrains(event.trains)
            railway.log(Event(minute, "reduction", detail=event.trains))
        elif (task := self._current_task(event.train)) is None:
            return False
        elif isinstance(event, HeldTrain):
            self._held.append(event)
            late = task.departs < minute and self._stop(event.train, event.until)
            lost = LostTrains(frozenset(), ((task.id, late),) if late else ())
        elif task.id in self._withdrawn and not event.reported:
            return False  # It is on its last stretch already, and fails no second time.
        elif task.departs < minute:
            late = self._stop(event.train, minute + event.minutes)
            lost = LostTrains(frozenset({event.train}), ((task.id, late),))
            railway.log(Event(minute, "failure", task.train, task.id, detail=late))
        else:
            return event.reported and self._take_event(Withdrawal(minute, frozenset({event.train})))
        trains = network_of(railway.day).trains
        self._withdrawn.update(task.id for train in lost.trains for task in trains[train])
        self._history = self._adjusted_at(minute, (), lost)
        return True

    def _stop(self, train: str, until: int) -> int:
        """Have a train stand until a minute, and return by how much that adds to its delay."""
        moves = max(self._stands.get(train, 0), self.railway.minute)
        self._stands[train] = max(moves, until)
        return self._stands[train] - moves

    def _current_task(self, train: str) -> Task | None:
        """The first task of a train that has not yet arrived."""
        railway, planned = self.railway, network_of(self.railway.day).trains[train]
        tasks = filter(None, (railway.timetable.get(task.id) for task in planned))
        return next((task for task in tasks if task.arrives >= railway.minute), None)

    def _pass_on(self, held: HeldTrain) -> None:
        """Delay the next task that a held train's stock works, and so all that follows from it."""
        task, ready = self._current_task(held.train), held.until
        if task and task.departs < held.minute:
            self._knock_on.follow([task.id], 0)
            ready = task.arrives + task.min_turn
            task = self.railway.timetable.get(task.next or "")
        if task and held.minute <= task.departs < ready:
            self._knock_on.spread({task.id: ready - task.departs}, 0, "reported")

    def _take_ends(self, minute: int, told: Sequence[tuple[int, int, bool]]) -> set[str]:
        """Add the steps for the ends of some blockages, each with whether it is certain.

        Without ``restart``, an early end does not restore withdrawn trains.
        """
        # A policy that acts ahead of the news must not undo a restart when the news comes.
        told = [one for one in told if one[0] not in self._reopened or one[0] not in self._foreseen]
        causes = set()
        if later := {number: end for number, end, _ in told if end > self._ends.get(number, 0)}:
            self._ends |= later
            self._reopened = {n: one for n, one in self._reopened.items() if n not in later}
            self._history = self._adjusted_at(minute, self._ends.values())
            causes.add(BLOCKAGE)
        for number, end, certain in told:
            restart = self.news[number].disruption.restart
            if certain and restart is not None and end + restart < self._ends[number]:
                self._restart(minute, number, end + restart)
                causes.add(RESTART)
        return causes

    def _restart(self, minute: int, number: int, resumes: int) -> None:
        """No train runs again before its driver can have the orders."""
        blockage = replace(self.news[number].until(resumes), hold=0)
        self._ends[number], self._reopened[number] = resumes, blockage
        earliest = replace(blockage, ends=max(resumes, self._orders_at(minute)))
        self._history = self._adjusted_at(minute, self._ends.values(), earliest)

    def _update(self, done: int, causes: frozenset[str]) -> TimetableUpdate:
        """Put the history's steps after the first so many into force, and say what they change."""
        railway, before = self.railway, self.railway.timetable.copy()
        if self._foreseen and BLOCKAGE in causes:
            common = self._outlook_before_foresight()
            self._anticipate()
            changes = self._put_into_force(before, done)
            outlook = common and without_risk(common, railway.timetable)
        else:
            changes = self._put_into_force(before, done)
            outlook = self._outlook() if self._ends and not self._foreseen else None
        names = sorted(railway.timetable.keys() - before.keys())
        reinstated = tuple(railway.timetable[name] for name in names)
        return TimetableUpdate(tuple(before.values()), changes, outlook, causes, reinstated)

    def _anticipate(self) -> None:
        """Adjust the timetable now as it would be later, step by step, to end with the same one."""
        new = self.news.keys() & self._foreseen.keys() - self._anticipated
        self._anticipated |= new
        due = sorted((one.minute, n, *one[1:]) for n in new for one in self._foreseen[n])
        for minute, extensions in groupby(due, key=itemgetter(0)):
            self._take_ends(minute, [one[1:] for one in extensions])

    def _put_into_force(self, before: Timetable, done: int) -> Changes:
        """Carry out the history's steps after the first so many, and return all that changes."""
        railway, history, held = self.railway, self._history, list[str]()
        for count in range(done + 1, len(history) + 1):
            holdings = self.planner(history[:count]).holdings
            if holdings or count == len(history):
                self._carry_out(history[:count])
                held += [holding.after.id for holding in holdings]
        if held:
            limit = max(blockage.hold for step in history[done:] for blockage in step.blockages)
            self._knock_on.follow(held, limit)
        while self._held:
            self._pass_on(self._held.pop(0))
        now, names = railway.timetable, sorted(railway.changed & before.keys())
        return {name: now.get(name) for name in names if now.get(name) != before[name]}

    def _carry_out(self, history: History) -> None:
        railway, emergency = self.railway, self.planner(history)
        unheld = {holding.before.id: holding.before for holding in reversed(emergency.holdings)}
        changes = self._against_timetable({**emergency.changes, **unheld})
        # A task that the last timetable withdrew and this one has is reinstated.
        earlier, self.in_force = self.in_force, emergency
        back = (name for name, task in earlier.changes.items() if not task)
        back = (name for name in back if emergency.changes[name] and name not in self._gone)
        changes = {**changes, **{name: unheld.get(name, emergency.changes[name]) for name in back}}
        self._log(changes)
        self.fleet.apply(changes)
        for holding in emergency.holdings:
            self.fleet.hold(holding)
        railway.stops.update(emergency.stops)
        railway.takeovers = emergency.takeovers
        railway.changed.update(emergency.stops)
        for train, track, share in sorted(emergency.permits - earlier.permits, key=_by_train):
            railway.log(Event(railway.minute, "let_through", train, detail=Closure(track, share)))

    def _outlook(self) -> Outlook | None:
        """What the next news changes if the worst comes true, and on other long days."""
        latest = [(self.news[number], ends) for number, ends in self._ends.items()]
        outcomes = longer_outcomes(latest, self.railway.minute)
        if (known_at := self._next_news(outcomes)) is None:
            return None

        def scenario(ends: Sequence[int], probability: float) -> Scenario:
            changes = self._against_timetable(
                self.planner(self._adjusted_at(known_at, ends)).changes
            )
            return Scenario(f"until {', '.join(map(format_time, ends))}", changes, probability)

        return outlook_of(known_at, scenario(self._worst(), 0.0), starmap(scenario, outcomes))

    def _outlook_before_foresight(self) -> Outlook | None:
        """The pessimistic scenario of the other policies."""
        if (known_at := self._next_news(())) is None:
            return None
        worst = self.planner(self._adjusted_at(known_at, self._worst()))
        changes = worst.since(self.planner(self._history))
        return Outlook(known_at, (Scenario("as planned", changes),))

    def _worst(self) -> list[int]:
        return [max(ends, self.news[n].estimate.at_worst) for n, ends in self._ends.items()]

    def _next_news(self, outcomes: Sequence[LongerDay]) -> int | None:
        """The first announcement that may make a blockage longer."""
        longest = map(max, zip(self._worst(), *(one.ends for one in outcomes), strict=True))
        due = (
            self.news[number].estimate.next_news
            for (number, ends), at_most in zip(self._ends.items(), longest, strict=True)
            if at_most > ends
        )
        now = self.railway.minute  # A table of news may be late with its next row.
        return min((max(minute, now) for minute in due if minute is not None), default=None)

    def _adjusted_at(
        self, minute: int, ends: Iterable[int], reason: LostTrains | Blockage | None = None
    ) -> History:
        """The history so far, and one more adjustment, with an end for each blockage."""
        blockages = tuple(
            self._reopened.get(number) or news.until(end)
            for (number, news), end in zip(self.news.items(), ends, strict=False)
        )
        delays = tuple(sorted(self.railway.delays.items()))
        matters = isinstance(reason, Blockage) or any(one.hold for one in blockages)
        gone = frozenset(self._gone if matters else ())
        gone |= self._withdrawn if isinstance(reason, Blockage) else set()
        return (*self._history, Adjustment(minute, blockages, delays, gone, reason))

    @property
    def _gone(self) -> set[str]:
        return self.railway.driverless | self.railway.unstaffed

    def _against_timetable(self, changes: Changes) -> Changes:
        """Those of the changes that the timetable in force does not have yet."""
        in_force = self.railway.timetable
        return {name: task for name, task in changes.items() if in_force.get(name, task) != task}

    def _log(self, changes: Changes) -> None:
        railway = self.railway
        for name, task in changes.items():
            old = railway.plan.timetable[name]
            kind: Kind = "reroute" if name in railway.timetable else "reinstate"
            kind = kind if task else "cancel"
            railway.log(Event(railway.minute, kind, old.train, name, "", old.origin, task))


def _number(message: Message) -> int | None:
    return message.number if isinstance(message, News) else None


def _by_train(permit: Permit) -> tuple[str, list[tuple[str, str]], float]:
    return permit.train, sorted(permit.track), permit.share
