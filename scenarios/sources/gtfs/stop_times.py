"""From ``stop_times.txt`` and ``frequencies.txt`` to runs with a time at every call."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from math import nan
from typing import NamedTuple

import polars as pl

from rescheduler.common.clock import LAST_MINUTE, format_time
from rescheduler.common.wording import counted
from scenarios.day import Place
from scenarios.day.geography import Spot, distance_marks, interpolate
from scenarios.sources.gtfs.feed import MAX_ROWS, Feed
from scenarios.sources.gtfs.import_report import Account, report
from scenarios.sources.gtfs.runs import FeedRun, RunCall
from scenarios.sources.gtfs.stations import locate, misplaced, read_stations, spots_of
from scenarios.sources.gtfs.trips import RailTrip
from scenarios.tables.batches import LINE, number, seconds

LAST_SECOND = (LAST_MINUTE - 24 * 60) * 60
"""The latest time of a call. A day is left for the duties and delays of the last trains."""

_FILE = "stop_times.txt"
_A_TIME = "a time such as 07:05:00"
_DAY = 24 * 3600
_TIMES = ("arrival_time", "departure_time")
_WINDOW = "start_pickup_drop_off_window"
_FREQUENCIES = "frequencies.txt"


class FeedTimetable(NamedTuple):
    """A run for each usable trip, and the stations."""

    runs: list[FeedRun]
    places: dict[str, Place]
    """A position is NaN where the feed gives nothing to estimate it from."""
    surveyed: dict[str, Spot]
    """The positions that are the feed's own."""


class _StopTime(NamedTuple):
    sequence: float
    stop: str
    arrives: int | None
    departs: int | None
    halts: bool
    travelled: float | None


class _UnusableError(Exception):
    """Why a trip cannot be a train."""


def read_runs(feed: Feed, trips: Mapping[str, RailTrip], account: Account) -> FeedTimetable:
    table = _read(feed, trips, account)
    listed = table.group_by("trip_id").agg("stop_id").iter_rows()
    patterns = {(trips[trip].route.id, tuple(stops)) for trip, stops in listed}
    stations = read_stations(feed, patterns, account)
    unknown = sorted(set(table["stop_id"].unique()) - stations.keys())
    report(account.dropped, unknown, "stop", "that stops.txt lacks")
    table = table.filter(~pl.col("stop_id").is_in(unknown))
    known = {tuple(stop for stop in stops if stop in stations) for _, stops in patterns} - {()}
    ways = [[stations[stop].id for stop in pattern] for pattern in sorted(known)]
    given = {place.id: place for place in stations.values()}
    places = locate(given, ways, account)
    located = spots_of(places)
    spots = {stop: located[place.id] for stop, place in stations.items() if place.id in located}
    numbers = {trip.short_name for trip in trips.values()} - {""}
    runs, faults, repairs = [], defaultdict(list), defaultdict(list)
    for trip, rows in _by_trip(table, trips):
        try:
            times, repaired = _times(rows, spots)
            calls = tuple(_calls(rows, times, stations))
            if len(calls) < 2:
                raise _UnusableError("with fewer than two stations")
        except _UnusableError as fault:
            faults[str(fault)].append(trip.id)
            continue
        train = trip.short_name if len(numbers) == len(trips) else trip.id
        runs.append(FeedRun(train, trip, calls))
        for repair in repaired:
            repairs[repair].append(trip.id)
    for lines, found in ((account.dropped, faults), (account.guessed, repairs)):
        for what, names in sorted(found.items()):
            report(lines, names, "trip", what)
    # A station that only dropped trips call at has no track to be laid out by.
    used = {call.station for run in runs for call in run.calls}
    places = {name: place for name, place in places.items() if name in located or name in used}
    surveyed = {s: at for s, at in spots_of(given).items() if s in located}
    return _without_wrong_positions(FeedTimetable(runs, places, surveyed), account)


def _without_wrong_positions(timetable: FeedTimetable, account: Account) -> FeedTimetable:
    runs, places, surveyed = timetable
    if not (wrong := misplaced(runs, surveyed)):
        return timetable
    what = "that the running times rule out, moved between the neighbouring stations"
    report(account.guessed, [places[station].name for station in wrong], "position", what)
    places = places | {s: replace(places[s], latitude=nan, longitude=nan) for s in wrong}
    places = locate(places, sorted({run.way for run in runs}), Account())
    return FeedTimetable(runs, places, {s: at for s, at in surveyed.items() if s not in wrong})


def _read(feed: Feed, trips: Mapping[str, RailTrip], account: Account) -> pl.DataFrame:
    optional = [*_TIMES, "pickup_type", "drop_off_type", "shape_dist_traveled", _WINDOW]
    wanted = pl.col("trip_id").is_in(pl.Series(list(trips)).implode())
    rows = feed.table(_FILE, ["trip_id", "stop_sequence", "stop_id"], optional, wanted)
    on_demand = (pl.col("stop_id") == "") | (pl.col(_WINDOW) != "")
    flexible = rows.filter(on_demand)["trip_id"].unique().sort().to_list()
    report(account.dropped, flexible, "trip", "lost rows that are on demand or have no stop_id")
    rows = rows.filter(~on_demand)
    if len(rows) and all((rows[column] == "").all() for column in _TIMES):
        raise feed.error(_FILE, f"has no column {' or '.join(map(repr, _TIMES))} with times in it")
    feed.expect_ids(_FILE, rows, "stop_id")
    feed.expect(_FILE, rows, "stop_sequence", number("stop_sequence").is_not_null(), "a number")
    for column in _TIMES:
        good = (pl.col(column) == "") | seconds(column).is_not_null()
        feed.expect(_FILE, rows, column, good, _A_TIME)
    rows = rows.select(
        "trip_id",
        number("stop_sequence"),
        "stop_id",
        *map(seconds, _TIMES),
        ((pl.col("pickup_type") != "1") | (pl.col("drop_off_type") != "1")).alias("halts"),
        number("shape_dist_traveled"),
    )
    return rows.sort("trip_id", "stop_sequence", *_TIMES, "stop_id")


def _by_trip(
    table: pl.DataFrame, trips: Mapping[str, RailTrip]
) -> Iterator[tuple[RailTrip, list[_StopTime]]]:
    for name, rows in groupby(table.iter_rows(), key=lambda row: row[0]):
        yield trips[name], [_StopTime(*row[1:]) for row in rows]
    for name in sorted(trips.keys() - set(table["trip_id"].unique())):
        yield trips[name], []


def _times(rows: Sequence[_StopTime], spots: Mapping[str, Spot]) -> tuple[list[int], set[str]]:
    """The arrival and the departure of each row in turn, and what had to be repaired."""
    if len(rows) < 2:
        raise _UnusableError("with fewer than two stations")
    given = {
        2 * index + side: time
        for index, row in enumerate(rows)
        for side, time in enumerate(_both(row))
    }
    if 0 not in given or 2 * len(rows) - 1 not in given:
        raise _UnusableError("without a time at the first or last stop")
    times, repairs = [0] * 2 * len(rows), set()
    latest = days = 0
    for position, time in given.items():
        if time + days < latest - _DAY // 2:
            days += _DAY
            repairs.add("taken to pass midnight where the clock starts again")
        if time + days < latest:
            repairs.add("held where the time runs backwards")
        times[position] = latest = max(latest, time + days)
    if latest > LAST_SECOND:
        raise _UnusableError(f"running past {format_time(LAST_SECOND // 60)}")
    for left, reached in pairwise(given):
        if reached > left + 1:
            repairs.add("with blank times, filled in by distance")
            marks = _distances(rows[left // 2 : reached // 2 + 1], spots)
            between = interpolate(times[left], times[reached], marks)
            times[left + 1 : reached] = [time for time in between for _ in range(2)]
    return times, repairs


def _both(row: _StopTime) -> list[int]:
    known = [time for time in (row.arrives, row.departs) if time is not None]
    return known * 2 if len(known) == 1 else known


def _distances(rows: Sequence[_StopTime], spots: Mapping[str, Spot]) -> Sequence[float]:
    marks = [row.travelled for row in rows if row.travelled is not None]
    if len(marks) == len(rows) and all(one < other for one, other in pairwise(marks)):
        return marks
    if rows[0].stop not in spots:
        return list(range(len(rows)))
    return distance_marks(spots[row.stop] for row in rows)


def _calls(
    rows: Sequence[_StopTime], times: Sequence[int], stations: Mapping[str, Place]
) -> Iterator[RunCall]:
    """The calls of a trip. Successive rows at one station become one call."""
    timed = zip(rows, times[::2], times[1::2], strict=True)
    for station, group in groupby(timed, key=lambda one: stations[one[0].stop].id):
        here, arrivals, departures = zip(*group, strict=True)
        halts, sequence = any(row.halts for row in here), int(here[0].sequence)
        yield RunCall(station, here[0].stop, arrivals[0], departures[-1], halts, sequence=sequence)


def repeat_runs(feed: Feed, runs: Sequence[FeedRun], account: Account) -> list[FeedRun]:
    """The runs, with a run for each departure in the place of a trip that has a frequency."""
    starts = _starts(feed, {run.trip.id: run for run in runs})
    repeats = [_at(run, time) for run in runs for time in sorted(starts.get(run.trip.id, ()))]
    if starts:
        trains, trips = counted(len(repeats), "train"), counted(len(starts), "trip")
        account.kept.append(f"{trains} for the {trips} in {_FREQUENCIES}")
    return [run for run in runs if run.trip.id not in starts] + repeats


def _starts(feed: Feed, runs: dict[str, FeedRun]) -> dict[str, set[int]]:
    columns = ["trip_id", "start_time", "end_time", "headway_secs"]
    rows = feed.table(_FREQUENCIES, columns, where=pl.col("trip_id").is_in(list(runs)))
    for column in ("start_time", "end_time"):
        feed.expect(_FREQUENCIES, rows, column, seconds(column).is_not_null(), _A_TIME)
    headway = number("headway_secs").cast(pl.Int64, strict=False)
    feed.expect(_FREQUENCIES, rows, "headway_secs", headway > 0, "a number above 0")
    starts: dict[str, set[int]] = defaultdict(set)
    calls = 0
    periods = rows.select(LINE, "trip_id", seconds("start_time"), seconds("end_time"), headway)
    for line, trip, first, end, every in periods.iter_rows():
        if end < first:
            cause = "ends before it starts; write 00:30 at night as 24:30"
            raise feed.error(_FREQUENCIES, cause, line)
        if end + runs[trip].arrives - runs[trip].departs > LAST_SECOND:
            raise feed.error(_FREQUENCIES, f"runs past {format_time(LAST_SECOND // 60)}", line)
        times = range(first, max(end, first + 1), every)
        if (calls := calls + len(times) * len(runs[trip].calls)) > MAX_ROWS:
            raise feed.error(_FREQUENCIES, f"makes more than the limit of {MAX_ROWS:,} calls", line)
        starts[trip].update(times)
    return starts


def _at(run: FeedRun, departs: int) -> FeedRun:
    shift = departs - run.departs
    calls = (c._replace(arrives=c.arrives + shift, departs=c.departs + shift) for c in run.calls)
    clock = format_time(departs // 60) + (f":{departs % 60:02d}" if departs % 60 else "")
    # One block cannot be all the vehicles that a frequency takes.
    return FeedRun(f"{run.train}@{clock}", replace(run.trip, block="", repeated=True), tuple(calls))
