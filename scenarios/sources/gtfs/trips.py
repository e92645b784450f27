"""A feed's routes and their modes, the user's choice of them, and their trips on a date."""

import re
import shlex
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import polars as pl

from rescheduler import InputError
from rescheduler.common.errors import unknown
from rescheduler.common.wording import counted
from scenarios.day.feed_excerpt import WEEKDAYS
from scenarios.sources.gtfs.feed import Feed
from scenarios.sources.gtfs.import_report import Account, report, some
from scenarios.tables.batches import LINE, number

_RAIL_MODES = ("rail", "metro")
_URBAN_MODES = ("metro", "tram")
_NO_TYPE = -1
_NAMED_IN_HINT = 12

# The basic route types, and the extended ones by their hundreds.
_BASIC = {0: "tram", 1: "metro", 2: "rail", 3: "bus", 4: "ferry", 5: "tram", 11: "bus", 12: "metro"}
_EXTENDED = {1: "rail", 2: "coach", 3: "rail", 4: "metro", 5: "metro", 6: "metro"}
_EXTENDED |= {7: "bus", 8: "bus", 9: "tram", 10: "ferry", 12: "ferry"}
_REPLACEMENT_TYPE = 714
_REPLACEMENT_NAME = re.compile(
    r"^(bus|sev)$|rail replacement|replacement bus|bus replacement|bus bridge|ersatzverkehr", re.I
)

_PERIOD = ("start_date", "end_date")
_EXCEPTION = ("service_id", "date", "exception_type")
_ADDED, _REMOVED = "1", "2"
_HORIZON = 800  # Days. Some calendars run until the year 9999.

_KEYS = ("trip_id", "route_id", "service_id")
_DETAILS = ("trip_short_name", "block_id", "shape_id")


@dataclass(frozen=True, slots=True)
class FeedRoute:
    id: str
    short_name: str
    long_name: str
    agency: str
    type: int
    mode: str

    @property
    def name(self) -> str:
        return self.short_name or self.long_name or self.id

    @property
    def is_urban(self) -> bool:
        return self.mode in _URBAN_MODES

    def as_train(self) -> "FeedRoute":
        """The route as rail, unless it is a metro or tram. Some feeds list trains as buses."""
        return self if self.is_urban else replace(self, mode="rail")

    @property
    def long_distance(self) -> bool:
        return self.type in (101, 102, 103, 105)


def _mode_of(route_type: int) -> str:
    if route_type == _REPLACEMENT_TYPE:
        return "replacement bus"
    return _BASIC.get(route_type) or _EXTENDED.get(route_type // 100, "other")


def _read_routes(feed: Feed, *, by_type: bool) -> dict[str, FeedRoute]:
    """All routes. Their types need only be readable if they are chosen by them."""
    names = ["route_short_name", "route_long_name", "agency_id"]
    required, optional = (["route_type"], []) if by_type else ([], ["route_type"])
    rows = feed.table("routes.txt", ["route_id", *required], [*names, *optional])
    rows = feed.first_rows("routes.txt", rows, "route_id")
    kind = number("route_type").cast(pl.Int64, strict=False)
    if by_type:
        feed.expect("routes.txt", rows, "route_type", kind.is_not_null(), "a number")
    columns = rows.select("route_id", *names, kind.fill_null(_NO_TYPE))
    return {row[0]: _route(*row) for row in columns.iter_rows()}


def _route(key: str, short_name: str, long_name: str, agency: str, kind: int) -> FeedRoute:
    names = (short_name, long_name)
    disguised = _mode_of(kind) in _RAIL_MODES and any(map(_REPLACEMENT_NAME.search, names))
    mode = _mode_of(_REPLACEMENT_TYPE if disguised else kind)
    return FeedRoute(key, short_name, long_name, agency, kind, mode)


def _choose_routes(
    feed: Feed, routes: Collection[FeedRoute], names: Sequence[str], agencies: Sequence[str]
) -> set[str]:
    """The rail routes, or the routes named whatever their mode, of the agencies named."""
    if agencies:
        routes = _of_agencies(feed, routes, agencies)
    rail = {route.id for route in routes if route.mode in _RAIL_MODES}
    if not names:
        if not rail:
            whose = " of that agency" if agencies else ""
            cause = f"has no rail or metro routes{whose}{_how_to_take(routes)}"
            raise InputError(cause, file=feed.path)
        return rail
    modes = _free_modes(routes)
    known = {r.id: (*_aliases(r), r.mode if r.mode in modes else "") for r in routes}
    # A bus line may have the name of a rail line. Its id still means the bus line.
    return set().union(
        *((ids & rail or ids) | (ids & {name}) for name, ids in _matches("route", names, known))
    )


def _aliases(route: FeedRoute) -> tuple[str, str, str]:
    return route.id, route.short_name, route.long_name


def _free_modes(routes: Collection[FeedRoute]) -> set[str]:
    """The modes that ``--routes`` accepts as a name, because no route has that name."""
    return {r.mode for r in routes} - {alias.casefold() for r in routes for alias in _aliases(r)}


def _how_to_take(routes: Collection[FeedRoute]) -> str:
    """The end of a message, with the option that takes the trams, or else the other routes."""
    others = sorted((r for r in routes if r.mode not in _RAIL_MODES), key=lambda route: route.id)
    if not others:
        return ""
    trams = [route for route in others if route.mode == "tram"]
    ids = [some([route.id]) for route in (trams or others)]
    option = f"--routes {shlex.quote(','.join(ids[:_NAMED_IN_HINT]))}"
    if not trams:
        modes = " or ".join(sorted({route.mode for route in others}))
        return f"; if some of its {modes} routes are trains, name them as in {option}"
    if len(trams) > _NAMED_IN_HINT and "tram" in _free_modes(routes):
        option = "--routes tram"
    return f"; to take its {counted(len(trams), 'route')} of trams or light rail, add {option}"


def _of_agencies(
    feed: Feed, routes: Collection[FeedRoute], names: Sequence[str]
) -> list[FeedRoute]:
    rows = feed.table("agency.txt", ["agency_name"], ["agency_id"])
    known: dict[str, tuple[str, ...]] = {r.agency: (r.agency,) for r in routes if r.agency}
    known |= {row[0]: row for row in rows.select("agency_id", "agency_name").iter_rows()}
    chosen = set[str]().union(*(ids for _, ids in _matches("agency", names, known)))
    # The routes of a feed with one agency need not name it.
    return [route for route in routes if route.agency in chosen or len(known) == 1]


def _matches(
    what: str, names: Sequence[str], known: Mapping[str, Sequence[str]]
) -> list[tuple[str, set[str]]]:
    """Each name, with the ids that go by it. It may also be a list with commas."""
    ids: dict[str, set[str]] = {}
    for key, aliases in known.items():
        for alias in filter(None, aliases):
            ids.setdefault(alias.casefold(), set()).add(key)
    parts = [
        part.strip()
        for name in names
        for part in ([name] if name.casefold() in ids else name.split(","))
    ]
    for part in parts:
        if part.casefold() not in ids:
            choices = dict.fromkeys(alias for row in known.values() for alias in row if alias)
            raise InputError(unknown(what, part, choices))
    return [(part, ids[part.casefold()]) for part in parts]


def _services_on(feed: Feed, day: date) -> set[str]:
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


def _dates_of(feed: Feed, services: Collection[str], near: date) -> list[date]:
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
        final = min((last - first).days, middle + _HORIZON)
        for offset in range(max(0, middle - _HORIZON), final + 1):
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


@dataclass(frozen=True, slots=True)
class RailTrip:
    id: str
    route: FeedRoute
    service: str
    short_name: str
    block: str
    shape: str = ""
    repeated: bool = False
    """Whether ``frequencies.txt`` repeats the trip."""


def read_trips(
    feed: Feed, day: date, names: Sequence[str], agencies: Sequence[str], account: Account
) -> dict[str, RailTrip]:
    """The trips that run on the day, on the rail routes or on those chosen."""
    routes = _read_routes(feed, by_type=not names)
    chosen = {
        key: routes[key].as_train()
        for key in _choose_routes(feed, routes.values(), names, agencies)
    }
    running = pl.col("service_id").is_in(list(_services_on(feed, day)))
    rows = feed.table("trips.txt", _KEYS, [*_DETAILS, "route_type"], running)
    for column in ("trip_id", "service_id"):
        feed.expect_ids("trips.txt", rows.filter(pl.col("route_id").is_in(list(chosen))), column)
    trips: dict[str, RailTrip] = {}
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
        elif kind is not None and _is_replacement(_mode_of(kind), routes[route]):
            others[_mode_of(kind)] += 1
        else:
            trip = RailTrip(name, chosen[route], service, short_name, block, shape)
            if (first := trips.setdefault(name, trip)) != replace(trip, shape=first.shape):
                raise feed.error("trips.txt", f"trip {name[:80]!r} is listed twice", line)
    if not trips:
        hint = _how_to_take(routes.values()) if "tram" in others and not names else ""
        raise InputError(_no_service(feed, day, chosen) + hint, file=feed.path)
    _report_choice(account, trips.values(), others, day)
    report(account.dropped, orphans, "trip", "of a route that routes.txt lacks")
    disguised = sorted(route.name for key, route in chosen.items() if route != routes[key])
    report(account.kept, disguised, "route", "of another route_type, taken as trains")
    return trips


def _is_replacement(mode: str, route: FeedRoute) -> bool:
    """Whether a trip of this mode only stands in for the trains of its route."""
    on_rails = (*_RAIL_MODES, "tram")
    return route.mode in on_rails and mode not in (*_RAIL_MODES, route.mode)


def _report_choice(
    account: Account, trips: Collection[RailTrip], others: Mapping[str, int], day: date
) -> None:
    account.rail_trips, account.left_out = len(trips), dict(sorted(others.items()))
    routes = counted(len({trip.route.id for trip in trips}), "route")
    account.kept.append(f"{counted(len(trips), 'rail trip')} on {day:%A} {day}, on {routes}")
    for mode, count in account.left_out.items():
        why = " of other routes or agencies" if mode in _RAIL_MODES else ""
        account.dropped.append(counted(count, f"{mode} trip") + why)


def _no_service(feed: Feed, day: date, routes: Collection[str]) -> str:
    services: set[str] = set()
    for rows in feed.batches("trips.txt", _KEYS):
        services.update(rows.filter(pl.col("route_id").is_in(list(routes)))["service_id"].unique())
    if not services:
        return "trips.txt has no trip on the rail routes"
    dates = _dates_of(feed, services, day)
    if not dates:
        return "neither calendar.txt nor calendar_dates.txt has a date for any rail trip"
    nearest = sorted(sorted(dates, key=lambda other: abs(other - day))[:3])
    return (
        f"no rail trip runs on {day}; trains run on {counted(len(dates), 'date')} from {dates[0]}"
        f" to {dates[-1]}, the nearest being {some([f'{other} ({other:%a})' for other in nearest])}"
    )
