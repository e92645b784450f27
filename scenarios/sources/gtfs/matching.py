"""Map matching: where along its shape a train calls, and which stations it passes in between.

A station near a shape may belong to a line that only crosses it, or that runs beside it in another
tunnel. So a station is passed only if the trains that call there are seen to use the same track.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.spatial import KDTree

from rescheduler import InputError
from scenarios.day.geography import EARTH_RADIUS, FloatArray, Spot
from scenarios.sources.gtfs.feed import Feed
from scenarios.sources.gtfs.import_report import Account, report
from scenarios.sources.gtfs.runs import Pattern, TrackPath
from scenarios.tables.batches import number

Shape: TypeAlias = NDArray[np.float32]
"""The latitude and longitude of each point in turn. What could not be read is NaN."""

MAX_POINTS = 15_000_000
"""The most points that the day's shapes may have."""

_FILE = "shapes.txt"
_COLUMNS = ("shape_id", "shape_pt_sequence", "shape_pt_lat", "shape_pt_lon")
_ID, _SEQUENCE, _LATITUDE, _LONGITUDE = _COLUMNS

# All lengths are metres.
_STEP = 60  # Between the samples of a shape.
_MOST_SAMPLES = 250_000  # No railway is that long.
_REACH = 500  # A stop further from its trip's shape is not on it.
_BESIDE_RAIL, _BESIDE_URBAN = 150, 75  # A station this near a shape may be on it.
_CORNER_CUT = 0.03  # How far a shape may stray from the track, for each metre between its points.
_SAME_TRACK, _APPROACH = 25, 300  # Shapes that stay this near for this long are the same track.
_HAIRPIN = 300  # Track does not turn back within this length.
_AT_STATION = 30
_MANY_HOPS, _NEARLY_ALL = 20, 0.95  # Real track has fewer straight hops than this.

_DISORDERED = "out of order"


def read_shapes(feed: Feed, wanted: Collection[str], account: Account) -> dict[str, Shape]:
    """Those of the wanted shapes that the feed has."""
    try:
        parts = list(_points(feed, sorted(wanted))) if wanted else []
    except InputError as error:
        reason = ": ".join(filter(None, (error.place, error.cause)))
        account.dropped.append(f"{_FILE}, so that all track is guessed: {reason}")
        return {}
    if not parts:
        return {}
    shapes = pl.concat(parts, rechunk=False).partition_by(_ID, as_dict=True)
    return {
        str(name): points.sort(_COLUMNS[1:]).select(_LATITUDE, _LONGITUDE).to_numpy()
        for (name,), points in shapes.items()
    }


def _points(feed: Feed, wanted: list[str]) -> Iterator[pl.DataFrame]:
    points, ids = 0, pl.Enum(wanted)
    readable = (
        number(_SEQUENCE).is_not_null()
        & (number(_LATITUDE).abs() <= 90)
        & (number(_LONGITUDE).abs() <= 180)
    )
    for batch in feed.batches(_FILE, _COLUMNS):
        rows = batch.filter(pl.col(_ID).is_in(pl.Series(wanted).implode()))
        if (points := points + len(rows)) > MAX_POINTS:
            raise InputError(f"has more than the limit of {MAX_POINTS:,} points for one day")
        degrees = (pl.when(readable).then(number(name)).cast(pl.Float32) for name in _COLUMNS[2:])
        yield rows.select(pl.col(_ID).cast(ids), number(_SEQUENCE), *degrees)


class _Approach(NamedTuple):
    """A shape's closest approach to a station."""

    along: float
    offset: float
    slack: float
    """The offset that the distance between the shape's points may explain."""
    station: str


class _Stretch(NamedTuple):
    """The part of a shape between two calls."""

    start: _Approach
    end: _Approach
    near: tuple[_Approach, ...]
    straight: bool
    """Whether the shape has no point of its own between the calls."""


class _BrokenShapeError(Exception):
    """What is wrong with a shape."""


class _Polyline:
    """A shape, sampled evenly."""

    def __init__(self, shape: Shape | None) -> None:
        if shape is None:
            raise _BrokenShapeError("that shapes.txt lacks")
        if np.isnan(shape).any():
            raise _BrokenShapeError("with a point that cannot be read")
        north, east = np.radians(shape.astype(float)).T
        east = np.unwrap(east)
        steps = np.linalg.norm(np.diff(_spots(north, east), axis=0), axis=1)
        self.marks = np.concatenate([[0], steps.cumsum()])
        """How far along the shape each of its own points lies."""
        if self.marks[-1] < 1:
            raise _BrokenShapeError("with only one point")
        if self.marks[-1] > _MOST_SAMPLES * _STEP:
            raise _BrokenShapeError(_DISORDERED)
        along = np.linspace(0, self.marks[-1], int(self.marks[-1] // _STEP) + 2)
        self.step = float(along[1])
        self.points = _spots(
            np.interp(along, self.marks, north), np.interp(along, self.marks, east)
        )
        self.chords = np.diff(self.points, axis=0)

    def visits(self, stations: KDTree, names: Sequence[str]) -> list[_Approach]:
        """Each local minimum of the distance to a station within reach, in order."""
        starts = self.points[:-1]
        tree = KDTree(starts + self.chords / 2, balanced_tree=False, compact_nodes=False)
        pairs = tree.sparse_distance_matrix(stations, _REACH + _STEP, output_type="ndarray")
        order = np.lexsort((pairs["i"], pairs["j"]))
        chord, station = pairs["i"][order], pairs["j"][order]
        share, offset = _project(stations.data[station] - starts[chord], self.chords[chord])
        same_pass = (np.diff(station) == 0) & (np.diff(chord) == 1)
        least = offset <= _REACH
        least[1:] &= ~same_pass | (offset[1:] < offset[:-1])
        least[:-1] &= ~same_pass | (offset[:-1] <= offset[1:])
        along = ((chord + share)[least] * self.step).round(2)
        segment = np.searchsorted(self.marks, along).clip(1, len(self.marks) - 1)
        to_point = np.minimum(along - self.marks[segment - 1], self.marks[segment] - along)
        slack = 2 * _CORNER_CUT * to_point.clip(0)
        found = np.column_stack([along, offset[least], slack]).tolist()
        return sorted(
            _Approach(mark, aside, spare, names[index])
            for (mark, aside, spare), index in zip(found, station[least], strict=True)
        )

    def between(self, start: float, end: float) -> FloatArray:
        return self.points[round(start / self.step) : round(end / self.step) + 1]

    def approaches(self, along: float) -> Iterator[FloatArray]:
        """A few points of the track on each side of a call, from the call outwards."""
        for outwards in (-_APPROACH, _APPROACH):
            if 0 <= along + outwards <= self.marks[-1]:
                index, share = np.divmod(np.linspace(along, along + outwards, 3) / self.step, 1)
                first = np.minimum(index.astype(int), len(self.points) - 2)
                share += index - first
                yield self.points[first] + share[:, None] * self.chords[first]

    def follows(self, approach: FloatArray, visit: _Approach) -> bool:
        """Whether the shape runs along a station's approach, and not across or away from it."""
        middle, span = int(visit.along / self.step), int(2 * _REACH / self.step)
        around = slice(max(middle - span, 0), middle + span)
        _, offsets = _project(approach[:, None] - self.points[:-1][around], self.chords[around])
        gaps = offsets.min(axis=1)
        return bool(gaps.max() <= _SAME_TRACK + visit.slack and np.ptp(gaps) <= 2 * _SAME_TRACK)

    def has_hairpin(self, start: float, end: float) -> bool:
        points, span = self.between(start, end), round(2 * _HAIRPIN / self.step)
        gaps = np.linalg.norm(points[span:] - points[:-span], axis=1)
        return bool((gaps < _HAIRPIN * 0.6).any())

    def is_straight(self, start: float, end: float) -> bool:
        margin = max(_AT_STATION, (end - start) / 20)  # A platform may lie away from its station.
        first, last = np.searchsorted(self.marks, [start + margin, end - margin])
        return bool(first >= last)


def _project(towards: FloatArray, chords: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The nearest point of each chord, as a share of it, and its distance from ``towards``."""
    share = ((towards * chords).sum(-1) / np.maximum((chords**2).sum(-1), 1e-9)).clip(0, 1)
    return share, np.linalg.norm(towards - share[..., None] * chords, axis=-1).round(2)


def _spots(north: FloatArray, east: FloatArray) -> FloatArray:
    parts = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
    return np.asarray(EARTH_RADIUS * np.column_stack(parts))


class ShapeMatcher:
    """Matches the patterns of one mode. A station that ``spots`` lacks is on no shape."""

    def __init__(
        self, patterns: Collection[Pattern], shapes: Mapping[str, Shape], spots: Mapping[str, Spot]
    ) -> None:
        self._patterns, self._shapes, self._spots = patterns, shapes, spots
        self._urban = any(pattern.route.is_urban for pattern in patterns)
        self._beside = _BESIDE_URBAN if self._urban else _BESIDE_RAIL
        self._adjacent: dict[str, set[str]] = defaultdict(set)
        """For each station, those at which some train calls next or called before."""
        for pattern in patterns:
            for one, other in pairwise(s for s in pattern.stations if s in spots):
                self._adjacent[one].add(other)
                self._adjacent[other].add(one)
        self._offsets: dict[str, float] = {}
        """How far each station lies from the shapes of its own trains."""
        self._approaches: dict[str, dict[bytes, FloatArray]] = defaultdict(dict)
        self._faults: dict[str, set[str]] = defaultdict(set)
        """The shapes in which `match` has found each fault."""

    def match(self, account: Account) -> dict[Pattern, list[TrackPath | None]]:
        """The way of each hop, or None where the shape does not show it."""
        by_shape = defaultdict(list)
        for pattern in self._patterns:
            if pattern.shape and self._spots.keys() & pattern.stations:
                by_shape[pattern.shape].append(pattern)
        # The first pass learns each station's own track, which the second compares with.
        stretches = dict(self._all_stretches(by_shape)) if by_shape else {}
        sketching = _sketching_agencies(stretches)
        ways = {}
        for name, patterns in by_shape.items():
            if sound := [pattern for pattern in patterns if pattern in stretches]:
                line = _Polyline(self._shapes[name])
            for pattern in sound:
                sketched = pattern.route.agency in sketching
                own = stretches[pattern]
                shown = [None if sketched and each and each.straight else each for each in own]
                ways[pattern] = [each and self._way(line, each) for each in shown]
                if shown != own:
                    self._faults["drawn straight from stop to stop"].add(name)
        for fault, names in sorted(self._faults.items()):
            report(account.dropped, sorted(names), "shape", f"{fault}, where the track is guessed")
        return ways

    def _all_stretches(
        self, by_shape: Mapping[str, Sequence[Pattern]]
    ) -> Iterator[tuple[Pattern, list[_Stretch | None]]]:
        names = sorted(self._spots.keys() & {s for p in self._patterns for s in p.stations})
        stations = KDTree([self._spots[name] for name in names])
        for name in sorted(by_shape):
            try:
                line = _Polyline(self._shapes.get(name))
            except _BrokenShapeError as fault:
                self._faults[str(fault)].add(name)
                continue
            visits = line.visits(stations, names)
            for pattern in by_shape[name]:
                try:
                    yield pattern, self._stretches(pattern, line, visits)
                except _BrokenShapeError as fault:
                    self._faults[str(fault)].add(name)

    def _stretches(
        self, pattern: Pattern, line: _Polyline, visits: Sequence[_Approach]
    ) -> list[_Stretch | None]:
        calls = _align(pattern.stations, visits)
        stretches = [
            None if a is None or b is None else _stretch(line, visits[a : b + 1])
            for a, b in pairwise(calls)
        ]
        for station, index in zip(pattern.stations, calls, strict=True):
            if index is not None:
                self._learn(visits[index], line)
            elif station in self._spots:
                self._faults["far from the stops"].add(pattern.shape)
        return stretches

    def _learn(self, call: _Approach, line: _Polyline) -> None:
        self._offsets[call.station] = min(call.offset, self._offsets.get(call.station, _REACH))
        for approach in line.approaches(call.along):
            self._approaches[call.station].setdefault((approach // 10).tobytes(), approach)

    def _way(self, line: _Polyline, stretch: _Stretch) -> TrackPath:
        start, end = stretch.start, stretch.end
        passed: dict[str, _Approach] = {}
        for visit in sorted(stretch.near, key=lambda visit: visit.offset):
            aside = max(self._offsets.get(visit.station, 0), min(start.offset, end.offset))
            if visit.offset <= self._beside + aside + visit.slack:
                passed.setdefault(visit.station, visit)
        ends = {start.station: start, end.station: end}
        while stray := [v for v in passed.values() if not self._is_passed(v, passed | ends, line)]:
            for visit in stray:
                del passed[visit.station]
        on_line = self._connected(ends, passed) if self._urban else passed
        between = sorted(passed[station] for station in on_line)
        return start.station, *(visit.station for visit in between), end.station

    def _is_passed(
        self, visit: _Approach, stretch: Mapping[str, _Approach], line: _Polyline
    ) -> bool:
        """Whether the station's own trains use this track, on one side of it at least."""
        adjacent = (stretch[s] for s in self._adjacent[visit.station] if s in stretch)
        sides = {other.along > visit.along for other in adjacent}
        if len(sides) == 2 or visit.station not in self._offsets:
            return bool(sides)
        # Its trains end here or turn off, so the station may stand on a branch beside the line.
        approaches = self._approaches[visit.station].values()
        return any(line.follows(approach, visit) for approach in approaches)

    def _connected(self, ends: Iterable[str], near: Collection[str]) -> set[str]:
        """The stations that trains reach from the ends, by calls along the stretch alone."""
        found, queue = set[str](), list(ends)
        while queue:
            ahead = self._adjacent[queue.pop()].intersection(near) - found
            found |= ahead
            queue += ahead
        return found


def _align(stations: TrackPath, visits: Sequence[_Approach]) -> list[int | None]:
    """The visit of each call, in order and with the least total offset, by dynamic programming."""
    options = defaultdict(list)
    for index, visit in enumerate(visits):
        options[visit.station].append(index)
    best: dict[int, tuple[float, tuple[int, ...]]] = {-1: (0, ())}
    for station in filter(options.__contains__, stations):
        reached, earlier = {}, sorted(best, reverse=True)
        cheapest: tuple[float, tuple[int, ...]] | None = None
        for index in options[station]:
            while earlier and earlier[-1] < index:
                previous = best[earlier.pop()]
                cheapest = min(cheapest or previous, previous)
            if cheapest:
                reached[index] = cheapest[0] + visits[index].offset, (*cheapest[1], index)
        if not (best := reached):
            raise _BrokenShapeError(_DISORDERED)
    chosen = iter(min(best.values())[1])
    return [next(chosen) if station in options else None for station in stations]


def _stretch(line: _Polyline, visits: Sequence[_Approach]) -> _Stretch:
    start, end = visits[0], visits[-1]
    if line.has_hairpin(start.along, end.along):
        raise _BrokenShapeError(_DISORDERED)
    # A station abreast of a call is a neighbour of that station, and not on the way from it.
    near = tuple(
        visit
        for visit in visits
        if start.along + _AT_STATION < visit.along < end.along - _AT_STATION
        and visit.station not in (start.station, end.station)
    )
    return _Stretch(start, end, near, line.is_straight(start.along, end.along))


def _sketching_agencies(stretches: Mapping[Pattern, Sequence[_Stretch | None]]) -> set[str]:
    """The agencies whose shapes merely join the stops, and so say nothing of the track between."""
    hops = {
        (pattern.route.agency, stretch.start.station, stretch.end.station, stretch.straight)
        for pattern, own in stretches.items()
        for stretch in filter(None, own)
    }
    counts = Counter((agency, straight) for agency, _, _, straight in hops)
    return {
        agency
        for (agency, straight), count in counts.items()
        if straight and count >= max(_MANY_HOPS, _NEARLY_ALL * (count + counts[agency, False]))
    }
