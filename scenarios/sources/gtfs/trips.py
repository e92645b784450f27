"""The trips that run on the imported date."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import polars as pl

from rescheduler import InputError
from rescheduler.common.wording import counted
from scenarios.sources.gtfs.feed import Feed
from scenarios.sources.gtfs.import_report import Account, some, tell
from scenarios.sources.gtfs.routes import (
    RAIL_MODES,
    Route,
    choose_routes,
    how_to_take,
    mode_of,
    read_routes,
)
from scenarios.tables.batches import LINE, number

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_PERIOD = ("start_date", "end_date")
_EXCEPTION = ("service_id", "date", "exception_type")
_ADDED, _REMOVED = "1", "2"
_HORIZON = 800  # Days. Some calendars run until the year 9999.


def services_on(feed: Feed, day: date) -> set[str]:
    """The services of the weekly calendar, with that date's exceptions."""
    weekly = _weekly(feed).filter(
        pl.col(WEEKDAYS[day.weekday()]) == "1",
        pl.col("start_date") <= day,
        pl.col("end_date") >= day,
    )
    added, removed = set[str](), set[str]()
    for rows in _exceptions(feed):
        for service, _, kind in rows.filter(pl.col("date") == day).iter_rows():
            (added if kind == _ADDED else removed).add(service)
    return set(weekly["service_id"]) - removed | added


def dates_of(feed: Feed, services: Collection[str], near: date) -> list[date]:
    """The dates on which any of the services runs. Of a very long period, the nearest part."""
    wanted = pl.col("service_id").is_in(list(services))
    dates, removed = set(), defaultdict[date, set[str]](set)
    for rows in _exceptions(feed):
        dates |= set(rows.filter(wanted, exception_type=_ADDED)["date"].unique())
        for service, day, _ in rows.filter(wanted, exception_type=_REMOVED).iter_rows():
            removed[day].add(service)
    weekly = _weekly(feed).filter(wanted).group_by(*_PERIOD, *WEEKDAYS).agg("service_id")
    for first, last, *runs, names in weekly.iter_rows():
        middle = (min(max(near, first), last) - first).days
        for offset in range(
            max(0, middle - _HORIZON), min((last - first).days, middle + _HORIZON) + 1
        ):
            day = first + timedelta(offset)
            if runs[day.weekday()] == "1" and not removed[day].issuperset(names):
                dates.add(day)
    return sorted(dates)


def _weekly(feed: Feed) -> pl.DataFrame:
    rows = feed.table("calendar.txt", ["service_id", *WEEKDAYS, *_PERIOD])
    for weekday in WEEKDAYS:
        feed.expect("calendar.txt", rows, weekday, pl.col(weekday).is_in(["0", "1", ""]), "0 or 1")
    return _with_dates(feed, "calendar.txt", rows, *_PERIOD)


def _exceptions(feed: Feed) -> Iterator[pl.DataFrame]:
    name, known = "calendar_dates.txt", pl.col("exception_type").is_in([_ADDED, _REMOVED])
    for rows in feed.batches(name, _EXCEPTION):
        feed.expect(name, rows, "exception_type", known, "1 or 2")
        yield _with_dates(feed, name, rows, "date").select(_EXCEPTION)


def _with_dates(feed: Feed, name: str, rows: pl.DataFrame, *columns: str) -> pl.DataFrame:
    for column in columns:
        digits = pl.col(column).str.extract(r"^([1-9][0-9]{3}-?[0-9]{2}-?[0-9]{2})$")
        parsed = digits.str.replace_all("-", "").str.to_date("%Y%m%d", strict=False)
        feed.expect(name, rows, column, parsed.is_not_null(), "a date such as 20260318")
        rows = rows.with_columns(parsed)
    return rows


_KEYS = ("trip_id", "route_id", "service_id")
_DETAILS = ("trip_short_name", "block_id", "shape_id")


@dataclass(frozen=True, slots=True)
class Trip:
    id: str
    route: Route
    service: str
    short_name: str
    block: str
    shape: str = ""
    repeated: bool = False
    """Whether it stands for a train every so many minutes."""


def read_trips(
    feed: Feed, day: date, names: Sequence[str], agencies: Sequence[str], account: Account
) -> dict[str, Trip]:
    """The trips that run on the day, on the rail routes or on those chosen."""
    routes = read_routes(feed, by_type=not names)
    chosen = {
        key: routes[key].as_train() for key in choose_routes(feed, routes.values(), names, agencies)
    }
    running = pl.col("service_id").is_in(list(services_on(feed, day)))
    rows = feed.table("trips.txt", _KEYS, [*_DETAILS, "route_type"], running)
    for column in ("trip_id", "service_id"):
        feed.expect_ids("trips.txt", rows.filter(pl.col("route_id").is_in(list(chosen))), column)
    trips: dict[str, Trip] = {}
    others: Counter[str] = Counter()
    orphans = []
    own_type = number("route_type").cast(pl.Int64, strict=False)
    columns = rows.select(LINE, *_KEYS, *_DETAILS, own_type)
    for line, name, route, service, short_name, block, shape, kind in columns.iter_rows():
        if route not in routes:
            orphans.append(name)
        elif route not in chosen:
            others[routes[route].mode] += 1
        # Some feeds mark the buses on a rail route by a route type of the trip's own.
        elif kind is not None and _is_replacement(mode_of(kind), routes[route]):
            others[mode_of(kind)] += 1
        else:
            trip = Trip(name, chosen[route], service, short_name, block, shape)
            if (first := trips.setdefault(name, trip)) != replace(trip, shape=first.shape):
                raise feed.error("trips.txt", f"trip {name[:80]!r} is listed twice", line)
    if not trips:
        hint = how_to_take(routes.values()) if "tram" in others and not names else ""
        raise InputError(_no_service(feed, day, chosen) + hint, file=feed.path)
    _tell_choice(account, trips.values(), others, day)
    tell(account.dropped, orphans, "trip", "of a route that routes.txt lacks")
    disguised = sorted(route.name for key, route in chosen.items() if route != routes[key])
    tell(account.kept, disguised, "route", "of another route_type, taken as trains")
    return trips


def _is_replacement(mode: str, route: Route) -> bool:
    """Whether a trip of this mode only stands in for the trains of its route."""
    on_rails = (*RAIL_MODES, "tram")
    return route.mode in on_rails and mode not in (*RAIL_MODES, route.mode)


def _tell_choice(
    account: Account, trips: Collection[Trip], others: Mapping[str, int], day: date
) -> None:
    account.rail_trips, account.left_out = len(trips), dict(sorted(others.items()))
    routes = counted(len({trip.route.id for trip in trips}), "route")
    account.kept.append(f"{counted(len(trips), 'rail trip')} on {day:%A} {day}, on {routes}")
    for mode, count in account.left_out.items():
        why = " of other routes or agencies" if mode in RAIL_MODES else ""
        account.dropped.append(counted(count, f"{mode} trip") + why)


def _no_service(feed: Feed, day: date, routes: Collection[str]) -> str:
    services: set[str] = set()
    for rows in feed.batches("trips.txt", _KEYS):
        services.update(rows.filter(pl.col("route_id").is_in(list(routes)))["service_id"].unique())
    if not services:
        return "trips.txt has no trip on the rail routes"
    dates = dates_of(feed, services, day)
    if not dates:
        return "neither calendar.txt nor calendar_dates.txt has a date for any rail trip"
    nearest = sorted(sorted(dates, key=lambda other: abs(other - day))[:3])
    return (
        f"no rail trip runs on {day}; trains run on {counted(len(dates), 'date')} from {dates[0]}"
        f" to {dates[-1]}, the nearest being {some([f'{other} ({other:%a})' for other in nearest])}"
    )
