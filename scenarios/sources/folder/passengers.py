"""The passengers table: how many get on and off each train at each station."""

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress

from scenarios.day import Count, Day
from scenarios.day.network import TrackNetwork
from scenarios.day.passengers import calls_of, scaling_note
from scenarios.day.station_names import StationLists, label
from scenarios.sources.folder.timetable import Stations, unknown_id
from scenarios.tables import cells
from scenarios.tables.table import Row

_MOST = 100_000


def read_passengers(rows: Sequence[Row], day: Day, stations: Stations) -> tuple[Count, ...]:
    """Rows with no passengers are skipped, since published tables list stations without a call."""
    if not rows:
        return ()
    runs = TrackNetwork(day).trains
    calls = {train: {call.station for call in calls_of(day, run)} for train, run in runs.items()}
    loosely = StationLists(day.places).named
    counts, lines = [], dict[tuple[str, str], int]()
    for row in rows:
        train = row.need("train", cells.name)
        if (train := train if train in calls else cells.whole(train)) not in calls:
            raise row.fault(unknown_id("train", train, calls), "train")
        on, off = (row.get(column, _passengers, 0.0) for column in ("on", "off"))
        if not on and not off:
            continue
        # Published counts often leave out a word that the feed adds to every name.
        meant = loosely(row.need("station", str)) & calls[train]
        place = day.places[min(meant)] if len(meant) == 1 else row.need("station", stations.place)
        if place.id not in calls[train]:
            raise row.fault(f"train {train} does not call at {label(place)}", "station")
        if (first := lines.setdefault((train, place.id), row.line)) != row.line:
            raise row.fault(f"train {train} at {label(place)} stands in row {first} already")
        counts.append(Count(train, place.id, on, off))
    if note := scaling_note(counts):
        warnings.warn(f"{rows[0].file}: {note}", stacklevel=4)
    return tuple(sorted(counts))


def _passengers(text: str) -> float:
    if re.fullmatch(r"[1-9][0-9]?[.,][0-9]{3}", text):
        cause = "may have decimals or thousands; write digits only, or two decimals"
        raise ValueError(f"{text} {cause}")
    with suppress(ValueError):
        if (value := cells.number(text, _MOST)) >= 0:
            return value
    raise ValueError(f"expected a number of passengers from 0 to {_MOST}, got {text[:40]!r}")
