"""Maps of the railway: the blocked track, what it costs, and where one policy beats another."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.lines import Line2D

from analysis.loading import AnyRuns, StudyRuns, as_either, as_results
from analysis.plots import style
from analysis.results import Results, day_means
from analysis.statistics.measures import ranked
from analysis.statistics.patterns import (
    LEAST_DAYS,
    GroupMean,
    challengers,
    chosen,
    cost_cells,
    difference_cells,
    drawn,
)
from rescheduler.common.wording import counted, shortened
from scenarios.day.network import Section, section_of
from sim.store.reader import NetworkMap, Positions

_HEIGHT = 5.4
_TRACK, _BLOCKED = "#aab2bd", "#B2182B"
_NAMED_STATIONS = 6
_MAP_HEIGHTS, _KEY_HEIGHT = (1.6, 4.8), 1.5
_NO_MAP = "A map needs the network, and\nblockages whose place is recorded."
_WIDTHS = {1: 1.9, LEAST_DAYS: 3.6, 20: 5.5}
"""The width of a line, by the least number of days behind it."""
_NUMBERED = 5
_UNDECIDED = "#6f7a88"
_SCALE = ListedColormap(colormaps["magma_r"](np.linspace(0.15, 0.9, 256)))


def plot_network(results: AnyRuns, ax: Axes | None = None) -> Axes:
    """The track, with the blockage. Random places are the wider the more days they were drawn."""
    results = as_either(results)
    ax = style.prepared(ax, "East (km)", "North (km)", _HEIGHT)
    network = results.study.network
    if network is None or not network.track:
        return style.show_reason(ax, "The results hold no network.")
    at, days = draw_track(ax, network), network.blocked_days(results.runs)
    counts: Counter[Section] = Counter()
    for place, count in days.items():
        counts.update(dict.fromkeys(_sections(network, place), count))
    steps = dict(sorted(counts.items()))
    most, least = max(steps.values(), default=1), min(steps.values(), default=1)
    widths = [_width(count, most) for count in steps.values()]
    lines = [(at[a], at[b]) for a, b in steps]
    ax.add_collection(LineCollection(lines, colors=_BLOCKED, lw=widths, capstyle="round", zorder=3))
    _name_ends(ax, network, days, at)
    shown = sorted({least, most}) if steps else []
    keys = [Line2D([], [], color=_BLOCKED, linewidth=_width(count, most)) for count in shown]
    names = [f"blocked on {counted(count, 'day')}" for count in shown]
    style.show_legend(ax, [Line2D([], [], color=_TRACK), *keys], ["track", *names])
    return ax


def draw_track(ax: Axes, network: NetworkMap) -> Positions:
    """Draw the track in grey as the ground of a map, and return where each station lies."""
    at = network.positions()
    # One path with breaks keeps a national map small.
    track = np.array([p for a, b in network.track for p in (at[a], at[b], (np.nan, np.nan))])
    ax.plot(*track.T, color=_TRACK, linewidth=0.9, solid_capstyle="round")
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.08)
    ax.grid(False)
    if network.schematic:
        ax.set(xlabel="Schematic layout, not to scale", ylabel="", xticks=[], yticks=[])
    else:
        ax.set(xlabel="East (km)", ylabel="North (km)")
    return at


def _sections(network: NetworkMap, place: str) -> set[Section]:
    """The track that a place blocks, in sections between neighbouring stations."""
    return {section_of(*s) for route in network.places.get(place, ()) for s in pairwise(route)}


def _width(days: int, most: int) -> float:
    return 1.2 + 2.8 * days / most


def _name_ends(ax: Axes, network: NetworkMap, days: Counter[str], at: Positions) -> None:
    """Name a few blocked ends, in a column beside the nearest so that no two names meet."""
    ends = {route[end] for place in days for route in network.places[place] for end in (0, -1)}
    if not 0 < len(ends) <= _NAMED_STATIONS:
        return
    width, height = np.ptp(np.array(list(at.values())), axis=0)
    spacing, y = 0.075 * max(height, 0.85 * width), np.inf
    for station in sorted(ends, key=lambda station: (-at[station][1], station)):
        x, y = at[station][0], min(at[station][1] + spacing / 2, y - spacing)
        left = x > width / 2
        ax.plot(*at[station], "o", color=style.INK, markerfacecolor="white", ms=4, zorder=4)
        ax.annotate(
            style.plain(network.stations[station].name),
            at[station],
            (x + spacing * (-1 if left else 1), y),
            ha="right" if left else "left",
            va="center",
            color=style.INK,
            bbox={"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1},
            arrowprops={"arrowstyle": "-", "color": style.MUTED, "linewidth": 0.7},
        )
        ax.update_datalim([(x, y)])


def plot_cost_map(results: StudyRuns, ax: Axes | None = None, *, policy: str | None = None) -> Axes:
    """The median cost of the days that blocked each stretch of track, wider for more days.

    The policy is by default the baseline. Places that stand out beyond chance are numbered.
    """
    results = as_results(results)
    policy = chosen(policy, results.policies, results.baseline)
    ax = style.prepared(ax, "", height=_height(results))
    if not (network := results.study.network) or not (steps := blocked_steps(results)):
        return style.show_reason(ax, _NO_MAP)
    costs = day_means(results, policy)
    # With a mean, one blockage that lasts all day would darken its whole line.
    medians = {step: float(np.median(costs[days])) for step, days in steps.items()}
    # Track that only such a day blocked would otherwise take the whole scale.
    top = float(np.quantile(list(medians.values()), 0.95, method="higher"))
    order = {step: steps[step] for step in sorted(steps, key=medians.__getitem__)}
    scale = Normalize(0, top or 1)
    lines = _draw(ax, network, order, array=[medians[s] for s in order], cmap=_SCALE, norm=scale)
    extend = "max" if max(medians.values()) > top else "neither"
    bar = ax.figure.colorbar(lines, ax=ax, location="bottom", aspect=35, pad=0.02, extend=extend)
    bar.set_label(f"Median cost of a day ({style.COST_UNIT})\nunder {style.plain(policy)}")
    style.show_costs(bar.ax.xaxis)
    style.show_legend(ax, *_width_keys(steps))
    cells = [cell for cell in cost_cells(results, "place", policy) if cell.elsewhere is not None]
    _number(ax, network, cells, ",.0f", "Mean costs that stand out:")
    return ax


def plot_difference_map(
    results: StudyRuns, ax: Axes | None = None, *, policy: str | None = None
) -> Axes:
    """Where a policy costs less than the baseline, where more, and where the runs cannot tell.

    The policy is by default the other one of lowest cost. Places with few days are pooled.
    """
    results = as_results(results)
    ax = style.prepared(ax, "", height=_height(results))
    if not (others := challengers(results)):
        return style.show_reason(ax, style.ONE_POLICY)
    policy = chosen(policy, others, next(p for p in ranked(results) if p in others))
    if not (network := results.study.network) or not (steps := blocked_steps(results)):
        return style.show_reason(ax, _NO_MAP)
    cells, looks = difference_cells(results, "place")[policy], style.looks_of(results)
    pair = {-1: policy, 1: results.baseline}
    colours = {0: _UNDECIDED} | {side: looks[name].colour for side, name in pair.items()}
    sides = np.sum([_side(cell) * cell.group.days for cell in cells], axis=0)
    # Track that several groups blocked takes the verdict of most of its days.
    verdicts = {step: int(np.median(sides[days])) for step, days in steps.items()}
    _draw(ax, network, steps, colors=[colours[side] for side in verdicts.values()])
    names = {side: f"{style.plain(name)} costs less" for side, name in pair.items()}
    keys = [Line2D([], [], color=colours[side], linewidth=3) for side in (-1, 1, 0)]
    width_keys, widths = _width_keys(steps)
    style.show_legend(ax, keys + width_keys, [*names.values(), "cannot tell", *widths])
    heading = f"{policy} \N{MINUS SIGN} {results.baseline} ({style.COST_UNIT}):"
    _number(ax, network, [cell for cell in cells if _side(cell)], "+,.0f", heading)
    return ax


def _height(results: Results) -> float:
    """The inches for a map in the network's own proportions, with its legend and key."""
    network = results.study.network
    at = list(network.positions().values()) if network and network.track else [(0, 0)]
    across, up = np.ptp(at, axis=0)
    return _KEY_HEIGHT + float(np.clip(style.WIDTH * up / (across or 1e-9), *_MAP_HEIGHTS))


def blocked_steps(results: Results) -> dict[Section, list[int]]:
    """For each two neighbouring stations, the days on which the track between them was blocked."""
    network, places = results.study.network, drawn(results, "place")
    if network is None or places is None:
        return {}
    sections = {place: _sections(network, place) for place in places.unique()}
    steps = defaultdict(list)
    for day, place in enumerate(places):
        for step in sections[place]:
            steps[step].append(day)
    return dict(sorted(steps.items()))


def _side(cell: GroupMean) -> int:
    """The side of zero on which the whole interval lies, or 0."""
    _, low, high = cell.value
    return 0 if low is None or high is None else (low > 0) - (high < 0)


def _draw(
    ax: Axes, network: NetworkMap, steps: Mapping[Section, list[int]], **colours: Any
) -> LineCollection:
    at = draw_track(ax, network)
    widths = [_WIDTHS[_class(len(days))] for days in steps.values()]
    segments = [(at[a], at[b]) for a, b in steps]
    lines = LineCollection(segments, linewidths=widths, capstyle="round", zorder=3, **colours)
    ax.add_collection(lines)
    ax.set(xlabel="", ylabel="", xticks=[], yticks=[])
    ax.spines[:].set_visible(False)
    ax.margins(0.04)
    return lines


def _class(days: int) -> int:
    return max(least for least in _WIDTHS if least <= days)


def _width_keys(steps: Mapping[Section, list[int]]) -> tuple[list[Line2D], list[str]]:
    names = {low: f"{low} to {high - 1} days" for low, high in pairwise(_WIDTHS)}
    used = sorted({_class(len(days)) for days in steps.values()})
    keys = [Line2D([], [], color=style.INK, linewidth=_WIDTHS[least]) for least in used]
    return keys, [names.get(least, f"{least} or more") for least in used]


def _number(
    ax: Axes, network: NetworkMap, cells: Sequence[GroupMean], form: str, heading: str
) -> None:
    """Number a few groups on the map, and name them under it."""
    at, lines = network.positions(), [heading] if cells else []
    mapped = [cell for cell in cells if network.places.get(cell.group.places[0])]
    largest = sorted(mapped, key=lambda cell: -abs(cell.value.mean))[:_NUMBERED]
    for number, cell in enumerate(largest, 1):
        route = network.places[cell.group.places[0]][0]
        middle = [route[len(route) // 2 - side] for side in (0, 1)]
        x, y = np.mean([at[s] for s in cell.group.around or middle], axis=0)
        ax.annotate(
            str(number),
            (x, y),
            (-14, 14),
            textcoords="offset points",
            ha="center",
            va="center",
            size=9,
            zorder=4,
            bbox={"boxstyle": "circle,pad=0.2", "facecolor": "white", "edgecolor": style.INK},
            arrowprops={"arrowstyle": "-", "color": style.INK, "shrinkB": 0},
        )
        value = f"{cell.value.mean:{form}} on {counted(cell.days, 'day')}"
        lines.append(f"({number}) {shortened(cell.group.label, 60)}: {value}")
    wrapped = (fill(line, style.room(ax, 72), subsequent_indent="    ") for line in lines)
    ax.set_xlabel(style.escaped("\n".join(wrapped)), loc="left", size=9, multialignment="left")
