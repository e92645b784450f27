"""The routes of a feed, their modes, and the user's choice among them."""

import re
import shlex
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import polars as pl

from rescheduler import InputError
from rescheduler.common.errors import unknown
from rescheduler.common.wording import counted
from scenarios.sources.gtfs.feed import Feed
from scenarios.sources.gtfs.import_report import some
from scenarios.tables.batches import number

RAIL_MODES = ("rail", "metro")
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


@dataclass(frozen=True, slots=True)
class Route:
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

    def as_train(self) -> "Route":
        """A chosen route of buses or of any other mode is a railway's, published as such."""
        return self if self.is_urban else replace(self, mode="rail")

    @property
    def long_distance(self) -> bool:
        return self.type in (101, 102, 103, 105)


def mode_of(route_type: int) -> str:
    if route_type == _REPLACEMENT_TYPE:
        return "replacement bus"
    return _BASIC.get(route_type) or _EXTENDED.get(route_type // 100, "other")


def read_routes(feed: Feed, *, by_type: bool) -> dict[str, Route]:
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


def _route(key: str, short_name: str, long_name: str, agency: str, kind: int) -> Route:
    names = (short_name, long_name)
    disguised = mode_of(kind) in RAIL_MODES and any(map(_REPLACEMENT_NAME.search, names))
    mode = mode_of(_REPLACEMENT_TYPE if disguised else kind)
    return Route(key, short_name, long_name, agency, kind, mode)


def choose_routes(
    feed: Feed, routes: Collection[Route], names: Sequence[str], agencies: Sequence[str]
) -> set[str]:
    """The rail routes, or the routes named whatever their mode, of the agencies named."""
    if agencies:
        routes = _of_agencies(feed, routes, agencies)
    rail = {route.id for route in routes if route.mode in RAIL_MODES}
    if not names:
        if not rail:
            whose = " of that agency" if agencies else ""
            cause = f"has no rail or metro routes{whose}{how_to_take(routes)}"
            raise InputError(cause, file=feed.path)
        return rail
    modes = _free_modes(routes)
    known = {r.id: (*_aliases(r), r.mode if r.mode in modes else "") for r in routes}
    # A bus line may have the name of a rail line. Its id still means the bus line.
    return set().union(
        *((ids & rail or ids) | (ids & {name}) for name, ids in _matches("route", names, known))
    )


def _aliases(route: Route) -> tuple[str, str, str]:
    return route.id, route.short_name, route.long_name


def _free_modes(routes: Collection[Route]) -> set[str]:
    """The modes that stand for all their routes, since no route goes by that name."""
    return {r.mode for r in routes} - {alias.casefold() for r in routes for alias in _aliases(r)}


def how_to_take(routes: Collection[Route]) -> str:
    """The end of a message, with the option that takes the trams, or else the other routes."""
    others = sorted((r for r in routes if r.mode not in RAIL_MODES), key=lambda route: route.id)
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


def _of_agencies(feed: Feed, routes: Collection[Route], names: Sequence[str]) -> list[Route]:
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
