"""The track that a record's stations and line stand for."""

import heapq
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cache
from itertools import combinations, pairwise
from typing import NamedTuple, TypeAlias

from rescheduler.common.wording import first_few
from scenarios.day import Day
from scenarios.day.network import Route, Section, network_of, section_of
from scenarios.day.station_names import Namesakes, StationLists, folded, label
from scenarios.disruptions.incidents import Status

MAX_STATIONS = 200
_MAX_CELL = 10_000

Series: TypeAlias = frozenset[str]
"""The series that a record is about. An empty set means all series."""


class Doubt(NamedTuple):
    status: Status
    cause: str
    detail: str


class RecordPlace(NamedTuple):
    """The track of a record. Without sections, the first doubt says why there is none."""

    sections: tuple[Section, ...]
    doubts: list[Doubt]


class Locator:
    """Finds the track of each record of a log, whose column of lines holds ``lines``."""

    def __init__(self, day: Day, lines: Iterable[str]) -> None:
        self._places, self._lists = day.places, StationLists(day.places)
        self.track = TrackFinder(day)
        self._series = {line: series_named(line, self.track.by_series) for line in {*lines} - {""}}
        self._unnamed = frozenset(self.track.by_series).difference(*self._series.values())
        self.place = cache(self._find)

    def _find(self, cell: str, line: str) -> RecordPlace:
        named = self._series.get(line, frozenset())
        if named and not cell:
            doubt = Doubt("in doubt", "no station, so its whole line is closed", repr(line[:60]))
            return RecordPlace(self.track.named(self.track.of_series(named)), [doubt])
        if named or not line:
            return self._on(named, cell)
        # The line's name matches no series, so try the series that no other record names.
        place = self._on(self._unnamed, cell) if self._unnamed else RecordPlace((), [])
        detail = f"{line[:60]!r} is none of {first_few(sorted(self.track.by_series), 8)}"
        return place._replace(doubts=[Doubt("in doubt", "unknown line", detail), *place.doubts])

    def _on(self, series: Series, cell: str) -> RecordPlace:
        names, strange = self._lists.read(cell[:_MAX_CELL])
        if len(cell) > _MAX_CELL or len(names) > MAX_STATIONS:
            return _nowhere("too many stations", f"the limit is {MAX_STATIONS}")
        meant = {name: self._meant(name, names, series) for name in names}
        strange += [f"{n[:60]!r} (several have this name)" for n in names if len(meant[n]) > 1]
        known = frozenset(station for own in meant.values() if len(own) == 1 for station in own)
        doubts = [Doubt("used in part", "unknown station", first_few(strange))] if strange else []
        # Beside an unknown station, one known station is the end of a line that the day lacks.
        if len(known) == 1 and not strange:
            steps = {step for step in self.track.of_series(series) if known.intersection(step)}
            cause = "not on its line" if series else "no train at that station"
            sections = tuple(sorted(steps))
            return RecordPlace(sections, []) if sections else _nowhere(cause, repr(cell[:60]))
        if len(known) < 2:
            return RecordPlace((), doubts) if doubts else _nowhere("no station", repr(cell[:60]))
        routes, groups = self.track.joining(known, series)
        if len(groups) > 1:
            cause = "not on its line" if series else "no line joins its stations"
            doubts.append(Doubt("used in part", cause, self._labels(group[0] for group in groups)))
        for route in routes:
            if len(self.track.routes(route[0], route[-1], series)) > 1:
                detail = f"the shortest is closed between {self._labels((route[0], route[-1]))}"
                doubts.append(Doubt("in doubt", "the way is ambiguous", detail))
                break
        steps = {section_of(*step) for way in routes for step in pairwise(way)}
        return RecordPlace(self.track.named(steps), doubts)

    def _meant(self, name: str, names: Mapping[str, Namesakes], series: Series) -> Namesakes:
        """Of stations that share a name, those on the line that a train joins to another one."""
        if len(own := names[name]) == 1:
            return own
        own = own & {end for step in self.track.of_series(series) for end in step} or own
        others = frozenset[str]().union(*names.values()) - names[name]
        joined = frozenset(s for s in own if any(self.track.routes(s, o, series) for o in others))
        return joined or own

    def _labels(self, stations: Iterable[str]) -> str:
        return first_few([label(self._places[station]) for station in stations])


def _nowhere(cause: str, detail: str) -> RecordPlace:
    return RecordPlace((), [Doubt("unusable", cause, detail)])


class TrackFinder:
    """A day's track, for the many questions that a log asks of it."""

    def __init__(self, day: Day) -> None:
        self._network = network_of(day)
        self._departures: dict[Section, list[int]] = defaultdict(list)
        self.by_series: dict[str, set[Section]] = defaultdict(set)
        for task in day.tasks:
            for here, ahead in pairwise(day.stops[task.id]):
                section = section_of(here.station, ahead.station)
                self._departures[section].append(here.departs)
                if here.station != ahead.station:
                    self.by_series[self._network.series(task)].add(section)
        for times in self._departures.values():
            times.sort()
        self.routes, self._length = cache(self._network.routes), cache(self._network.length)

    def of_series(self, series: Series) -> set[Section]:
        return set[Section]().union(*(self.by_series[one] for one in series or self.by_series))

    def joining(
        self, stations: frozenset[str], series: Series
    ) -> tuple[list[Route], list[list[str]]]:
        """Kruskal's minimum spanning tree, of the routes that some one train takes.

        A route is looked for only once the straight line between its ends is the shortest edge.
        """
        groups = {station: [station] for station in sorted(stations)}
        edges = [(self._length(pair), False, pair) for pair in combinations(groups, 2)]
        heapq.heapify(edges)
        tree = []
        while edges:
            _, exact, (one, other) = heapq.heappop(edges)
            if groups[one] is groups[other] or not (routes := self.routes(one, other, series)):
                continue
            if exact:
                tree.append(routes[0])
                joined = sorted(groups[one] + groups[other])
                groups |= dict.fromkeys(joined, joined)
            else:
                heapq.heappush(edges, (self._length(routes[0]), True, (one, other)))
        return tree, [group for station, group in groups.items() if group[0] == station]

    def steps(self, sections: Iterable[Section]) -> set[Section]:
        return {section_of(*step) for one in sections for step in pairwise(self._route(*one))}

    def named(self, steps: set[Section]) -> tuple[Section, ...]:
        return tuple(sorted(one for chain in _chains(steps) for one in self._sections(chain)))

    def departures(self, sections: tuple[Section, ...], starts: int, ends: int) -> int:
        """How often a train leaves a station onto this track, from ``starts`` until ``ends``."""
        times = (self._departures[step] for step in self.steps(sections))
        return sum(bisect_left(each, ends) - bisect_left(each, starts) for each in times)

    def _sections(self, chain: Route) -> Iterator[Section]:
        """The fewest sections that block exactly this chain, so that a place has one short name."""
        while len(chain) > 1:
            last = len(chain) - 1
            while last > 1 and self._route(chain[0], chain[last]) != chain[: last + 1]:
                last -= 1
            yield section_of(chain[0], chain[last])
            chain = chain[last:]

    def _route(self, one: str, other: str) -> Route:
        """The way that a section between the two stations stands for, if there is one."""
        routes = self.routes(*section_of(one, other), frozenset()) if one != other else []
        return routes[0][:: 1 if one < other else -1] if routes else ()


def _chains(steps: set[Section]) -> Iterator[Route]:
    """The steps as runs of stations from an end or a junction to the next."""
    left: dict[str, list[str]] = defaultdict(list)
    for one, other in sorted(steps):
        left[one].append(other)
        left[other].append(one)
    inner = {station for station, neighbours in left.items() if len(neighbours) == 2}
    for first in sorted(left, key=lambda station: (station in inner, station)):
        while left[first]:
            chain = [first]
            while left[here := chain[-1]] and (len(chain) == 1 or here in inner):
                chain.append(left[here].pop(0))
                left[chain[-1]].remove(here)
            yield tuple(chain)


def series_named(line: str, known: Collection[str]) -> Series:
    """The series that a text names, as "Red", "Red Line" and "RED_NORTH" name the series Red."""

    def words(text: str) -> str:
        found = re.findall(r"[^\W_]+", folded(text))
        return " ".join(word for word in found if word not in ("line", "lijn", "linie", "ligne"))

    text = words(line)
    equal = [series for series in known if words(series) == text]
    # A series may have its operator in brackets, and a code may end in L for line.
    cores = {series: re.escape(words(series.partition("(")[0])) for series in known}
    pattern = r"^{0}(l|line|lrt)\b|\b{0}\b"
    parts = (s for s, core in cores.items() if core and re.search(pattern.format(core), text))
    return frozenset(equal or parts)
