"""Drivers, who carry out their orders leg by leg."""

from collections import deque
from dataclasses import replace
from typing import Any

import simpy
from simpy.events import ProcessGenerator

from rescheduler.model import Drive, Duty, Leg, Legs, Task, TaxiTrip
from sim.agents.railway import ARRIVALS, DELAYS, DEPARTURES, Railway
from sim.events import Kind


class Driver:
    """One driver, from signing on to signing off."""

    def __init__(self, railway: Railway, duty: Duty) -> None:
        self.railway = railway
        self.duty = duty
        """The duty with the latest orders in it."""
        self.orders: deque[Leg] = deque(duty.legs)
        """The legs that have not begun."""
        self.stranded = False
        self.place = duty.base
        self.train: Task | None = None
        """The task that the driver is on board of."""
        self._here_since = duty.starts
        self._leaves = duty.ends + DEPARTURES
        self._waiting = False
        """Whether new orders act at once. Otherwise they do at the next arrival."""
        self._journey: simpy.Event
        self._process = railway.env.process(self._work(duty))

    @property
    def done(self) -> Legs:
        """The legs that have begun."""
        return self.duty.legs[: len(self.duty.legs) - len(self.orders)]

    @property
    def drives(self) -> bool:
        """Whether the next leg is at the controls."""
        return isinstance(self.orders[0], Drive)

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
            self._process.interrupt()

    def send_home(self, at: int, last_legs: Legs) -> None:
        """End the duty at a minute, or after the legs that are begun by then."""
        self.stranded, self._leaves = True, at + DELAYS
        self.receive(last_legs)

    def board(self, task: Task, minute: int) -> None:
        kind: Kind = "drive" if self.drives else "ride"
        self._set_off(minute)
        self.train = task
        self.railway.log((minute, kind, task.train, task.id, self.duty.id, self.place, None))

    def alight(self, task: Task, minute: int) -> None:
        self.place, self._here_since, self.train = task.destination, minute, None
        self.railway.log((minute, "alight", task.train, task.id, self.duty.id, self.place, None))
        self._journey.succeed()

    def _work(self, planned: Duty) -> ProcessGenerator:
        railway = self.railway
        yield railway.until(self.duty.starts + ARRIVALS)
        self._log("sign_on", planned)
        while True:
            self._waiting = True
            try:
                if not self.orders:
                    yield from self._sign_off()
                elif isinstance(leg := self.orders[0], TaxiTrip):
                    yield from self._take_taxi(leg)
                else:
                    railway.platforms[leg.task].append(self)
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
        yield railway.until(railway.minute + taxi.minutes + ARRIVALS)
        self.place, self._here_since = taxi.destination, railway.minute
        self._log("leave_taxi")

    def _sign_off(self) -> ProcessGenerator:
        """Stay to the duty's end. Within the allowed overtime, orders can call a driver back."""
        if not self.stranded or self._leaves > self.railway.env.now + DELAYS:
            yield self.railway.until(self._leaves)
        self._log("sign_off")
        while not self.orders:
            self._waiting = True
            try:
                yield simpy.Event(self.railway.env)
            except simpy.Interrupt:
                continue
        self._log("recall")

    def _set_off(self, minute: int) -> None:
        self.orders.popleft()
        self._waiting = False
        wait = minute - self._here_since
        if wait >= self.railway.day.rules.min_break and self.place in self.railway.canteens:
            self._log("break", wait)

    def _log(self, kind: Kind, detail: Any = None) -> None:
        self.railway.log((self.railway.minute, kind, "", "", self.duty.id, self.place, detail))
