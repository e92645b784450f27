"""The stations that a record names, and the track that they stand for."""

import heapq
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from itertools import combinations, pairwise

from rescheduler import InputError
from scenarios.day import Day, Place
from scenarios.day.network import Route, Section, network_of, section_of
from scenarios.day.station_names import folded

_LIST_MARKS = re.compile(r"\s*(?:<?[-=]*>|[,;|+\n\u2192\u2194\u3001\uff0c\uff1b]|\s[-/&]+\s)\s*")
# These also stand within names, as in Rilland-Bath.
_DASHES = re.compile(r"\s*[-/]\s*")
_SPACES = re.compile(r"\s+")
_LONGEST_NAME = 8  # In words.


class StationLists:
    """Reads cells such as ``"UT, GD"`` and ``"Utrecht Centraal - Gouda"``."""

    def __init__(self, places: Mapping[str, Place]) -> None:
        self._places = places
        names, ids = defaultdict(list), defaultdict(list)
        for place in places.values():
            names[_key(place.name)].append(place.id)
            ids[_key(place.id)].append(place.id)
        self._ids = {key: found[0] for key, found in (names | ids).items() if len(found) == 1}
        self._shared = {key for key in names | ids if key not in self._ids}

    def read(self, cell: str) -> tuple[frozenset[str], list[str]]:
        """The ids of the stations in a cell, and the words that are no one station of the day."""
        cell = re.sub("[\u2010-\u2015\u2212]", "-", cell)
        for marks in (_LIST_MARKS, _DASHES, _SPACES):
            if stations := self._all(cell, marks):
                return frozenset(stations), []
        known, unknown = set[str](), []
        for text, station in self._pieces(cell, _LIST_MARKS):
            # Spaces part nothing here: "Heerlen De Kissel" is an unknown name, and not Heerlen.
            parts = [station] if station else self._all(text, _DASHES)
            known.update(parts)
            if not parts:
                unknown.append(self._described(text))
        return frozenset(known), unknown

    def _all(self, text: str, marks: re.Pattern[str]) -> list[str]:
        """The stations between the marks, if the text holds nothing else."""
        found = [station for _, station in self._pieces(text, marks)]
        return list(filter(None, found)) if all(found) else []

    def _pieces(self, text: str, marks: re.Pattern[str]) -> Iterator[tuple[str, str | None]]:
        """The text between marks, with its station. A name that holds a mark stays whole."""
        spans = _between(text, marks.finditer(text))
        first = 0
        while first < len(spans):
            for last in reversed(range(first, min(first + _LONGEST_NAME, len(spans)))):
                piece = text[spans[first][0] : spans[last][1]]
                if station := self._station(piece):
                    break
            yield piece, station
            first = last + 1

    def _station(self, text: str) -> str | None:
        return text if text in self._places else self._ids.get(_key(text))

    def _described(self, text: str) -> str:
        return repr(text[:60]) + " (several have this name)" * (_key(text) in self._shared)


def _between(text: str, marks: Iterable[re.Match[str]]) -> list[tuple[int, int]]:
    edges = [0, *(edge for mark in marks for edge in mark.span()), len(text)]
    return [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if a < b]


def _key(name: str) -> str:
    """A spreadsheet swallows the first character of 's-Hertogenbosch, and people add a stop."""
    return re.sub("[\u2010-\u2015]", "-", folded(name)).strip("'\"[]. ")


class TrackFinder:
    """A day's track, for the many questions that a log asks of it."""

    def __init__(self, day: Day) -> None:
        self._network = network_of(day)
        self._departures: dict[Section, list[int]] = defaultdict(list)
        for task in day.tasks:
            for here, ahead in pairwise(day.stops[task.id]):
                self._departures[section_of(here.station, ahead.station)].append(here.departs)
        for times in self._departures.values():
            times.sort()
        self._route, self._length = cache(self._find_route), cache(self._network.length)

    def joining(self, stations: frozenset[str]) -> tuple[tuple[Section, ...], list[list[str]]]:
        """The shortest track that joins the stations, and the groups that it joins them into.

        This is Kruskal's minimum spanning tree, of the routes that some one train takes. A route
        is looked for only once the straight line between its ends is the shortest edge left.
        """
        groups = {station: [station] for station in sorted(stations)}
        edges = [(self._length(pair), False, pair) for pair in combinations(groups, 2)]
        heapq.heapify(edges)
        steps: set[Section] = set()
        while edges:
            _, exact, (one, other) = heapq.heappop(edges)
            if groups[one] is groups[other] or not (route := self._route(one, other)):
                continue
            if exact:
                steps.update(section_of(*step) for step in pairwise(route))
                joined = sorted(groups[one] + groups[other])
                groups |= dict.fromkeys(joined, joined)
            else:
                heapq.heappush(edges, (self._length(route), True, (one, other)))
        sections = (section for chain in _chains(steps) for section in self._sections(chain))
        return tuple(sorted(sections)), [g for station, g in groups.items() if g[0] == station]

    def departures(self, sections: tuple[Section, ...], starts: int, ends: int) -> int:
        """How often a train leaves a station onto this track, from ``starts`` until ``ends``."""
        steps = (step for section in sections for step in pairwise(self._route(*section)))
        times = (self._departures[section_of(*step)] for step in steps)
        return sum(bisect_left(each, ends) - bisect_left(each, starts) for each in times)

    def _sections(self, chain: Route) -> Iterator[Section]:
        """As few sections as block just these steps, so that a place has one short name."""
        while len(chain) > 1:
            last = len(chain) - 1
            while last > 1 and self._route(chain[0], chain[last]) != chain[: last + 1]:
                last -= 1
            yield section_of(chain[0], chain[last])
            chain = chain[last:]

    def _find_route(self, one: str, other: str) -> Route:
        try:
            return self._network.route(one, other)
        except InputError:
            return ()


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
