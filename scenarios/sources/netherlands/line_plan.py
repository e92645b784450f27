"""The Dutch line plan, read from the text tables beside this file."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from heapq import heappop, heappush
from importlib.resources import files
from itertools import pairwise
from typing import NamedTuple

from scenarios.day import Place

CATEGORIES = ("intercity", "stopping")

# When a series' first task may leave, and when its last must have arrived.
_HOURS = {"all": (5 * 60 + 30, 24 * 60 + 30), "day": (6 * 60 + 30, 21 * 60)}


class Track(NamedTuple):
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
    tracks: Mapping[str, Mapping[str, Track]]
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
            relief=code in changing_points or any((code, kind) in ends for kind in CATEGORIES),
            canteen=code in roles["base"] or code in roles["canteen"],
            base=code in roles["base"],
            turns=frozenset(
                kind
                for kind in CATEGORIES
                if code in changing_points or code in roles[kind] or (code, kind) in ends
            ),
        )
    return LinePlan(places, tracks, series, changing_points)


def _rows(table: str) -> Iterator[list[str]]:
    for line in files(__package__).joinpath(table).read_text(encoding="utf-8").splitlines():
        if line and not line.startswith("#"):
            yield line.split()


def _read_tracks() -> dict[str, dict[str, Track]]:
    tracks: dict[str, dict[str, Track]] = defaultdict(dict)
    for route, *cells in _rows("tracks.txt"):
        for (a, b), kilometres in zip(pairwise(cells[::2]), cells[1::2], strict=True):
            tracks[a][b] = tracks[b][a] = Track(round(float(kilometres) * 1000), route)
    return dict(tracks)


def _series(row: list[str], tracks: Mapping[str, Mapping[str, Track]]) -> Series:
    number, category, every, at, takes, hours, *listed = row
    way = [listed[0]]
    for origin, destination in pairwise(listed):
        way += _shortest_way(tracks, origin, destination)[1:]
    calls = frozenset(way if category == "stopping" else listed)
    return Series(
        int(number), category, int(every), int(at), int(takes), _HOURS[hours], tuple(way), calls
    )


def _shortest_way(
    tracks: Mapping[str, Mapping[str, Track]], origin: str, destination: str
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
