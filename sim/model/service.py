"""The planned service that a day has lost: in minutes, trains, kilometres and passengers' time."""

from collections import Counter, defaultdict
from collections.abc import Container
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from scenarios.day import Day
from scenarios.day.geography import steps_along
from sim.model.railway import Railway

_Step: TypeAlias = tuple[str, str, str]
"""A series, and two neighbouring stations in the order in which it passes them."""


class LostService(NamedTuple):
    """What is lost for want of a driver is a part of the figure before it."""

    cancelled_trains: int = 0
    """The trains that did not run all of their planned way."""
    cancelled_trains_no_driver: int = 0
    lost_train_km: float | None = None
    """None on a day with schematic positions."""
    lost_train_km_no_driver: float | None = None
    passenger_minutes: int | None = None
    """None on a day without passenger counts."""


def lost_service(railway: Railway) -> LostService:
    """The losses of a day that is over."""
    day, (steps, trains) = railway.day, _lost_steps(railway)
    driverless = {railway.plan.timetable[name].train for name in railway.driverless}
    total = no_driver = None
    if not day.schematic:
        metres = _metres(day, steps)
        with_drivers = (
            _metres(day, _lost_steps(railway, railway.driverless)[0]) if driverless else metres
        )
        total, no_driver = metres / 1000, (metres - with_drivers) / 1000
    lost = LostService(len(trains), len(trains & driverless), total, no_driver)
    if not day.passengers:
        return lost
    # Imported late, since whoever only reads results has no need of the compiler.
    from sim.model.passengers import passenger_minutes

    return lost._replace(passenger_minutes=passenger_minutes(railway))


def lost_train_minutes(railway: Railway) -> int:
    """The planned minutes, from station to station, that no train of the series has run."""
    return sum(map(sum, _lost_steps(railway)[0].values()))


def _lost_steps(
    railway: Railway, as_if_run: Container[str] = ()
) -> tuple[dict[_Step, list[int]], set[str]]:
    """The minutes of each planned step that nobody ran, and the trains that left out a step.

    A train that turns makes good what it runs of an opposite train's way. Lateness loses nothing.
    """
    day, plan = railway.day, railway.plan
    vacant, extra, trains = defaultdict[_Step, list[int]](list), Counter[_Step](), set()
    for name in sorted(railway.changed, key=plan.order.__getitem__):
        planned, train = day.stops[name], plan.timetable[name].train
        run = railway.stops[name] if name in railway.timetable or name in as_if_run else ()
        if run is planned:
            continue
        series = day.services[train].series
        steps = Counter((series, here.station, ahead.station) for here, ahead in pairwise(run))
        for here, ahead in pairwise(planned):
            if steps[step := (series, here.station, ahead.station)]:
                steps[step] -= 1
            else:
                leaves = ahead.arrives if ahead is planned[-1] else ahead.departs
                vacant[step].append(leaves - here.departs)
                trains.add(train)
        extra.update(steps)
    return {step: minutes[extra[step] :] for step, minutes in vacant.items()}, trains


def _metres(day: Day, steps: dict[_Step, list[int]]) -> int:
    return sum(
        len(lost) * steps_along((day.places[here], day.places[ahead]))[0]
        for (_, here, ahead), lost in steps.items()
        if lost
    )
