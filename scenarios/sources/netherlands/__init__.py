"""A generated weekday on the Dutch railways. See ``docs/background/netherlands.md``."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import accumulate, count, pairwise, permutations
from math import isqrt
from string import ascii_lowercase
from typing import NamedTuple

from rescheduler import Task, Taxi
from scenarios.day import Day, Place, Service, Stop
from scenarios.sources.netherlands.line_plan import LinePlan, Series

_NEARBY = 50  # Minutes. Bases this near to a relief point have a taxi to it.
_CALLING = 10  # Minutes until the taxi is there.
_METRES_A_MINUTE = 1_250  # As the crow flies.
_METRES_NORTH, _METRES_EAST = 111_250, 68_400  # In a degree, at 52 degrees north.


def taxis_between(places: Mapping[str, Place], tasks: Iterable[Task]) -> tuple[Taxi, ...]:
    """Taxis both ways between the ends of each task, and from each base to what lies near."""
    joined = {frozenset((task.origin, task.destination)) for task in tasks}
    taxis = []
    for a, b in permutations((place for place in places.values() if place.relief), 2):
        minutes = _minutes(a, b)
        if frozenset((a.id, b.id)) in joined or ((a.base or b.base) and minutes <= _NEARBY):
            taxis.append(Taxi(a.id, b.id, minutes))
    return tuple(taxis)


def _minutes(a: Place, b: Place) -> int:
    north = round((a.latitude - b.latitude) * _METRES_NORTH)
    east = round((a.longitude - b.longitude) * _METRES_EAST)
    return _CALLING + isqrt(north**2 + east**2) // _METRES_A_MINUTE


MIN_TURN = 5
"""The minutes that stock needs to reverse at the end of its line."""

_DWELL = 2  # Minutes at a station where drivers can change.
_CALL_METRES = 4_000  # A call costs as much time as this much track.


class _Piece(NamedTuple):
    """A task, before it is known what its stock does next."""

    id: str
    train: str
    stops: tuple[Stop, ...]


def expand(plan: LinePlan) -> Day:
    """The day that a line plan describes, still without duties."""
    tasks, stops, services = [], {}, {}
    for series in plan.series:
        service = Service(str(series.number), series.category)
        for working in _workings(plan, series):
            for piece, onward in zip(working, [*working[1:], None], strict=True):
                tasks.append(_task(plan, piece, onward))
                stops[piece.id] = piece.stops
                services[piece.train] = service
    tasks.sort(key=lambda task: (task.departs, task.id))
    taxis = taxis_between(plan.places, tasks)
    return Day("netherlands", plan.places, tuple(tasks), stops, services, taxis)


def route_knowledge(plan: LinePlan) -> dict[str, frozenset[str]]:
    """What each base's drivers know: the routes of all the series that call there."""
    return {
        place.id: frozenset().union(
            *(plan.routes(series.way) for series in plan.series if place.id in series.calls)
        )
        for place in plan.places.values()
        if place.base
    }


def _task(plan: LinePlan, piece: _Piece, onward: _Piece | None) -> Task:
    first, last = piece.stops[0], piece.stops[-1]
    return Task(
        piece.id,
        piece.train,
        first.station,
        last.station,
        first.departs,
        last.arrives,
        requires=plan.routes(tuple(stop.station for stop in piece.stops)),
        next=onward.id if onward else None,
        min_turn=MIN_TURN if onward and onward.train != piece.train else 0,
    )


def _workings(plan: LinePlan, series: Series) -> Iterator[list[_Piece]]:
    """The day's work of each train set of a series. It begins and ends at a crew base."""
    # The shortest round that fits the interval, with a minute to spare in each turn.
    sets = -(-2 * (series.takes + MIN_TURN + 1) // series.every)
    half_round = sets * series.every // 2
    patterns = [_pattern(plan, series, way) for way in (series.way, series.way[::-1])]
    opens, closes = series.hours
    for unit in range(sets):
        working = []
        for trip in count():
            leaves = series.at + (unit - sets) * series.every + trip * half_round
            if leaves >= closes:
                break
            working += [
                piece
                for piece in _pieces(series, patterns[trip % 2], leaves, outward=trip % 2 == 0)
                if opens <= piece.stops[0].departs and piece.stops[-1].arrives <= closes
            ]
        if any(plan.places[station].base for station in series.way):
            working = _from_base_to_base(plan, working)
        yield working


def _from_base_to_base(plan: LinePlan, working: list[_Piece]) -> list[_Piece]:
    starts = [n for n, piece in enumerate(working) if plan.places[piece.stops[0].station].base]
    ends = [n for n, piece in enumerate(working) if plan.places[piece.stops[-1].station].base]
    return working[starts[0] : ends[-1] + 1]


def _pieces(
    series: Series, pattern: list[list[Stop]], leaves: int, outward: bool
) -> Iterator[_Piece]:
    # As at NS, numbers rise by four an hour, and are odd one way and even the other.
    slot = 4 * (leaves // 60) + 2 * (leaves % 60 // series.every)
    train = str(series.number + slot + outward)
    for letter, part in zip(ascii_lowercase, pattern, strict=False):
        stops = (Stop(s.station, s.arrives + leaves, s.departs + leaves, s.calls) for s in part)
        yield _Piece(f"{train}/{letter}", train, tuple(stops))


def _pattern(plan: LinePlan, series: Series, way: tuple[str, ...]) -> list[list[Stop]]:
    """The stops of each task of a train that leaves at minute 0."""
    changes = [s for s in way[1:-1] if s in series.calls and s in plan.changing_points]
    efforts = [
        plan.tracks[a][b].metres + _CALL_METRES * ((a in series.calls) + (b in series.calls)) // 2
        for a, b in pairwise(way)
    ]
    running, total = series.takes - _DWELL * len(changes), sum(efforts)
    parts = [[Stop(way[0], 0, 0)]]
    for station, effort in zip(way[1:], accumulate(efforts), strict=True):
        arrives = (running * effort + total // 2) // total + _DWELL * (len(parts) - 1)
        parts[-1].append(Stop(station, arrives, arrives, station in series.calls))
        if station in changes:
            parts.append([Stop(station, arrives + _DWELL, arrives + _DWELL)])
    return parts
