"""The track table: an import's guesses of the stations that trains pass, and their corrections."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

from scenarios.day import Day, Stop
from scenarios.day.geography import distance_marks, interpolate, spot
from scenarios.sources.folder.timetable import Stations
from scenarios.tables import cells
from scenarios.tables.day_layout import TableSpec
from scenarios.tables.table import Row

TRACK = TableSpec("track", ("from", "to", "via"), ("series", "guess", "trains", "note"))

_NONE = "none"
_EVERY_SERIES = ""
_MOST_PASSED = 1_000

_Key: TypeAlias = tuple[str, str, str]
"""The two ends of a hop, and a series."""


class TrackGuess(NamedTuple):
    """The way that trains were taken to go between two calls, in both directions."""

    way: tuple[str, ...]
    """The two calls, and the stations passed between them."""
    series: frozenset[str]
    """Empty if the guess holds for every train that makes this hop."""
    trains: int
    note: str
    """The guess and its evidence, in words."""


class _Correction(NamedTuple):
    via: tuple[str, ...]
    row: Row


def guess_records(guesses: Iterable[TrackGuess]) -> Iterator[Mapping[str, object]]:
    """A row for each guess, with an empty ``via``, so the stops table applies until it is set."""
    for way, series, trains, note in guesses:
        yield {
            "from": way[0],
            "to": way[-1],
            "series": cells.listed(series),
            "guess": ", ".join(cells.listed([station]) for station in way[1:-1]) or _NONE,
            "trains": trains,
            "note": note,
        }


def correct_track(day: Day, rows: Iterable[Row], stations: Stations) -> Day:
    """The day in which trains pass the stations of each filled ``via``, and no others there."""
    corrections = _corrections(rows, stations)
    if not corrections:
        return day
    stops, made = {}, set[_Key]()
    for task in day.tasks:
        series = day.services[task.train].series
        stops[task.id] = tuple(_corrected(day, day.stops[task.id], series, corrections, made))
    for (one, other, series), (_, row) in corrections.items():
        if not made & {(one, other, series), (other, one, series)}:
            trains = f"no train of series {series!r}" if series else "no train"
            raise row.fault(f"{trains} runs between {one} and {other} without a call on the way")
    return replace(day, stops=stops)


def _corrections(rows: Iterable[Row], stations: Stations) -> dict[_Key, _Correction]:
    corrections: dict[_Key, _Correction] = {}
    for row in rows:
        via = row.get("via", partial(_via, stations=stations), None)
        if via is None:
            continue
        one, other = (row.need(end, stations.place).id for end in ("from", "to"))
        if len({one, other, *via}) < len(via) + 2:
            raise row.fault("names a station twice; list only those between the two ends", "via")
        for series in sorted(row.get("series", cells.names, None) or [_EVERY_SERIES]):
            for key, way in (((one, other, series), via), ((other, one, series), via[::-1])):
                first = corrections.setdefault(key, _Correction(way, row))
                if first.via != way:
                    cause = f"differs from row {first.row.line}, which is about the same trains"
                    raise row.fault(cause, "via")
    return corrections


def _via(text: str, stations: Stations) -> tuple[str, ...]:
    if text.lower() == _NONE:
        return ()
    parts = re.findall(r"(?:\\.|[^,;])+", text)
    if len(parts) > _MOST_PASSED:
        raise ValueError(f"has more than the limit of {_MOST_PASSED:,} stations")
    return tuple(stations.place(name).id for part in parts for name in cells.items(part))


def _corrected(
    day: Day,
    stops: Sequence[Stop],
    series: str,
    corrections: Mapping[_Key, _Correction],
    made: set[_Key],
) -> Iterator[Stop]:
    """A task's stops. The corrections whose hop it makes are added to ``made``."""
    index = 0
    while index < len(stops) - 1:
        yield (here := stops[index])
        index += 1
        call = next((n for n in range(index, len(stops)) if stops[n].calls), len(stops) - 1)
        # The longest hop prevails, and then the series' own row.
        found = [
            (ahead, key)
            for ahead in range(call, index - 1, -1)
            for name in (series, _EVERY_SERIES)
            if (key := (here.station, stops[ahead].station, name)) in corrections
        ]
        if found:
            made.update(key for _, key in found)
            index, key = found[0]
            yield from _passing(day, here, corrections[key].via, stops[index])
    yield stops[-1]


def _passing(day: Day, left: Stop, via: Sequence[str], reached: Stop) -> Iterator[Stop]:
    marks = distance_marks(spot(day.places[s]) for s in (left.station, *via, reached.station))
    times = interpolate(60 * left.departs, 60 * reached.arrives, marks)
    for station, time in zip(via, times, strict=True):
        yield Stop(station, time // 60, time // 60, False)
