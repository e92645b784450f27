"""A weekday on the Dutch railways, generated from the line plan in the tables beside this file.

See ``docs/background/netherlands.md``.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from heapq import heappop, heappush
from importlib.resources import files
from itertools import accumulate, count, pairwise, permutations
from math import isqrt
from typing import NamedTuple

from rescheduler import Task, Taxi
from scenarios.day import MIN_TURN, Day, Place, Service, Stop
from scenarios.day.relief import task_name

_CATEGORIES = ("intercity", "stopping")

# When a series' first task may leave, and when its last must have arrived.
_HOURS = {"all": (5 * 60 + 30, 24 * 60 + 30), "day": (6 * 60 + 30, 21 * 60)}

_NEARBY = 50  # Minutes. Bases this near to a relief point have a taxi to it.
_CALLING = 10  # Minutes until the taxi is there.
_METRES_A_MINUTE = 1_250  # As the crow flies.
_METRES_NORTH, _METRES_EAST = 111_250, 68_400  # In a degree, at 52 degrees north.

_DWELL = 2  # Minutes at a station where drivers can change.
_CALL_METRES = 4_000  # A call costs as much time as this much track.


class TrackLink(NamedTuple):
    """The track between two neighbouring stations."""

    metres: int
    route: str


@dataclass(frozen=True, slots=True)
class Series:
    """Trains that run to and fro along one way, at a fixed interval."""

    number: int
    category: str
    every: int
    at: int
    takes: int
    hours: tuple[int, int]
    way: tuple[str, ...]
    calls: frozenset[str]


@dataclass(frozen=True, slots=True)
class LinePlan:
    """Stations, the tracks between them, and the series that run there."""

    places: Mapping[str, Place]
    tracks: Mapping[str, Mapping[str, TrackLink]]
    series: tuple[Series, ...]
    changing_points: frozenset[str]
    """The relief points at which every calling train begins a new task."""

    def routes(self, way: tuple[str, ...]) -> frozenset[str]:
        """The routes that a driver must know to go this way."""
        return frozenset(self.tracks[a][b].route for a, b in pairwise(way))


def read_line_plan() -> LinePlan:
    tracks = _read_tracks()
    series = tuple(_series(row, tracks) for row in _rows("series.txt"))
    roles: dict[str, set[str]] = defaultdict(set)
    for role, *stations in _rows("roles.txt"):
        roles[role].update(stations)
    changing_points = frozenset(roles["base"] | roles["relief"])
    ends = {(line.way[end], line.category) for line in series for end in (0, -1)}
    places = {}
    for code, latitude, longitude, *name in _rows("stations.txt"):
        places[code] = Place(
            code,
            " ".join(name),
            float(latitude),
            float(longitude),
            relief=code in changing_points or any((code, kind) in ends for kind in _CATEGORIES),
            canteen=code in roles["base"] or code in roles["canteen"],
            base=code in roles["base"],
            turns=frozenset(
                kind
                for kind in _CATEGORIES
                if code in changing_points or code in roles[kind] or (code, kind) in ends
            ),
        )
    return LinePlan(places, tracks, series, changing_points)


def _rows(table: str) -> Iterator[list[str]]:
    for line in files(__package__).joinpath(table).read_text(encoding="utf-8").splitlines():
        if line and not line.startswith("#"):
            yield line.split()


def _read_tracks() -> dict[str, dict[str, TrackLink]]:
    tracks: dict[str, dict[str, TrackLink]] = defaultdict(dict)
    for route, *cells in _rows("tracks.txt"):
        for (a, b), kilometres in zip(pairwise(cells[::2]), cells[1::2], strict=True):
            tracks[a][b] = tracks[b][a] = TrackLink(round(float(kilometres) * 1000), route)
    return dict(tracks)


def _series(row: list[str], tracks: Mapping[str, Mapping[str, TrackLink]]) -> Series:
    number, category, every, at, takes, hours, *listed = row
    way = [listed[0]]
    for origin, destination in pairwise(listed):
        way += _shortest_way(tracks, origin, destination)[1:]
    calls = frozenset(way if category == "stopping" else listed)
    return Series(
        int(number), category, int(every), int(at), int(takes), _HOURS[hours], tuple(way), calls
    )


def _shortest_way(
    tracks: Mapping[str, Mapping[str, TrackLink]], origin: str, destination: str
) -> tuple[str, ...]:
    queue: list[tuple[int, tuple[str, ...]]] = [(0, (origin,))]
    seen = set()
    while True:
        metres, way = heappop(queue)
        if way[-1] == destination:
            return way
        if way[-1] not in seen:
            seen.add(way[-1])
            for neighbour, track in tracks[way[-1]].items():
                heappush(queue, (metres + track.metres, (*way, neighbour)))


class _UnlinkedTask(NamedTuple):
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
    taxis = _taxis(plan.places, tasks)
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


def _task(plan: LinePlan, piece: _UnlinkedTask, onward: _UnlinkedTask | None) -> Task:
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


def _workings(plan: LinePlan, series: Series) -> Iterator[list[_UnlinkedTask]]:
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


def _from_base_to_base(plan: LinePlan, working: list[_UnlinkedTask]) -> list[_UnlinkedTask]:
    starts = [n for n, piece in enumerate(working) if plan.places[piece.stops[0].station].base]
    ends = [n for n, piece in enumerate(working) if plan.places[piece.stops[-1].station].base]
    return working[starts[0] : ends[-1] + 1]


def _pieces(
    series: Series, pattern: list[list[Stop]], leaves: int, outward: bool
) -> Iterator[_UnlinkedTask]:
    # As at NS, numbers rise by four an hour, and are odd one way and even the other.
    slot = 4 * (leaves // 60) + 2 * (leaves % 60 // series.every)
    train = str(series.number + slot + outward)
    for number, part in enumerate(pattern, start=1):
        stops = (Stop(s.station, s.arrives + leaves, s.departs + leaves, s.calls) for s in part)
        yield _UnlinkedTask(task_name(train, number), train, tuple(stops))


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


def _taxis(places: Mapping[str, Place], tasks: Iterable[Task]) -> tuple[Taxi, ...]:
    """Taxis both ways between the ends of each task, and from each base to what lies near."""
    joined = {frozenset((task.origin, task.destination)) for task in tasks}
    taxis = []
    for a, b in permutations((place for place in places.values() if place.relief), 2):
        minutes = _taxi_minutes(a, b)
        if frozenset((a.id, b.id)) in joined or ((a.base or b.base) and minutes <= _NEARBY):
            taxis.append(Taxi(a.id, b.id, minutes))
    return tuple(taxis)


def _taxi_minutes(a: Place, b: Place) -> int:
    north = round((a.latitude - b.latitude) * _METRES_NORTH)
    east = round((a.longitude - b.longitude) * _METRES_EAST)
    return _CALLING + isqrt(north**2 + east**2) // _METRES_A_MINUTE
