"""The steps from a feed to a day, and the excerpt of the feed that the day keeps."""

import datetime
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from rescheduler import InputError
from rescheduler.common.gc_pause import collector
from rescheduler.common.validation import refuse_oversized
from rescheduler.common.wording import counted
from scenarios.day import Day, Place, Service
from scenarios.day.feed_excerpt import WEEKDAYS, FeedExcerpt, FeedTrip
from scenarios.sources.gtfs.feed import Feed
from scenarios.sources.gtfs.import_report import Account, report, some
from scenarios.sources.gtfs.roles import (
    CALLING,
    METRES_A_MINUTE,
    propose_roles,
    with_bases_and_taxis,
)
from scenarios.sources.gtfs.runs import FeedRun
from scenarios.sources.gtfs.stations import (
    fit_id,
    fit_name,
    name_trains,
    spots_of,
    with_schematic_layout,
)
from scenarios.sources.gtfs.stock import merge_coupled, stock_turns
from scenarios.sources.gtfs.stop_times import FeedTimetable, read_runs, repeat_runs
from scenarios.sources.gtfs.tasks import cut_runs
from scenarios.sources.gtfs.track import TrackLayout
from scenarios.sources.gtfs.trips import FeedRoute, read_trips
from scenarios.tables.batches import LINE


@collector(on=False)  # An import makes many objects and no cycles.
def read_feed(
    path: Path, date: datetime.date, routes: Sequence[str], agencies: Sequence[str]
) -> tuple[Day, Account]:
    feed, account = Feed(path), Account()
    timetable = read_runs(feed, read_trips(feed, date, routes, agencies, account), account)
    if not (runs := timetable.runs):
        cause = f"leaves no train on {date} after dropping {'; '.join(account.dropped)}"
        raise InputError(cause, file=feed.path)
    excerpt = _excerpt(feed, date, runs)
    runs = merge_coupled(name_trains(repeat_runs(feed, runs, account), account), account)
    day = replace(_day(feed, date, timetable._replace(runs=runs), account), _feed=excerpt)
    _report_proposals(day, account)
    report(account.guessed, sorted(feed.not_unicode), "file", "not in UTF-8, read as Windows-1252")
    contradicted = sorted(feed.contradicted)
    report(account.guessed, contradicted, "id", "with rows that differ, by the first row")
    _refuse_oversized(feed, day)
    return day, account


def _day(feed: Feed, date: datetime.date, timetable: FeedTimetable, account: Account) -> Day:
    runs, places, surveyed = timetable
    located = spots_of(places)
    layout = TrackLayout(feed, runs, surveyed, located, account)
    places = with_schematic_layout(places, ((run, layout.ways(run)) for run in runs), account)
    spots, junctions = spots_of(places), layout.junctions
    series = _series(runs, places, _agencies(feed))
    services = {run.train: Service(series[run.trip.route], _category(run, layout)) for run in runs}
    layout.report(places, services, account)
    places, changing_points = propose_roles(runs, places, spots, services, junctions)
    turns = stock_turns(feed, runs, services, account)
    pieces = cut_runs(runs, changing_points, turns, layout, spots)
    tasks = tuple(piece.task for piece in pieces)
    day = Day(
        _name(feed, runs),
        places,
        tasks,
        stops={piece.task.id: piece.stops for piece in pieces},
        services=services,
        date=date,
        trips={piece.task.id: piece.trip for piece in pieces},
        schematic=2 * len(located) < len(places),
    )
    _refuse_oversized(feed, day)
    return with_bases_and_taxis(day, spots)


def _series(
    runs: Sequence[FeedRun], places: Mapping[str, Place], agencies: Mapping[str, str]
) -> dict[FeedRoute, str]:
    """A route is a series, unless the feed gives each direction a route of its own."""
    ends: dict[FeedRoute, Counter[tuple[str, str]]] = defaultdict(Counter)
    for run in runs:
        ends[run.trip.route][run.origin, run.destination] += 1
    one_way = {
        route: pairs.most_common(1)[0][0]
        for route, pairs in ends.items()
        if not {origin for origin, _ in pairs} & {destination for _, destination in pairs}
    }
    names = defaultdict(set)
    for route, pair in one_way.items():
        names[pair].add(route.name)
    operators = defaultdict(set)
    for route in ends:
        operators[route.name].add(route.agency)
    series = {route: route.name for route in ends}
    for route in ends:
        if route.agency and len(operators[route.name] - {""}) > 1:
            series[route] += f" ({agencies.get(route.agency) or route.agency})"
    for route, pair in one_way.items():
        if names[pair[::-1]] and route.name not in names[pair[::-1]]:
            series[route] = " - ".join(sorted(places[station].name for station in pair))
    return {route: fit_name(name) or fit_id(route.id) for route, name in series.items()}


def _category(run: FeedRun, layout: TrackLayout) -> str:
    route = run.trip.route
    if route.mode != "rail":
        return route.mode
    stations = 1 + sum(len(way) - 1 for way in layout.ways(run))
    return "express" if route.long_distance or 2 * len(run.halts) <= stations else "stopping"


def _refuse_oversized(feed: Feed, day: Day) -> None:
    try:
        refuse_oversized({name: len(getattr(day, name)) for name in ("stations", "tasks", "taxis")})
    except InputError as error:
        cause = f"{error.cause}; choose fewer routes or agencies"
        raise InputError(cause, error.place, feed.path) from None


def _agencies(feed: Feed) -> dict[str, str]:
    rows = feed.table("agency.txt", [], ["agency_id", "agency_name"])
    return dict(rows.select("agency_id", "agency_name").iter_rows())


def _name(feed: Feed, runs: Sequence[FeedRun]) -> str:
    """The agency's name, or the feed's if several agencies run."""
    running, agencies = {run.trip.route.agency for run in runs}, _agencies(feed)
    names = [name for agency, name in agencies.items() if agency in running or len(agencies) == 1]
    agency = fit_name(names[0]) if len(names) == 1 else ""
    return agency or fit_name(feed.path.resolve().stem) or "railway"


def _report_proposals(day: Day, account: Account) -> None:
    trains = counted(len(day.services), "train")
    account.kept.append(f"{trains}, cut into {counted(len(day.tasks), 'task')}")
    places = sorted(day.places.values(), key=lambda place: (not place.base, place.name))
    categories = sorted({service.category for service in day.services.values()})
    series = len({service.series for service in day.services.values()})
    bases = [place.name for place in places if place.base]
    account.guessed += [
        f"{series:,} series of {' and '.join(categories)} trains",
        f"{counted(len(bases), 'crew base')}: {some(bases, 6)}",
        f"{counted(len(day.stations), 'relief point')}, "
        f"{sum(place.canteen for place in places):,} with a canteen",
        f"{counted(sum(bool(place.turns) for place in places), 'station')} where trains can turn",
        f"{counted(len(day.taxis), 'taxi connection')}, of {CALLING} min and a minute for "
        f"every {METRES_A_MINUTE} m as the crow flies",
    ]


def _excerpt(feed: Feed, date: datetime.date, runs: Sequence[FeedRun]) -> bytes:
    """``runs`` has one run for each trip, as it is before trips are repeated or merged."""
    stations = {call.stop: call.station for run in runs for call in run.calls}
    trips = {
        run.trip.id: FeedTrip(
            run.trip.route.id,
            run.trip.service,
            run.trip.block,
            tuple(call.sequence for call in run.calls),
            tuple(call.stop for call in run.calls),
        )
        for run in runs
    }
    weeks = feed.table("calendar.txt", ["service_id", *WEEKDAYS, "start_date", "end_date"])
    return FeedExcerpt.model_construct(
        calendar=tuple(_plain_dates(weeks).to_dicts()),
        calendar_dates=_exceptions(feed, f"{date:%Y%m%d}"),
        stations=_platforms(feed, set(stations.values())) | stations,
        trips=trips,
    ).as_bytes()


def _plain_dates(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.drop(LINE).with_columns(pl.col("^.*date$").str.replace_all("-", ""))


def _exceptions(feed: Feed, today: str) -> tuple[dict[str, str], ...]:
    of_today, added = [], dict[str, dict[str, str]]()
    for batch in feed.batches("calendar_dates.txt", ["service_id", "date", "exception_type"]):
        rows = _plain_dates(batch)
        of_today += rows.filter(date=today).to_dicts()
        others = rows.filter(pl.col("date") != today, exception_type="1")
        for row in others.unique("service_id", keep="first", maintain_order=True).to_dicts():
            added.setdefault(row["service_id"], row)
    # As in the import, a service that a date both adds and removes is running.
    return (*added.values(), *sorted(of_today, key=lambda row: row["exception_type"] == "1"))


def _platforms(feed: Feed, stations: Collection[str]) -> dict[str, str]:
    """The stations of all platforms, since a TODS run may begin at one that no train uses."""
    wanted = pl.col("parent_station").is_in(list(stations))
    rows = feed.table("stops.txt", ["stop_id"], ["parent_station"], wanted)
    return dict(rows.select("stop_id", "parent_station").iter_rows())
