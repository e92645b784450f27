"""Stations as people write them: by id or by name, cut short or misspelt, alone or in lists."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from difflib import get_close_matches
from functools import cache
from typing import TypeAlias
from unicodedata import normalize

from rescheduler import InputError
from scenarios.day import Day, Place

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


def find_station(day: Day, text: str) -> str:
    """The id of the station with this id or name, in any letter case."""
    return station_in(day.places, text)


def station_in(known: Mapping[str, Place], text: str) -> str:
    if text in known:
        return text
    places, wanted = known.values(), folded(text)
    found = [place for place in places if folded(place.id) == wanted]
    found = found or [place for place in places if folded(place.name) == wanted]
    if not found:
        raise InputError(unknown_station(text, places))
    if len(found) > 1:
        choices = " or ".join(label(place) for place in found[:5])
        raise InputError(f"{text!r} may be {choices}; give the id")
    return found[0].id


def folded(text: str) -> str:
    """One spelling for what looks the same: composed accents, letter widths, case and spaces."""
    plain = normalize("NFKC", text).replace("\N{RIGHT SINGLE QUOTATION MARK}", "'").casefold()
    return " ".join(plain.replace("i\N{COMBINING DOT ABOVE}", "i").split())


def unknown_station(text: str, places: Collection[Place]) -> str:
    """The message for an unknown station, with the known ones that are most likely meant."""
    cause = f"unknown station {text[:80]!r}"
    likely = dict.fromkeys(label(place) for place in _likely(folded(text[:200]), places)[:3])
    return f"{cause}; did you mean {' or '.join(likely)}?" if likely else cause


def _likely(wanted: str, places: Collection[Place]) -> list[Place]:
    # Likeness letter by letter misses "Utrecht" for "Utrecht Centraal", and "Hvg" for "Hgv".
    longer = [place for place in places if folded(place.name).startswith(f"{wanted} ")]
    shuffled = [place for place in places if sorted(folded(place.id)) == sorted(wanted)]
    if longer or shuffled:
        return sorted(longer or shuffled, key=lambda place: (not place.base, not place.relief))
    known = {folded(name): place for place in places for name in (place.name, place.id)}
    close = get_close_matches(wanted, known, n=1, cutoff=0.85)
    return [known[name] for name in close or get_close_matches(wanted, known, cutoff=0.5)]


def label(place: Place) -> str:
    return place.id if place.name == place.id else f"{place.name} ({place.id})"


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
        self._ids, self.named = names | ids, cache(self._find_loosely)

    def read(self, cell: str) -> tuple[dict[str, Namesakes], list[str]]:
        """The names in a cell with their stations, and the words that are no station of the day."""
        cell = _BOTH_WAYS.sub("", re.sub("[\u2010-\u2015\u2212]", "-", cell))
        for marks in (_LIST_MARKS, _DASHES, _SPACES):
            if stations := self._all(cell, marks, self._exact):
                return stations, []
        if stations := self._in_sentence(cell):
            return stations, []
        known, unknown = dict[str, Namesakes](), []
        for text, found in self._pieces(cell, _LIST_MARKS, self.named):
            # Spaces part nothing here: "Heerlen De Kissel" is an unknown name, and not Heerlen.
            parts = {text: found} if found else self._all(text, _DASHES, self.named)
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
                    found = {name: self.named(name) for name in (first, rest[:end])}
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


def _between(text: str, marks: Iterable[re.Match[str]]) -> list[tuple[int, int]]:
    edges = [0, *(edge for mark in marks for edge in mark.span()), len(text)]
    return [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if a < b]


def _key(name: str) -> str:
    """A name without marks at its ends. A spreadsheet drops the quote of 's-Hertogenbosch."""
    return re.sub("[\u2010-\u2015]", "-", folded(name)).strip("'\"[]. ")
