"""Traffic control, which adjusts the timetable to what the repair crew announces."""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from itertools import groupby, starmap
from operator import itemgetter
from typing import NamedTuple, TypeAlias

import simpy
from simpy.events import ProcessGenerator

from rescheduler import Changes, Outlook, Scenario, Timetable
from rescheduler.common.clock import format_time
from scenarios import Blockage, Day, EmergencyTimetable, emergency_timetable
from scenarios.disruptions.blockages import News
from scenarios.emergency.closure import Permit
from sim.events import Closure, Event, Kind
from sim.model.dispatcher import TimetableUpdate
from sim.model.forecast import Extension, LongerDay, longer_outcomes, outlook_of, without_risk
from sim.model.knock_on import KnockOn
from sim.model.railway import Railway
from sim.model.trains import Fleet


class Adjustment(NamedTuple):
    """When the timetable is adjusted, for which blockages, and how late tasks run by then."""

    now: int
    blockages: tuple[Blockage, ...]
    delays: tuple[tuple[str, int], ...]
    driverless: frozenset[str]
    """Empty unless trains are held, so that more days share the adjustment."""


History: TypeAlias = tuple[Adjustment, ...]
TimetableBuilder: TypeAlias = Callable[[History], EmergencyTimetable]


def timetable_builder(day: Day, cache_size: int) -> TimetableBuilder:
    """The emergency timetable after any history. Many days of a study share theirs."""

    @lru_cache(cache_size)
    def adjusted(history: History) -> EmergencyTimetable:
        *earlier, (now, blockages, delays, driverless) = history
        current = adjusted(tuple(earlier)) if earlier else EmergencyTimetable()
        # A step that is made in advance does not list what the steps before it will delay.
        later = {name: late for name, late in delays if late > current.delays.get(name, 0)}
        return emergency_timetable(day, blockages, now, current.with_delays(day, later), driverless)

    return adjusted


class TrafficControl:
    """Keeps the trains off the blocked track for as long as the repair crews say.

    ``foreseen`` has, for each blockage, the extensions to put into force as soon as it starts.
    """

    def __init__(
        self,
        railway: Railway,
        fleet: Fleet,
        planner: TimetableBuilder,
        dispatcher: simpy.Store,
        foreseen: Sequence[Sequence[Extension]],
        knock_on: KnockOn,
    ) -> None:
        self.railway, self.fleet, self.planner = railway, fleet, planner
        self.dispatcher, self._knock_on = dispatcher, knock_on
        self.inbox = simpy.Store(railway.env)
        self._foreseen = foreseen
        self._history: History = ()
        self._permits: frozenset[Permit] = frozenset()
        self.news: dict[int, News] = {}
        """The latest of each blockage that has started."""
        self._ends: dict[int, int] = {}
        """Until when the timetable in force keeps trains off each of them."""
        railway.serve(self._work())

    @property
    def in_force(self) -> EmergencyTimetable:
        """The latest emergency timetable."""
        return self.planner(self._history) if self._history else EmergencyTimetable()

    def _work(self) -> ProcessGenerator:
        waiting = self.inbox.items
        while True:
            batch: list[News] = [(yield self.inbox.get())]
            # What several crews say in the same minute makes one stage.
            while waiting and all(waiting[0].number != news.number for news in batch):
                batch.append(waiting.pop(0))
            self.news |= {news.number: news for news in batch}
            if self._extend((news.number, news.estimate.ends) for news in batch):
                rescheduled = self.railway.env.event()
                yield self.dispatcher.put((self._adjust(), rescheduled))
                yield rescheduled

    def review(self) -> ProcessGenerator:
        """Give the dispatcher the outlook when a delay has broken a duty.

        The timetable needs no adjustment. Each train is already due on blocked track only after
        the announced end, or has a permit, and a delay makes it no earlier.
        """
        outlook = self._outlook() if self._ends and not any(self._foreseen) else None
        bulletin = TimetableUpdate(tuple(self.railway.timetable.values()), {}, outlook, news=False)
        rescheduled = self.railway.env.event()
        yield self.dispatcher.put((bulletin, rescheduled))
        yield rescheduled

    def _extend(self, ends: Iterable[tuple[int, int]]) -> bool:
        """Take on the later ends. Good news comes too late: the announced timetable stands."""
        later = {number: end for number, end in ends if end > self._ends.get(number, 0)}
        self._ends |= later
        return bool(later)

    def _adjust(self) -> TimetableUpdate:
        before, done = self.railway.timetable.copy(), len(self._history)
        self._history = self._adjusted_at(self.railway.minute, self._ends.values())
        if not any(self._foreseen):
            changes, outlook = self._put_into_force(before, done), self._outlook()
        else:
            common = self._outlook_before_foresight()
            self._anticipate()
            changes = self._put_into_force(before, done)
            outlook = common and without_risk(common, self.railway.timetable)
        return TimetableUpdate(tuple(before.values()), changes, outlook)

    def _anticipate(self) -> None:
        """Adjust the timetable now as it would be later, step by step, to end with the same one."""
        due = sorted((minute, n, ends) for n in self.news for minute, ends in self._foreseen[n])
        for minute, extensions in groupby(due, key=itemgetter(0)):
            if self._extend((number, ends) for _, number, ends in extensions):
                self._history = self._adjusted_at(minute, self._ends.values())

    def _put_into_force(self, before: Timetable, done: int) -> Changes:
        """Carry out the history's steps after the first so many, and return all that changes."""
        railway, history, held = self.railway, self._history, list[str]()
        for count in range(done + 1, len(history) + 1):
            holdings = self.planner(history[:count]).holdings
            if holdings or count == len(history):
                self._carry_out(history[:count])
                held += [holding.after.id for holding in holdings]
        if held:
            limit = max(blockage.hold for blockage in history[-1].blockages)
            self._knock_on.follow(held, limit)
        now, names = railway.timetable, sorted(railway.changed & before.keys())
        return {name: now.get(name) for name in names if now.get(name) != before[name]}

    def _carry_out(self, history: History) -> None:
        railway, emergency = self.railway, self.planner(history)
        unheld = {holding.before.id: holding.before for holding in reversed(emergency.holdings)}
        changes = self._against_timetable({**emergency.changes, **unheld})
        self._log(changes)
        self.fleet.apply(changes)
        for holding in emergency.holdings:
            self.fleet.hold(holding)
        railway.stops.update(emergency.stops)
        railway.changed.update(emergency.stops)
        for train, track, share in sorted(emergency.permits - self._permits, key=_by_train):
            railway.log(Event(railway.minute, "let_through", train, detail=Closure(track, share)))
        self._permits = emergency.permits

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
        return Outlook(known_at, (Scenario("as planned", worst.since(self.in_force)),))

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
        return min((minute for minute in due if minute is not None), default=None)

    def _adjusted_at(self, minute: int, ends: Iterable[int]) -> History:
        """The history so far, and one more adjustment, with an end for each blockage."""
        blockages = tuple(map(News.until, self.news.values(), ends))
        delays = tuple(sorted(self.railway.delays.items()))
        driverless = self.railway.driverless if any(one.hold for one in blockages) else ()
        return (*self._history, Adjustment(minute, blockages, delays, frozenset(driverless)))

    def _against_timetable(self, changes: Changes) -> Changes:
        """Those of the changes that the timetable in force does not have yet."""
        in_force = self.railway.timetable
        return {name: task for name, task in changes.items() if in_force.get(name, task) != task}

    def _log(self, changes: Changes) -> None:
        railway = self.railway
        for name, task in changes.items():
            old = railway.timetable[name]
            kind: Kind = "reroute" if task else "cancel"
            railway.log(Event(railway.minute, kind, old.train, name, "", old.origin, task))


def _by_train(permit: Permit) -> tuple[str, list[tuple[str, str]], float]:
    return permit.train, sorted(permit.track), permit.share
