"""The stations and the line that a record names, as people write them."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from functools import cache
from typing import TypeAlias

from scenarios.day import Place
from scenarios.day.station_names import folded

Series: TypeAlias = frozenset[str]
"""The series that a record is about. An empty set means all series."""
Namesakes: TypeAlias = frozenset[str]
"""The stations that a name may mean."""

_AND = "and|en|und|et|to|naar|tot|nach|bis"
_LIST_MARKS = re.compile(
    r"\s*(?:<?[-=]*>|[,;|+\n\u2192\u2194\u3001\uff0c\uff1b]|\s[-/&]+\s"
    rf"|\s(?i:{_AND})\s)\s*"
)
# These also stand within names, as in Rilland-Bath.
_DASHES = re.compile(r"\s*[-/]\s*")
_SPACES = re.compile(r"\s+")
_BOTH_WAYS = re.compile(
    r"(?i)[\s,(]+((and |en )?(v\.? ?v|vice versa)|(in )?(both|beide) (directions|ways|richt\w+))"
    r"[.)]*$"
)
_BETWEEN = re.compile(r"(?i)\b(?:between|from|tussen|van|zwischen|von|entre|tra)\s+")
_STATION = re.compile(r"(?:\b(?:mrt|lrt|metro|subway|railway) )?\b(?:stations?|stn|bahnhof|bhf)\b")
# Any other word with a capital, after the name of a station, may be part of a longer name.
_AFTER_A_NAME = re.compile(r"$|\s*[.,;:(]|\s+(?:[a-z]|(?i:due|because|owing|after|for|until)\b)")
_LONGEST_NAME = 8  # In words.
_SHORTEST_CUT = 5  # Letters. Fewer may be the code of a station that the day lacks.


class StationLists:
    """Reads cells such as ``"UT, GD"``, ``"Delft - Gouda"`` and ``"between Delft and Gouda"``."""

    def __init__(self, places: Mapping[str, Place]) -> None:
        self._places = places
        names, ids, self._bare = (defaultdict[str, set[str]](set) for _ in range(3))
        for place in places.values():
            names[_key(place.name)].add(place.id)
            ids[_key(place.id)].add(place.id)
            for name in (place.name, place.name.partition("(")[0]):
                self._bare[_bare(name)].add(place.id)
        self._ids, self._loose = names | ids, cache(self._find_loosely)

    def read(self, cell: str) -> tuple[dict[str, Namesakes], list[str]]:
        """The names in a cell with their stations, and the words that are no station of the day."""
        cell = _BOTH_WAYS.sub("", re.sub("[\u2010-\u2015\u2212]", "-", cell))
        for marks in (_LIST_MARKS, _DASHES, _SPACES):
            if stations := self._all(cell, marks, self._exact):
                return stations, []
        if stations := self._in_sentence(cell):
            return stations, []
        known, unknown = dict[str, Namesakes](), []
        for text, found in self._pieces(cell, _LIST_MARKS, self._loose):
            # Spaces part nothing here: "Heerlen De Kissel" is an unknown name, and not Heerlen.
            parts = {text: found} if found else self._all(text, _DASHES, self._loose)
            known |= parts
            unknown += [] if parts else [repr(text[:60])]
        return known, unknown

    def _in_sentence(self, cell: str) -> dict[str, Namesakes]:
        """The first "between A and B" or "from A to B" of two known stations."""
        for opening in _BETWEEN.finditer(cell[:1000]):
            text = cell[opening.end() :][:200]
            for joint in re.finditer(rf"(?i)\s(?:{_AND}|[-&ye])\s", text):
                first, rest = text[: joint.start()], text[joint.end() :]
                ends = [word.end() for word in re.finditer(r"\w+\)?", rest)][:_LONGEST_NAME]
                for end in reversed(ends):
                    found = {name: self._loose(name) for name in (first, rest[:end])}
                    if all(found.values()) and _AFTER_A_NAME.match(rest, end):
                        return found
        return {}

    def _all(
        self, text: str, marks: re.Pattern[str], find: Callable[[str], Namesakes]
    ) -> dict[str, Namesakes]:
        """The stations between the marks, if the text holds nothing else."""
        found = dict(self._pieces(text, marks, find))
        return found if all(found.values()) else {}

    def _pieces(
        self, text: str, marks: re.Pattern[str], find: Callable[[str], Namesakes]
    ) -> Iterator[tuple[str, Namesakes]]:
        """The text between marks, with its station. A name that holds a mark stays whole."""
        spans = _between(text, marks.finditer(text))
        first = 0
        while first < len(spans):
            for last in reversed(range(first, min(first + _LONGEST_NAME, len(spans)))):
                piece = text[spans[first][0] : spans[last][1]]
                if stations := find(piece):
                    break
            yield piece, stations
            first = last + 1

    def _exact(self, text: str) -> Namesakes:
        return frozenset([text] if text in self._places else self._ids.get(_key(text), ()))

    def _find_loosely(self, text: str) -> Namesakes:
        """Also with or without the word "Station", or cut short if one name alone begins so."""
        bare = _bare(text)
        if found := self._exact(text) or frozenset(self._bare.get(bare, ()) if bare else ()):
            return found
        names = (name for name in self._bare if f"{name} station".startswith(bare))
        begun = frozenset[str]().union(*(self._bare[name] for name in names))
        same = len({self._places[station].name for station in begun}) == 1
        return begun if same and len(bare) >= _SHORTEST_CUT else frozenset()


def _bare(name: str) -> str:
    return " ".join(_STATION.sub(" ", " ".join(re.findall(r"\w+", _key(name)))).split())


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


def _between(text: str, marks: Iterable[re.Match[str]]) -> list[tuple[int, int]]:
    edges = [0, *(edge for mark in marks for edge in mark.span()), len(text)]
    return [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if a < b]


def _key(name: str) -> str:
    """A name without marks at its ends. A spreadsheet drops the quote of 's-Hertogenbosch."""
    return re.sub("[\u2010-\u2015]", "-", folded(name)).strip("'\"[]. ")
