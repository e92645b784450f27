"""How a delay carries on, through the rolling stock and through the drivers."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from rescheduler import Drive, Task, TaxiTrip
from rescheduler.common.duty_rules import DutyRuleChecker, Movement, Position
from sim.events import Cause, Event
from sim.model.drivers import Driver
from sim.model.railway import Railway
from sim.model.trains import Fleet


class Pause(NamedTuple):
    """A wait at a canteen, before the leg at this position in a driver's orders."""

    leg: int
    begins: int
    minutes: int


class KnockOn:
    """Announces all that follows from a delay at once, so that the timetable stays workable."""

    def __init__(self, railway: Railway, fleet: Fleet, drivers: Mapping[str, Driver]) -> None:
        self.railway, self.fleet, self.drivers = railway, fleet, drivers
        self.wait = 0
        """How long a train may wait for its drivers in all, after the delay in hand."""
        self._checker = DutyRuleChecker(railway.day.as_problem(), railway.timetable, 0)
        self._waited: Counter[str] = Counter()
        self._crews: defaultdict[str, list[Driver]] = defaultdict(list)
        self._crews_as_of = -1
        self._affected: dict[Driver, None] = {}

    def spread(self, delays: Mapping[str, int], wait: int, cause: Cause = "random") -> bool:
        """Delay some tasks. Returns whether that breaks a duty."""
        self._find_crews()
        self.wait = wait
        # Of two tasks that leave together on the same stock, the second goes first.
        timetable = self.railway.timetable
        followers = {timetable[name].next for name in delays}
        for name in sorted(delays, key=lambda name: name not in followers):
            self._delay(name, delays[name], cause)
        return self._through_drivers()

    def follow(self, held: Collection[str], wait: int) -> None:
        """Have trains and taxis wait for the drivers of tasks that are late already."""
        self._find_crews()
        self.wait = wait
        aboard = (one for one in self.drivers.values() if one.train and one.train.id in held)
        self._affected = dict.fromkeys(chain(aboard, *(self._crews[name] for name in held)))
        self._through_drivers()

    def _through_drivers(self) -> bool:
        broken = {}
        while self._affected:
            driver = next(iter(self._affected))
            del self._affected[driver]
            broken[driver] = self._breaks(driver)
        return any(broken.values())

    def _find_crews(self) -> None:
        if self._crews_as_of == self.railway.rounds_of_orders:
            return
        self._crews_as_of = self.railway.rounds_of_orders
        self._crews.clear()
        for driver in self.drivers.values():
            for leg in driver.orders:
                if not isinstance(leg, TaxiTrip):
                    self._crews[leg.task].append(driver)

    def _delay(self, name: str, minutes: int, cause: Cause) -> None:
        """Delay a task, and its stock's next tasks until the slack has absorbed it."""
        timetable = self.railway.timetable
        while minutes > 0:
            task = timetable[name]
            self.fleet.delay({name: minutes}, cause)
            self._affected.update(dict.fromkeys(self._crews[name]))
            onward = timetable.get(task.next or "")
            if onward is None or onward.departs < task.departs:
                return
            minutes += task.arrives + task.min_turn - onward.departs
            name, cause = onward.id, "stock"

    def _breaks(self, driver: Driver) -> bool:
        """Whether a duty is beyond waiting. If a leg is held instead, the driver comes up again."""
        checker = self._checker
        position = checker.after(driver.duty, driver.done)
        pauses: list[Pause] = []
        for index, leg in enumerate(driver.orders):
            movement = checker.movement(leg)
            if movement is None or movement.origin != position.place:
                return True
            if (short := self._ready(position, movement) - movement.departs) > 0:
                return not self._hold(driver, index, short)
            if position.place in self.railway.canteens:
                pauses.append(Pause(index, position.time, movement.departs - position.time))
            position = checker.moved(position, movement, isinstance(leg, Drive))
            if checker.stretch_breach(position):
                return not self._shorten_stretch(driver, pauses, position.time)
            if isinstance(leg, Drive) and checker.driving_breach(position):
                return True
        if driver.stranded:
            return False
        breaches = list(checker.ending_breaches(driver.duty, position, bool(driver.orders)))
        match breaches:
            case [("break_totals", _, int(missing))]:
                return not self._add_to_breaks(driver, pauses, missing)
        return bool(breaches)

    def _shorten_stretch(self, driver: Driver, pauses: Sequence[Pause], ends: int) -> bool:
        """Make a break of a pause, if that helps. The latest one does the most good."""
        rules = self.railway.day.rules
        return any(
            0 < (missing := rules.min_break - pause.minutes) <= self.wait
            and ends - pause.begins - rules.min_break <= rules.max_stretch
            and self._hold(driver, pause.leg, missing)
            for pause in reversed(pauses)
        )

    def _add_to_breaks(self, driver: Driver, pauses: Sequence[Pause], short: int) -> bool:
        """Lengthen the last break, or a pause after it. An earlier one would cut into it."""
        min_break = self.railway.day.rules.min_break
        for pause in reversed(pauses):
            is_break = pause.minutes >= min_break
            missing = short if is_break else max(short, min_break) - pause.minutes
            if missing <= self.wait and self._hold(driver, pause.leg, missing):
                return True
            if is_break:
                break
        return False

    def _ready(self, position: Position, movement: Movement) -> int:
        changes = position.task and isinstance(movement, Task) and position.task.next != movement.id
        return position.time + (self.railway.day.min_connection(position.place) if changes else 0)

    def _hold(self, driver: Driver, index: int, minutes: int) -> bool:
        """Have a leg wait for a driver, if it can. A taxi always can."""
        leg = driver.orders[index]
        if isinstance(leg, TaxiTrip):
            orders = list(driver.orders)
            orders[index] = later = replace(leg, departs=leg.departs + minutes)
            event = Event(self.railway.minute, "rebook", "", "", driver.duty.id, leg.origin, later)
            self.railway.log(event)
            driver.receive(tuple(orders))
            self._affected[driver] = None
        elif self._waited[leg.task] + minutes <= self.wait:
            self._waited[leg.task] += minutes
            self._delay(leg.task, minutes, "driver")
        else:
            return False
        return True
