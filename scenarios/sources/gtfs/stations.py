"""From a feed's stops to stations with positions, and names and ids that fit in a table."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from hashlib import sha256
from itertools import pairwise, takewhile
from math import isnan, nan
from statistics import fmean, median
from unicodedata import normalize

import numpy as np
import polars as pl
from scipy.cluster.hierarchy import DisjointSet
from scipy.spatial import KDTree

from rescheduler.common.wording import counted
from scenarios.day import Place
from scenarios.day.geography import Spot, lay_out, metres, spot
from scenarios.day.network import section_of
from scenarios.sources.gtfs.feed import Feed
from scenarios.sources.gtfs.import_report import Account, report
from scenarios.sources.gtfs.runs import CallPair, FeedRun, TrackPath
from scenarios.tables import cells
from scenarios.tables.batches import number

_RENAMED = "renamed to fit in a table"

_LONGEST_ID = cells.MAX_NAME - 50  # It leaves room for what the ids of tasks and duties add.
_CONTROL = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x1f\x7f-\x9f]")
_INVISIBLE = re.compile("[\N{ZERO WIDTH SPACE}\N{ZERO WIDTH NO-BREAK SPACE}]")

_SAME_STATION = 400  # Metres between two stops of one name, or of one terminus.
_PLATFORM = re.compile(
    r"([\s,(\[/:\u2013-]+((platform|track|gleis|voie|quai|spoor|binario|peron|vía)(\s+\w{1,3})?"
    r"|(north|south|east|west|in|out)bound|[nsew]b|(towards?|richtung|richting|direction) [^)]+)"
    r"[)\]]?){1,3}$",
    re.I,
)
_TWINS = 100  # Metres between the two directions' stops, if their names do not show it.

# A position is wrong if it makes trains go this much further, and faster than elsewhere.
_DETOUR, _TOO_FAST = 2, 2.5

_DEGREES_A_MINUTE = 0.009  # A kilometre.
_WIDEST = 60  # Degrees.
_SHORTEST = 0.5  # Minutes.
_ROUNDS = 200


def _one_line(text: str) -> str:
    """One line of text, as a table gives it back."""
    return " ".join(normalize("NFC", _CONTROL.sub(" ", _INVISIBLE.sub("", text))).split())


def fit_name(text: str) -> str:
    """A name that a table can hold. The error of a formula, such as #N/A, is no name."""
    name = _one_line(text)[: cells.MAX_NAME].rstrip()
    return "" if name in cells.ERRORS else name


def fit_id(text: str) -> str:
    """The id itself if a table can hold it, and else its beginning with a digest of the whole."""
    fits = 0 < len(text) <= _LONGEST_ID and fit_name(text).split(" ") == re.split(" +", text)
    return text if fits else _marked(text, text)


def name_trains(runs: Sequence[FeedRun], account: Account) -> list[FeedRun]:
    """The runs with unique train ids. A trip's id may equal that of a repeated trip's run."""
    named: dict[str, FeedRun] = {}
    renamed = []
    for run in runs:
        train = fit_id(run.train)
        while train in named:
            train = _marked(train, train + run.trip.id)
        if train != run.train:
            renamed.append(run.train)
        named[train] = replace(run, train=train)
    report(account.guessed, renamed, "train", _RENAMED)
    return list(named.values())


def _marked(text: str, source: str) -> str:
    return f"{_one_line(text)[:40]}~{sha256(source.encode()).hexdigest()[:10]}"


def read_stations(
    feed: Feed, patterns: Collection[tuple[str, tuple[str, ...]]], account: Account
) -> dict[str, Place]:
    """The station of each stop that the feed describes. A pattern is a route and a trip's stops."""
    stops = {stop for _, pattern in patterns for stop in pattern}
    places, parents = _read(feed, stops)
    # A boarding area belongs to a platform, and that to a station.
    for _ in range(2):
        if wanted := set(parents.values()) - set(places):
            more_places, more_parents = _read(feed, wanted)
            places, parents = places | more_places, parents | more_parents
    tops = {}
    for stop in sorted(places.keys() & stops):
        top = stop
        for _ in range(2):
            top = parents[top] if parents.get(top) in places else top
        if isnan(places[top].latitude) and not isnan(places[stop].latitude):
            places[top] = replace(places[stop], id=top, name=places[top].name)
        tops[stop] = top
    loose = [places[top] for top in dict.fromkeys(tops.values()) if top not in parents.values()]
    merged = _by_name(loose)
    stations = {stop: merged.get(top, places[top]) for stop, top in tops.items()}
    stations = _with_both_directions(stations, patterns, account)
    stations = _with_whole_termini(stations, patterns, account)
    count = len({station.id for station in stations.values()})
    account.kept.append(f"{counted(count, 'station')}, from {counted(len(stations), 'stop')}")
    joined = [places[stop].name for stop, station in merged.items() if station.id != stop]
    report(account.guessed, joined, "stop", "merged with a stop of the same name nearby")
    fitted = {place: _fitted(place) for place in stations.values()}
    renamed = [old.id for old, new in fitted.items() if (old.id, old.name) != (new.id, new.name)]
    report(account.guessed, renamed, "station", _RENAMED)
    return {stop: fitted[place] for stop, place in stations.items()}


def _with_both_directions(
    stations: Mapping[str, Place], patterns: Iterable[tuple[str, Sequence[str]]], account: Account
) -> dict[str, Place]:
    """Merge the stops that a line has for its two directions, whatever their names."""
    ways = [(r, [stations[stop] for stop in stops if stop in stations]) for r, stops in patterns]
    groups = DisjointSet(stations.values())
    for one, other in _twins(ways):
        groups.merge(one, other)
    whole, merged = dict[Place, Place](), []
    for group in groups.subsets():
        first, *others = members = sorted(group, key=lambda place: place.id)
        columns = zip(*(place.name.split() for place in members), strict=False)
        words = [same[0] for same in takewhile(lambda words: len(set(words)) == 1, columns)]
        station = replace(first, name=" ".join(words).rstrip(" ,:/-") or first.name)
        whole |= dict.fromkeys(members, station if others else first)
        merged += [f"{other.name} with {first.name}" for other in others]
    report(account.guessed, sorted(merged), "stop", "merged with that of the other direction")
    return {stop: whole[place] for stop, place in stations.items()}


def _twins(ways: Sequence[tuple[str, Sequence[Place]]]) -> Iterator[tuple[Place, Place]]:
    """Stops side by side on one route or of like names, which trains serve in opposite ways."""
    hops, users = defaultdict(set), defaultdict(set)
    for index, (_, way) in enumerate(ways):
        for hop in pairwise(way):
            for place in hop if not isnan(hop[0].latitude + hop[1].latitude) else ():
                hops[place].add(hop)
                users[place].add(index)
    served = list(hops)
    for i, j in KDTree(list(map(spot, served))).query_pairs(_TWINS) if served else ():
        one, other = pair = served[i], served[j]
        routes = [{ways[index][0] for index in users[place]} for place in pair]
        related = routes[0] & routes[1] or one.name.split()[:1] == other.name.split()[:1]
        one_way = any(all((b, a) not in hops[place] for a, b in hops[place]) for place in pair)
        ahead = [np.array([np.subtract(spot(b), spot(a)) for a, b in hops[p]]) for p in pair]
        opposed = (ahead[0] @ ahead[1].T).min() < 0
        if related and one_way and opposed and not users[one] & users[other]:
            yield pair


def _with_whole_termini(
    stations: Mapping[str, Place], patterns: Iterable[tuple[str, Sequence[str]]], account: Account
) -> dict[str, Place]:
    """Merge a stop at which trains only arrive with the one nearby from which they set off."""
    hops: dict[str, set[tuple[Place, Place]]] = defaultdict(set)
    for route, stops in patterns:
        way = (stations[stop] for stop in stops if stop in stations)
        hops[route] |= {(here, ahead) for here, ahead in pairwise(way) if here.id != ahead.id}
    whole, names = dict(stations), []
    # Some feeds give each direction a route of its own, so all routes together are tried too.
    for own in (*(hops[route] for route in sorted(hops)), set().union(*hops.values())):
        for arrival, departure in _split_termini(own):
            if arrival in whole.values() and departure in whole.values():
                whole = {stop: departure if at == arrival else at for stop, at in whole.items()}
                names.append(f"{arrival.name} with {departure.name}")
    report(account.guessed, names, "station", "merged with the one nearby where its trains set off")
    return whole


def _split_termini(hops: Collection[tuple[Place, Place]]) -> Iterator[tuple[Place, Place]]:
    """Each station that no train leaves, with one nearby that no train reaches."""
    left, reached = {here for here, _ in hops}, {ahead for _, ahead in hops}
    sources = sorted(left - reached, key=lambda place: place.id)
    for end in sorted(reached - left, key=lambda place: place.id):
        near = [at for at in sources if (at, end) not in hops and _together(at, end)]
        # Positions say nothing if they are missing, or the same along the whole line.
        if near and not isnan(end.latitude) and not all(_together(at, end) for at in left):
            yield end, min(near, key=lambda source: metres(spot(source), spot(end)))


def _fitted(place: Place) -> Place:
    return replace(place, id=fit_id(place.id), name=fit_name(place.name) or fit_id(place.id))


def _read(feed: Feed, stops: Collection[str]) -> tuple[dict[str, Place], dict[str, str]]:
    optional = ["stop_name", "parent_station"]
    wanted = pl.col("stop_id").is_in(list(stops))
    rows = feed.table("stops.txt", ["stop_id"], [*optional, "stop_lat", "stop_lon"], wanted)
    rows = feed.first_rows("stops.txt", rows, "stop_id")
    for column, most in (("stop_lat", 90), ("stop_lon", 180)):
        good = (pl.col(column) == "") | (number(column).abs() <= most)
        feed.expect("stops.txt", rows, column, good, f"a number from -{most} to {most}")
    places, parents = {}, {}
    columns = rows.select("stop_id", *optional, number("stop_lat"), number("stop_lon"))
    for stop, name, parent, north, east in columns.iter_rows():
        if north is None or east is None or north == east == 0:
            north = east = nan
        places[stop] = Place(stop, _one_line(name) or stop, north, east)
        if parent:
            parents[stop] = parent
    return places, parents


def _by_name(stops: Sequence[Place]) -> dict[str, Place]:
    """The stations of stops without a parent. Nearby stops of the same name form one station."""
    found: dict[str, list[Place]] = defaultdict(list)
    stations = {}
    for stop in stops:
        name = _PLATFORM.sub("", stop.name[:200]) or stop.name
        namesakes = found[name.casefold()]
        station = next((other for other in namesakes if _together(stop, other)), None)
        if station is None:
            namesakes.append(station := replace(stop, name=name))
        stations[stop.id] = station
    return stations


def _together(one: Place, other: Place) -> bool:
    if isnan(one.latitude) or isnan(other.latitude):
        return isnan(one.latitude) and isnan(other.latitude)
    return metres(spot(one), spot(other)) <= _SAME_STATION


def spots_of(places: Mapping[str, Place]) -> dict[str, Spot]:
    """The spots of the stations that have a position."""
    return {name: spot(place) for name, place in places.items() if not isnan(place.latitude)}


def locate(
    places: Mapping[str, Place], ways: Collection[Sequence[str]], account: Account
) -> dict[str, Place]:
    """The stations, with those that have no position put amid their neighbours.

    A network with fewer than two different positions gets none, since one point gives no layout.
    """
    neighbours: dict[str, set[str]] = defaultdict(set)
    steps = [step for way in ways for step in pairwise(way)]
    networks = DisjointSet(sorted({station for step in steps for station in step}))
    for one, other in steps:
        neighbours[one].add(other)
        neighbours[other].add(one)
        networks.merge(one, other)
    located, estimated = dict(places), []
    for network in networks.subsets():
        lost = sorted(name for name in network if isnan(places[name].latitude))
        if len({spot(places[name]) for name in network.difference(lost)}) < 2:
            located |= {s: replace(places[s], latitude=nan, longitude=nan) for s in network}
        elif lost:
            estimated += [places[name].name for name in lost]
            located |= _amid_neighbours(lost, neighbours, places)
    report(account.guessed, estimated, "position", "from neighbours")
    return located


def misplaced(runs: Iterable[FeedRun], spots: Mapping[str, Spot]) -> list[str]:
    """The stations whose positions would make trains go far out of their way, and far too fast."""
    verdicts = defaultdict(list)
    for way, run in {run.way: run for run in runs if spots.keys() >= set(run.way)}.items():
        lengths = [metres(spots[one], spots[other]) for one, other in pairwise(way)]
        # Half a minute allows for times that were rounded.
        times = [b.arrives - a.departs + 30 for a, b in pairwise(run.calls)]
        speeds = [length / time for length, time in zip(lengths, times, strict=True)]
        for i in range(1, len(way) - 1) if len(way) > 3 else ():
            length, time = lengths[i - 1] + lengths[i], times[i - 1] + times[i]
            detour = length > _DETOUR * metres(spots[way[i - 1]], spots[way[i + 1]])
            wrong = detour and length / time > _TOO_FAST * median(speeds[: i - 1] + speeds[i + 1 :])
            verdicts[way[i]].append((time, wrong))
    # The train whose calls before and after are closest in time says most about a position.
    return sorted(station for station, own in verdicts.items() if min(own)[1])


def _amid_neighbours(
    lost: Sequence[str], neighbours: Mapping[str, set[str]], places: Mapping[str, Place]
) -> dict[str, Place]:
    """Gauss-Seidel iteration, which spaces a row of such stations evenly."""
    around = {name: sorted(neighbours[name]) for name in lost}
    known = {other for others in around.values() for other in others}.difference(lost)
    at = {name: (places[name].latitude, places[name].longitude) for name in known}
    rounds = 0
    while (rounds := rounds + 1) <= _ROUNDS or len(at) < len(known) + len(lost):
        for name in lost:
            if points := [at[other] for other in around[name] if other in at]:
                at[name] = fmean(p[0] for p in points), fmean(p[1] for p in points)
    return {name: _at(places[name], *at[name]) for name in lost}


def _at(place: Place, north: float, east: float) -> Place:
    return replace(place, latitude=round(north, 6), longitude=round(east, 6))


def with_schematic_layout(
    places: Mapping[str, Place],
    runs: Iterable[tuple[FeedRun, Sequence[TrackPath]]],
    account: Account,
) -> dict[str, Place]:
    """The stations, with those that still have no position laid out beside the others."""
    lost = [name for name, place in places.items() if isnan(place.latitude)]
    if not lost:
        return dict(places)
    unplaced = ((run, ways) for run, ways in runs if isnan(places[run.origin].latitude))
    points = lay_out(_minutes(unplaced))
    scale = min(_DEGREES_A_MINUTE, _WIDEST / max(max(point) for point in points.values()))
    real = [place for place in places.values() if not isnan(place.latitude)]
    south = min([90 - _WIDEST, *(place.latitude for place in real)]) if real else 0
    west = max(place.longitude for place in real) + 10 * scale if real else 0
    laid = {}
    for name in lost:
        x, y = points.get(name, (0, 0))
        laid[name] = _at(places[name], south + y * scale, (west + x * scale + 180) % 360 - 180)
    names = [places[name].name for name in sorted(lost)]
    report(account.guessed, names, "station", "without a position, in a schematic layout")
    account.guessed.append(
        "no distance or road can be guessed without positions: a minute of running stands for a "
        "kilometre, so check the taxis and the bases"
    )
    return {**places, **laid}


def _minutes(runs: Iterable[tuple[FeedRun, Sequence[TrackPath]]]) -> dict[CallPair, float]:
    """The least running time of each section. Hops that skip stations count only without one."""
    times: dict[CallPair, tuple[bool, float]] = {}
    for run, ways in runs:
        for (a, b), way in zip(pairwise(run.calls), ways, strict=True):
            time = len(way) > 2, max((b.arrives - a.departs) / 60 / (len(way) - 1), _SHORTEST)
            for step in pairwise(way):
                times[section_of(*step)] = min(time, times.get(section_of(*step), time))
    return {section: minutes for section, (_, minutes) in sorted(times.items())}
