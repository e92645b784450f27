"""How much more one policy costs than another: overall, and by place, time or length."""

from itertools import combinations
from textwrap import fill

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from analysis.loading import StudyRuns, as_results
from analysis.plots import style
from analysis.results import Results, day_means, extra_cost
from analysis.statistics.curves import overruns
from analysis.statistics.measures import ranked
from analysis.statistics.patterns import (
    LEAST_DAYS,
    Factor,
    GroupMean,
    challengers,
    difference_cells,
    groups,
)
from analysis.statistics.solver_error import pair_error
from rescheduler.common.wording import counted

MAX_PAIRS = 10
_BANDS = {"solver's error, at most": "#e4e8ed", "at least": "#b4bcc8"}


def plot_differences(results: StudyRuns, ax: Axes | None = None) -> Axes:
    """The paired differences, with joint 95% intervals, over the solver's error if it is known."""
    results = as_results(results)
    pairs, looks = pairs_drawn(results), style.looks_of(results)
    label = f"Mean difference in total cost ({style.COST_UNIT})"
    ax = style.prepared(ax, label, height=differences_height(results))
    if not pairs:
        return style.show_reason(ax, "One policy has nothing to differ from.")
    ax.use_sticky_edges = False
    drawn: dict[str, Artist] = {}
    for row, (policy, baseline) in enumerate(pairs):
        look, difference = looks[policy], extra_cost(results, policy, baseline)
        if error := pair_error(results, policy, baseline):
            sizes = (error.at_most, error.at_least)
            for size, (name, colour) in zip(sizes, _BANDS.items(), strict=True):
                if size:
                    ax.barh(row, 2 * size, 0.6, -size, color=colour)
                    drawn[name] = Patch(color=colour)
        style.show_interval(ax, row, difference, look.colour)
        ax.plot(difference.mean, row, look.marker, color=look.colour, markersize=7)
    if results.objective.measure == "total_cost" and (margin := results.verdict().margin):
        lines = [
            ax.axvline(x, color=style.MUTED, linestyle=":", linewidth=1.2)
            for x in (-margin, margin)
        ]
        drawn["margin that does not matter"] = lines[0]
    if drawn:
        style.show_legend(ax, list(drawn.values()), list(drawn))
    ax.axvline(0, color=style.INK, linewidth=1, zorder=1)
    style.show_rows(ax, [_label(*pair, style.room(ax, 20)) for pair in pairs])
    style.show_costs(ax.xaxis)
    return ax


def pairs_drawn(results: Results) -> list[tuple[str, str]]:
    """(policy, baseline) for those that one could choose. Among many, only with the cheapest."""
    pairs = [(policy, baseline) for baseline, policy in combinations(results.contenders, 2)]
    if len(pairs) <= MAX_PAIRS:
        return pairs
    cheapest = ranked(results)[0]
    return [(policy, cheapest) for policy in results.contenders if policy != cheapest]


def differences_height(results: Results) -> float:
    labels = [_label(*pair) for pair in pairs_drawn(results)]
    lines = max((label.count("\n") for label in labels), default=0)
    return 1.3 + (0.32 + 0.16 * lines) * len(labels)


def _label(policy: str, baseline: str, letters: int = 20) -> str:
    joint = "\n" if len(policy + baseline) > letters else " "
    return f"{style.plain(policy)}{joint}\N{MINUS SIGN} {style.plain(baseline)}"


def plot_differences_by_place(results: StudyRuns, ax: Axes | None = None) -> Axes:
    """Each policy's difference from the baseline by place, with the days behind each row.

    The intervals hold together at 95%. A mark is filled only if it stands out from the other rows
    by more than chance explains, and a dotted line is the difference over all days.
    """
    return plot_differences_by("place", as_results(results), ax)


def plot_differences_by_time(results: StudyRuns, ax: Axes | None = None) -> Axes:
    """As `plot_differences_by_place`, by the time of day at which the blockage starts."""
    return plot_differences_by("time", as_results(results), ax)


def plot_differences_by_duration(results: StudyRuns, ax: Axes | None = None) -> Axes:
    """As `plot_differences_by_place`, by the true duration."""
    return plot_differences_by("duration", as_results(results), ax)


def plot_differences_by(by: Factor, results: Results, ax: Axes | None = None) -> Axes:
    label = f"Mean cost above {style.plain(results.baseline)} ({style.COST_UNIT})"
    ax = style.prepared(ax, label, height=height(results, by))
    if not (found := difference_cells(results, by)):
        return style.show_reason(ax, "One policy has nothing to differ from.")
    if not (rows := next(iter(found.values()))):
        return style.show_reason(ax, f"The runs do not record the {by}.")
    looks, step = style.looks_of(results), 1 / (len(found) + 1)
    for order, (policy, cells) in enumerate(found.items()):
        colour, marker = looks[policy]
        overall = (day_means(results, policy) - day_means(results, results.baseline)).mean()
        ax.axvline(overall, color=colour, linestyle=":", linewidth=1.2, zorder=1)
        for row, cell in enumerate(cells):
            y = row + (order - (len(found) - 1) / 2) * step
            style.show_interval(ax, y, cell.value, colour)
            face = "white" if cell.elsewhere is None else colour
            alpha = 0.45 if cell.days < LEAST_DAYS else 1
            ax.plot(cell.value.mean, y, marker, color=colour, markerfacecolor=face, alpha=alpha)
    ax.axvline(0, color=style.INK, linewidth=1, zorder=1)
    style.show_rows(ax, [_group_label(cell, style.room(ax, 28)) for cell in rows])
    ax.tick_params(axis="y", labelsize=9)
    style.show_costs(ax.xaxis)
    keys = [
        Line2D([], [], color=looks[p].colour, marker=looks[p].marker, mfc="white") for p in found
    ]
    keys.append(Line2D([], [], color=style.MUTED, marker="o", linestyle=""))
    style.show_legend(ax, keys, [*map(style.plain, found), "stands out"])
    return ax


def height(results: Results, by: Factor) -> float:
    row = max(0.5 if by == "place" else 0.36, 0.13 * (len(challengers(results)) + 1))
    return 0.9 + style.legend_height(results.policies) + row * max(2, len(groups(results, by)))


def _group_label(cell: GroupMean, letters: int) -> str:
    name = fill(cell.group.label, letters, max_lines=2, placeholder="…").replace("$", r"\$")
    return f"{name}\n({counted(cell.days, 'day')})"


def plot_differences_by_overrun(results: StudyRuns, ax: Axes | None = None) -> Axes:
    """Each policy's difference from the baseline against how long the blockage overran.

    A mark at zero is the short day. A policy can pay only for overruns at which it lies below zero.
    """
    results = as_results(results)
    label = f"Cost above {style.plain(results.baseline)} ({style.COST_UNIT})"
    ax = style.prepared(
        ax, "Overrun of the announced end (minutes)", label, style.curves_height(results)
    )
    curves = {p: found for p in challengers(results) if (found := overruns(results, p))}
    if not curves:
        return style.show_reason(
            ax, "This needs two policies, short and\nlong days, and the announced duration."
        )
    looks = {policy: style.looks_of(results)[policy] for policy in curves}
    for order, (policy, classes) in enumerate(curves.items()):
        (colour, marker), minutes = looks[policy], np.array([one.minutes for one in classes])
        minutes += (
            (order - (len(curves) - 1) / 2) * 0.012 * minutes.max()
        )  # So that bars stand apart.
        means, low, high = np.array([one.extra for one in classes], float).T
        ax.plot(minutes, means, marker + "-", color=colour)
        ax.vlines(minutes, low, high, color=colour, linewidth=1.3)
    ax.axhline(0, color=style.INK, linewidth=1, zorder=1)
    style.show_costs(ax.yaxis)
    style.show_policies(ax, looks)
    return ax
