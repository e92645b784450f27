"""The track where no shape shows it, inferred from the trains' calls and the stations' positions.

Hops between successive calls are laid from short to long. A hop for which there is good evidence
that it follows the track so far is an express that skips stops. Any other hop is new track.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from heapq import heappop, heappush
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from scenarios.day.geography import Spot, metres
from scenarios.day.network import section_of
from scenarios.sources.gtfs.runs import CallPair, FeedRun, TrackPath

_ShortestPaths: TypeAlias = dict[str, tuple[int, str]]
"""For each station, the length of track to it and the station before it."""

# Detours are lengths of track, as multiples of the straight line.
_IN_LINE = 1.02  # By a station that lies right on the way.
_NEARLY_STRAIGHT = 1.1
_DETOUR = 1.3
_WINDING = 1.9  # Believed only if a stopping train is seen to make it.
_MANY_STATIONS = 4  # So many do not lie along a hop by chance.
_ONE_CITY = 3_000  # Metres. Within it, separate lines and termini often lie side by side.
_SAME_PLACE = 100  # Metres. A station this near to a call is another line's level of it.
_OWN_LINE = 0.35  # A hop in less than this share of the stopping trains' time is on a fast line.

_SAME_ROUTE = "where its route calls"
_STOPPING_TRAIN = "like a stopping train"
_GEOMETRY = "by the positions"


class Inferred(NamedTuple):
    """A hop's way, from the station with the lower id."""

    way: TrackPath
    evidence: str = ""
    rejected: TrackPath = ()
    """For a hop on its own track, the way along other track that was considered and rejected."""
    doubles_back: bool = False
    """Whether the trains call at a station of the rejected way, so that a position is in doubt."""


def infer_track(runs: Iterable[FeedRun], spots: Mapping[str, Spot]) -> dict[CallPair, Inferred]:
    """The way of each hop of trains of one mode. ``spots`` has all of a line's stations or none."""
    by_position, by_time = _ByPosition(spots), _ByTime()
    for run in runs:
        (by_position if run.origin in spots else by_time).observe(run)
    return by_position.lay_track() | by_time.lay_track()


class _Inference:
    """The track so far, and the evidence that the timetable gives."""

    def __init__(self) -> None:
        self._urban = False
        self._neighbours: dict[str, dict[str, int]] = defaultdict(dict)
        """For each station, the length of the track to each station next to it."""
        self._fastest: dict[CallPair, int] = {}
        self._patterns: dict[str, set[TrackPath]] = defaultdict(set)
        self._makers: dict[CallPair, set[tuple[str, TrackPath]]] = defaultdict(set)
        """The route and the stopping pattern of the trains that make each hop."""
        self._served: dict[str, set[str]] = defaultdict(set)
        self._seen: set[tuple[str, TrackPath]] = set()

    def observe(self, run: FeedRun) -> None:
        for a, b in pairwise(run.calls):
            hop, takes = section_of(a.station, b.station), b.arrives - a.departs
            if takes < self._fastest.get(hop, takes + 1):
                self._fastest[hop] = takes
        route, pattern = maker = run.trip.route.id, run.way
        if maker not in self._seen:
            self._seen.add(maker)
            self._urban = run.trip.route.is_urban
            self._served[route].update(pattern)
            for station in pattern:
                self._patterns[station].add(pattern)
            for step in pairwise(pattern):
                self._makers[section_of(*step)].add(maker)

    def _link(self, one: str, other: str, length: int) -> None:
        self._neighbours[one][other] = self._neighbours[other][one] = length

    def _at_least(self, one: str, other: str) -> int:
        """A lower bound on the length of the track between two stations."""
        return 0

    def _reach(self, start: str, goal: str, most: float) -> _ShortestPaths:
        """A* search, over the stations by which the goal may be within that length."""
        reach: _ShortestPaths = {}
        queue = [(0, 0, start, start)]
        while queue and goal not in reach:
            _, length, here, before = heappop(queue)
            if here not in reach:
                reach[here] = length, before
                for ahead, step in self._neighbours[here].items():
                    if (least := length + step + self._at_least(ahead, goal)) <= most:
                        heappush(queue, (least, length + step, ahead, here))
        return reach

    def _stopping(self, one: str, other: str) -> Iterator[tuple[TrackPath, TrackPath]]:
        """The patterns that call at both stations and between them, with those calls between."""
        for pattern in self._patterns[one] & self._patterns[other]:
            first, last = sorted((pattern.index(one), pattern.index(other)))
            if all({one, other} != set(step) for step in pairwise(pattern)):
                yield pattern, pattern[first + 1 : last]

    def _travellers(self, way: TrackPath) -> list[TrackPath]:
        """The patterns that call at both ends, and in between only at stations of this way."""
        stopping = self._stopping(way[0], way[-1])
        return [pattern for pattern, between in stopping if set(between) <= set(way)]

    def _is_own_route(self, way: TrackPath) -> bool:
        makers = self._makers[section_of(way[0], way[-1])]
        return any(self._served[route].issuperset(way) for route, _ in makers)

    def _is_express_of(self, stopping: Iterable[TrackPath], way: TrackPath) -> bool:
        """Whether a train of this hop has more in common with a stopping train than two ends."""
        for pattern in map(set, stopping):
            for _, express in self._makers[section_of(way[0], way[-1])]:
                shares_trunk = len(way) > 3 and len(pattern.intersection(express)) > 2
                if shares_trunk or pattern.issuperset(express):
                    return True
        return False

    def _is_outrun(self, way: TrackPath) -> bool:
        stopping = sum(self._fastest.get(section_of(*step), 0) for step in pairwise(way))
        return stopping > self._slowest_way(section_of(way[0], way[-1]))

    def _slowest_way(self, hop: CallPair) -> float:
        # Two minutes allow for times that were rounded.
        return (self._fastest[hop] + 120) / _OWN_LINE


class _ByTime(_Inference):
    """For stations without positions. Lengths are seconds, and only calls are evidence."""

    def lay_track(self) -> dict[CallPair, Inferred]:
        skips = {hop for hop in self._fastest if any(self._stopping(*hop))}
        order = sorted(self._fastest, key=lambda hop: (hop in skips, self._fastest[hop], hop))
        return {hop: self._lay(hop) for hop in order}

    def _lay(self, hop: CallPair) -> Inferred:
        reach = self._reach(*hop, self._slowest_way(hop))
        way = _way_to(hop[1], reach) if hop[1] in reach else ()
        if way and (evidence := self._evidence(way, reach[hop[1]][0] / max(self._fastest[hop], 1))):
            return Inferred(way, evidence)
        self._link(*hop, max(self._fastest[hop], 1))
        return Inferred(hop, rejected=way)

    def _evidence(self, way: TrackPath, slower: float) -> str:
        stopping = self._travellers(way)
        if stopping and (not self._urban or self._is_express_of(stopping, way)):
            return _STOPPING_TRAIN
        # The last hop of a circular line is much shorter than the way round.
        if slower <= _WINDING and self._is_own_route(way):
            return _SAME_ROUTE
        likely = not self._urban and len(way) - 2 >= _MANY_STATIONS and 1 <= slower <= _WINDING
        return "by the running times" if likely else ""


class _ByPosition(_Inference):
    """For stations with positions. Lengths are metres."""

    def __init__(self, spots: Mapping[str, Spot]) -> None:
        super().__init__()
        self._spots = spots

    def lay_track(self) -> dict[CallPair, Inferred]:
        order = sorted(self._fastest, key=lambda hop: (self._at_least(*hop), hop))
        return {hop: self._lay(*hop) for hop in order}

    def _at_least(self, one: str, other: str) -> int:
        return metres(self._spots[one], self._spots[other])

    def _lay(self, one: str, other: str) -> Inferred:
        reach = self._reach(one, other, _WINDING * self._at_least(one, other))
        along = _way_to(other, reach) if other in reach else ()
        if along and (evidence := self._evidence(along)):
            return Inferred(along, evidence)
        way, link = self._with_new_link(one, other)
        if len(way) == 2 or self._are_separate_termini(*link) or not self._evidence(way):
            self._link(one, other, self._at_least(one, other))
            rejected = along or (way if len(way) > 2 else ())
            doubles_back = bool(rejected) and self._doubles_back(rejected)
            return Inferred((one, other), "", rejected, doubles_back)
        self._link(*link, self._at_least(*link))
        return Inferred(way, self._evidence(way))

    def _with_new_link(self, one: str, other: str) -> tuple[TrackPath, tuple[str, str]]:
        """The straight way that needs the shortest new link, and that link. At worst the hop."""
        most = _IN_LINE * self._at_least(one, other)
        out, back = self._reach(one, other, most), self._reach(other, one, most)
        _, end, start = min(
            (gap, end, start)
            for end in out.keys() - back.keys() | {one}
            for start in back.keys() - out.keys() | {other}
            if out[end][0] + (gap := self._at_least(end, start)) + back[start][0] <= most
        )
        return _way_to(end, out) + _way_to(start, back)[::-1], (end, start)

    def _evidence(self, way: TrackPath) -> str:
        """Why the hop between the way's ends is taken to follow it. Empty if it is not."""
        if len(set(way)) < len(way) or self._is_outrun(way) or self._doubles_back(way):
            return ""
        if min(self._at_least(*way[:2]), self._at_least(*way[-2:])) < _SAME_PLACE:
            return ""
        direct = self._at_least(way[0], way[-1])
        detour = sum(self._at_least(*step) for step in pairwise(way)) / direct
        stopping = self._travellers(way)
        if (detour <= _DETOUR or stopping) and self._is_own_route(way):
            return _SAME_ROUTE
        if self._urban or direct < _ONE_CITY:
            express = detour <= _DETOUR and self._is_express_of(stopping, way)
            return _STOPPING_TRAIN if express or (stopping and detour <= _IN_LINE) else ""
        if stopping:
            return _STOPPING_TRAIN
        likely = len(way) - 2 >= _MANY_STATIONS or self._is_run_through(way)
        return _GEOMETRY if detour <= (_DETOUR if likely else _NEARLY_STRAIGHT) else ""

    def _doubles_back(self, way: TrackPath) -> bool:
        """Whether all trains of the hop would pass a station of theirs, though none returns."""
        makers = self._makers[section_of(way[0], way[-1])]
        return all(len(set(p)) == len(p) and not set(p).isdisjoint(way[1:-1]) for _, p in makers)

    def _is_run_through(self, way: TrackPath) -> bool:
        """Whether each station on the way has a train that comes from it and goes on along it."""
        return all(
            any(
                set(way[:index]).intersection(pattern)
                and set(way[index + 1 :]).intersection(pattern)
                for pattern in self._patterns[station]
            )
            for index, station in enumerate(way[1:-1], 1)
        )

    def _are_separate_termini(self, one: str, other: str) -> bool:
        return self._at_least(one, other) < _ONE_CITY and not any(
            station in way[1:-1] for station in (one, other) for way in self._patterns[station]
        )


def _way_to(station: str, reach: _ShortestPaths) -> TrackPath:
    way = [station]
    while (before := reach[way[-1]][1]) != way[-1]:
        way.append(before)
    return tuple(reversed(way))
