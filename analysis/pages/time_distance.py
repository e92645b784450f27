"""The time-distance diagram of a simulated day: its line, its train paths and its drawing."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, groupby, pairwise
from typing import Any, Literal, NamedTuple, TypeAlias

import polars as pl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from analysis.pages import drawing
from analysis.pages.drawing import BLUE, NO_DRIVER, ORANGE, PURPLE, RED, short, write
from analysis.pages.log import DayLog, Outage
from analysis.plots.style import INK, MUTED, RULE, show_reason
from rescheduler import InputError
from scenarios.day import Day, Stop
from scenarios.day.geography import steps_along
from scenarios.day.network import Route, Section, Track, network_of, section_of

Fate: TypeAlias = Literal[
    "planned", "run", "held", "failed", "turned", "withdrawn", "cancelled for want of a driver"
]
PathPoint: TypeAlias = tuple[int, str]
"""A time and a station."""

_LOOKS: dict[str, dict[str, Any]] = {
    "planned": {"color": "#aab2bd", "linewidth": 0.7},
    "withdrawn": {"color": MUTED, "linewidth": 0.8, "linestyle": (0, (2, 2.5))},
    "run": {"color": BLUE, "linewidth": 1.0},
    "held": {"color": PURPLE, "linewidth": 1.7},
    "failed": {"color": INK, "linewidth": 1.9},
    "turned": {"color": ORANGE, "linewidth": 1.7},
    NO_DRIVER: {"color": RED, "linewidth": 1.9, "linestyle": (0, (3, 1.2))},
}
_BLOCKED: dict[str, Any] = {"facecolor": "#f9d9cc", "edgecolor": RED, "linewidth": 0.6}
_DRAWN_FAILURES = 3
_HEIGHT = 400
"""The height of the axes, in points."""
_LEAST_BAND, _MOST_BAND = 36, 80
"""The height of the bands for train names at the top and bottom of the axes."""
_NAME_SIZE, _NAME_GAP = 6.5, 3


class TrainPath(NamedTuple):
    """An unbroken piece of a task on the line. Stock that waits to turn is one without a train."""

    train: str
    fate: Fate
    points: list[PathPoint]


def plot_time_distance(
    events: pl.DataFrame, day: Day, ax: Axes | None = None, *, line: Sequence[str] | None = None
) -> Axes:
    """A time-distance diagram of a simulated day, from ``record.events_table()`` and the `Day`.

    ``line`` names two or more stations to follow. Without it the diagram follows the line of the
    first blockage, or the busiest line on a day without any.
    """
    log = DayLog(events, day)
    lines = lines_to_draw(log) if line is None else [_line_through(day, line)]
    if not lines:
        return show_reason(ax or line_axes(day, ()), "No train runs between two stations.")
    return draw_line(ax or line_axes(day, lines[0]), log, lines[0])


def sections_of(line: Iterable[str]) -> set[Section]:
    return {section_of(*step) for step in pairwise(line)}


def lines_to_draw(log: DayLog) -> list[Route]:
    """Lines that together cover the blocked track and the first failures, or else the busiest."""
    wanted = [outage.sections for outage in log.outages]
    for failure in log.entries("failure")[:_DRAWN_FAILURES]:
        wanted.append(frozenset(sections_of(stop.station for stop in log.run(failure.task)[:2])))
    if not wanted and (traffic := network_of(log.day).traffic()):
        wanted = [frozenset({max(traffic, key=traffic.__getitem__)})]
    lines: list[Route] = []
    for sections in wanted:
        while left := sections.difference(*map(sections_of, lines)):
            used = Counter(_passages(log.day, left))
            lines.append(max(used, key=lambda line: (len(sections_of(line) & left), used[line])))
    return lines


def _line_through(day: Day, stations: Sequence[str]) -> Route:
    """Every station on the way along the given ones."""
    if isinstance(stations, str) or len(stations) < 2:
        raise InputError("needs at least two stations", "line")
    line = [stations[0]]
    for one, other in pairwise(stations):
        line += network_of(day).route(one, other)[1:]
    if len(set(line)) < len(line):
        raise InputError("passes a station twice; name the stations in their order", "line")
    return tuple(line)


def _kilometres(day: Day, line: Route) -> dict[str, float]:
    """Each station's distance along the line. Stations in one spot are set 100 m apart."""
    steps = steps_along(day.places[station] for station in line)
    lengths = (max(metres / 1000, 0.1) for metres in steps)
    return dict(zip(line, accumulate(lengths, initial=0.0), strict=True))


def _passages(day: Day, sections: frozenset[Section]) -> Iterator[Route]:
    """Each train's way over the sections, from the relief point before them to the one beyond."""
    network = network_of(day)
    track = sections | {(other, one) for one, other in sections}
    for train in dict.fromkeys(task.train for task in network.tasks_on(track)):
        stations = [stop.station for task in network.trains[train] for stop in day.stops[task.id]]
        for way in _simple_ways(stations):
            if inside := [n for n, step in enumerate(pairwise(way)) if step in track]:
                relief = [n for n, station in enumerate(way) if day.places[station].relief]
                first = max((n for n in relief if n < inside[0]), default=0)
                last = min((n for n in relief if n > inside[-1] + 1), default=len(way))
                line = tuple(way[first : last + 1])
                yield min(line, line[::-1])


def _simple_ways(stations: Sequence[str]) -> Iterator[list[str]]:
    """A train's stations, in pieces that pass none twice."""
    way = [stations[0]]
    for station in stations:
        if station in way[:-1]:
            yield way
            way = [way[-1]]
        if station != way[-1]:
            way.append(station)
    yield way


def _paths_along(log: DayLog, line: Route) -> Iterator[TrainPath]:
    """Each task as it ran, and as it was planned where that differs."""
    network = network_of(log.day)
    track = frozenset([*pairwise(line), *pairwise(line[::-1])])
    driverless = log.tasks("uncovered", "lost", "no_driver")
    held, failed = log.tasks("hold"), log.tasks("failure")
    rerouted = [network.tasks[name] for name in sorted(log.tasks("reroute"))]
    for task in dict.fromkeys(network.tasks_on(track) + rerouted):
        plan, run = log.day.stops[task.id], log.run(task.id)
        same_way = [stop.station for stop in run] == [stop.station for stop in plan]
        planned, ran = _pieces(plan, track), _pieces(run, track)
        if planned != ran:
            missed: Fate = NO_DRIVER if task.id in driverless else "withdrawn"
            for piece in planned:
                yield TrainPath(task.train, "planned" if same_way else missed, piece)
        fate: Fate = "turned" if not same_way else "held" if task.id in held else "run"
        fate = "failed" if task.id in failed else fate
        yield from (TrainPath(task.train, fate, piece) for piece in ran)
        onward = log.onward(task.id)
        if ran and onward and onward != task.next and run[-1].station in line:
            here = run[-1].station
            turn = [(run[-1].arrives, here), (log.run(onward)[0].departs, here)]
            yield TrainPath("", "turned", turn)


def _pieces(stops: Sequence[Stop], track: Track) -> list[list[PathPoint]]:
    stretches = groupby(pairwise(stops), key=lambda s: (s[0].station, s[1].station) in track)
    return [
        [point for a, b in steps for point in ((a.departs, a.station), (b.arrives, b.station))]
        for on_line, steps in stretches
        if on_line
    ]


def line_axes(day: Day, line: Route, figure: Figure | None = None) -> Axes:
    widest = max((drawing.text_width(_name(day, station), 8) for station in line), default=0)
    return drawing.framed(_HEIGHT, (widest + 56, 42, 56), figure)


def draw_line(ax: Axes, log: DayLog, line: Route) -> Axes:
    km, paths = _kilometres(log.day, line), list(_paths_along(log, line))
    outages = [outage for outage in log.outages if outage.sections & sections_of(line)]
    first, last = _window(outages, paths)
    scale = drawing.show_clock(ax, first, last)
    names = _train_names(paths, first, last)
    band = max([_LEAST_BAND, *map(_name_height, names.values())])
    per_point = _show_stations(ax, log.day, km, outages, band)
    keys: dict[str, Artist] = {}
    for name, look in _LOOKS.items():
        drawn = [
            [(time, km[station]) for time, station in path.points]
            for path in paths
            if path.fate == name and path.points[-1][0] >= first and path.points[0][0] <= last
        ]
        if drawn:
            ax.add_collection(LineCollection(drawn, label=name, zorder=2, **look), autolim=False)
            keys[name] = Line2D([], [], **look)
    for outage in outages:
        for near, far in _stretches(outage, km):
            size = outage.ends - outage.starts, far - near
            keys["blocked"] = ax.add_patch(Rectangle((outage.starts, near), *size, **_BLOCKED))
    _show_trains(ax, paths, names, km, scale, _NAME_GAP * per_point)
    drawing.show_moments(ax, _moments(outages, log.stages), scale)
    drawing.show_key(ax, keys)
    return ax


def _window(outages: Sequence[Outage], paths: Sequence[TrainPath]) -> tuple[int, int]:
    """The blockages and the withdrawn trains that outlast them, or else the whole day."""
    if not outages:
        times = [time for path in paths for time, _ in path.points]
        return min(times, default=0) - 15, max(times, default=1440) + 15
    ends = [outage.ends for outage in outages]
    ends += [path.points[0][0] for path in paths if path.fate in ("withdrawn", "failed")]
    return min(*ends, *(outage.starts for outage in outages)) - 60, max(ends) + 75


def _stretches(outage: Outage, km: Mapping[str, float]) -> list[tuple[float, float]]:
    """From where to where the line is blocked."""
    stretches: list[tuple[float, float]] = []
    for here, ahead in pairwise(km):
        if section_of(here, ahead) in outage.sections:
            joined = stretches and stretches[-1][1] == km[here]
            stretches.append((stretches.pop()[0] if joined else km[here], km[ahead]))
    return stretches


def _moments(outages: Sequence[Outage], stages: Sequence[int]) -> dict[int, str]:
    names = defaultdict(list)
    for outage in outages:
        names[outage.starts].append("t1")
        if outage.known_at is not None:
            names[outage.known_at].append("t2")
    for number, time in enumerate(stages, 1):
        names[time].append(f"stage {number}")
    return {time: ", ".join(dict.fromkeys(words)) for time, words in names.items()}


def _name(day: Day, station: str) -> str:
    return short(day.places[station].name or station, 26)


def _show_stations(
    ax: Axes, day: Day, km: Mapping[str, float], outages: Sequence[Outage], band: float
) -> float:
    """Name as many stations as fit: first the line's ends, the blockage's and the relief points.

    Returns the kilometres that a point stands for.
    """
    length, height = max(km.values()), drawing.size(ax)[1]
    per_point = length / max(height - 2 * band, height / 2)
    ax.set_ylim(length + band * per_point, -band * per_point)
    edges = {end for outage in outages for ends in _stretches(outage, km) for end in ends}

    def rank(station: str) -> tuple[bool, ...]:
        return km[station] in (0, length), km[station] in edges, day.places[station].relief

    named: list[str] = []
    for station in sorted(km, key=rank, reverse=True):
        if all(abs(km[station] - km[other]) >= 10 * per_point for other in named):
            named.append(station)
    named.sort(key=km.__getitem__)
    labels = [_name(day, s) if day.schematic else f"{_name(day, s)} · {km[s]:.0f}" for s in named]
    ax.set_yticks([km[station] for station in named], labels, size=8, parse_math=False)
    title = "Station (schematic)" if day.schematic else "Station and distance (km)"
    ax.set_ylabel(title, color=INK, size=drawing.NORMAL)
    ax.hlines(list(km.values()), *ax.get_xlim(), color=RULE, linewidth=0.8, zorder=0.5)
    return per_point


def _train_names(paths: Sequence[TrainPath], first: int, last: int) -> dict[str, str]:
    """The names that fit a band. Long ones are left out, as their beginnings are often alike."""
    shown = {p.train: short(p.train, 40) for p in paths if first <= p.points[0][0] <= last}
    return {
        train: name for train, name in shown.items() if name and _name_height(name) <= _MOST_BAND
    }


def _name_height(name: str) -> float:
    # Hinting widens such small letters.
    return 1.1 * drawing.text_width(name, _NAME_SIZE) + _NAME_GAP


def _show_trains(
    ax: Axes,
    paths: Sequence[TrainPath],
    names: Mapping[str, str],
    km: Mapping[str, float],
    scale: float,
    gap: float,
) -> None:
    """Train names where they leave either end of the line, as far as there is room."""
    (first, last), (top, *_, bottom) = ax.get_xlim(), km
    for end, side, offset in ((top, "bottom", -gap), (bottom, "top", gap)):
        y, taken = km[end] + offset, first
        # A train's true path comes after its planned one, and so takes the name.
        leaving = {p.train: p.points[0][0] for p in paths if p.points[0][1] == end}
        for train, time in sorted(leaving.items(), key=lambda item: item[1]):
            x = max(time, taken + 7.5 / scale)
            if train in names and (x - time) * scale <= 4 and x < last:
                write(ax, x, y, names[train], size=_NAME_SIZE, rotation=90, va=side, color=MUTED)
                taken = x
