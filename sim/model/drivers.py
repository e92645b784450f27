"""Drivers, who carry out their orders leg by leg."""

from collections import deque
from dataclasses import replace
from typing import Any

import simpy
from simpy.events import ProcessGenerator

from rescheduler import Drive, Duty, Leg, Legs, Ride, Task, TaxiTrip
from sim.events import Kind
from sim.model.railway import ARRIVALS, DELAYS, DEPARTURES, Railway


class Driver:
    """One driver, from signing on to signing off. The process sleeps from train to train."""

    def __init__(self, railway: Railway, duty: Duty) -> None:
        self.railway, self._events, self._name = railway, railway.events, duty.id
        self._min_break = railway.day.rules.min_break
        self.duty = duty
        """The duty with the latest orders in it."""
        self.orders: deque[Leg] = deque(duty.legs)
        """The legs that have not begun."""
        self.stranded = False
        """Whether the driver takes no more orders, being sent home or sick."""
        self.sick_since: int | None = None
        self.place = duty.base
        self.drives = False
        """Whether the driver waits for a train, or is on it, to take the controls."""
        self.train: Task | None = None
        """The task that the driver is on board of."""
        self._here_since = duty.starts
        self._leaves = duty.ends + DEPARTURES
        self._waiting = False
        """Whether new orders act at once. Otherwise they do at the next arrival."""
        self._journey: simpy.Event
        """Ends when the driver gets off a train with something else to do than take the next."""
        self._process = simpy.Process(railway.env, self._work(duty))

    @property
    def done(self) -> Legs:
        """The legs that have begun."""
        return self.duty.legs[: len(self.duty.legs) - len(self.orders)]

    @property
    def overtime(self) -> int:
        """The minutes by which the latest arrival lies after the duty's planned end."""
        return max(0, self._here_since - self.duty.ends)

    def receive(self, orders: Legs) -> None:
        """Drop the legs that have not begun, and do these."""
        if self.orders and not isinstance(leg := self.orders[0], TaxiTrip):
            platform = self.railway.platforms[leg.task]
            if self in platform:
                platform.remove(self)
        self.duty = replace(self.duty, legs=self.done + orders)
        self.orders = deque(orders)
        if self._waiting:
            self._waiting = False  # One interruption serves all the orders of a moment.
            if self._process.is_alive:
                self._process.interrupt()
            else:
                self._process = simpy.Process(self.railway.env, self._recall())

    def send_home(self, at: int, last_legs: Legs) -> None:
        """End the duty at a minute, or after the legs that are begun by then."""
        self.stranded, self._leaves = True, at + DELAYS
        self.receive(last_legs)

    def stand_by(self, until: int, orders: Legs) -> None:
        """Go on with what is left of a broken duty, and do not sign off before new orders come."""
        self._leaves = max(self._leaves, until + DEPARTURES)
        self.receive(orders)

    def fall_sick(self) -> None:
        """Finish the leg under way, if any, and go home."""
        self.sick_since = self.railway.minute
        self._log("sick")
        self.send_home(self.sick_since, ())

    @property
    def absent(self) -> bool:
        """Whether the driver misses the whole duty."""
        return self.sick_since is not None and self.sick_since <= self.duty.starts

    def board(self, task: Task, minute: int) -> None:
        self._set_off(minute)
        self.train = task
        kind: Kind = "drive" if self.drives else "ride"
        self._events.append((minute, kind, task.train, task.id, self._name, self.place, None))

    def alight(self, task: Task, minute: int) -> None:
        railway, place = self.railway, task.destination
        self.place, self._here_since, self.train = place, minute, None
        self._events.append((minute, "alight", task.train, task.id, self._name, place, None))
        leg = self.orders[0] if self.orders else None
        # Whoever comes by taxi in this minute gets to the platform first.
        if (type(leg) is Drive or type(leg) is Ride) and minute not in railway.taxis_due:
            self._wait_for(leg)
        else:
            self._journey.succeed()

    def _wait_for(self, leg: Drive | Ride) -> None:
        self._waiting, self.drives = True, type(leg) is Drive
        self.railway.platforms[leg.task].append(self)

    def _work(self, planned: Duty) -> ProcessGenerator:
        yield self.railway.until(self.duty.starts + ARRIVALS)
        if not self.absent:
            self._log("sign_on", planned)
            yield from self._follow_orders()

    def _recall(self) -> ProcessGenerator:
        """Within the allowed overtime, orders can call back a driver who has signed off."""
        self._waiting = True
        if self.orders:
            self._log("recall")
            yield from self._follow_orders()

    def _follow_orders(self) -> ProcessGenerator:
        railway = self.railway
        while True:
            self._waiting = True
            try:
                if not self.orders:
                    yield from self._sign_off()
                    return
                elif isinstance(leg := self.orders[0], TaxiTrip):
                    yield from self._take_taxi(leg)
                else:
                    self._wait_for(leg)
                    self._journey = simpy.Event(railway.env)
                    yield self._journey
            except simpy.Interrupt:
                continue

    def _take_taxi(self, trip: TaxiTrip) -> ProcessGenerator:
        railway = self.railway
        taxi = railway.taxis[trip.origin, trip.destination]
        yield railway.until(trip.departs + ARRIVALS)
        self._set_off(railway.minute)
        self._log("taxi", taxi)
        railway.taxis_due.add(railway.minute + taxi.minutes)
        yield railway.until(railway.minute + taxi.minutes + ARRIVALS)
        self.place, self._here_since = taxi.destination, railway.minute
        self._log("leave_taxi")

    def _sign_off(self) -> ProcessGenerator:
        """Stay to the duty's end."""
        if not self.stranded or self._leaves > self.railway.env.now + DELAYS:
            yield self.railway.until(self._leaves)
        self._log("sign_off")

    def _set_off(self, minute: int) -> None:
        self.orders.popleft()
        self._waiting = False
        wait = minute - self._here_since
        if wait >= self._min_break and self.place in self.railway.canteens:
            self._events.append((minute, "break", "", "", self._name, self.place, wait))

    def _log(self, kind: Kind, detail: Any = None) -> None:
        self._events.append((self.railway.minute, kind, "", "", self._name, self.place, detail))
