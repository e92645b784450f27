"""What each policy costs: on average, from day to day, and by the blockage's duration."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from analysis.plots import style
from analysis.results import Results
from sim.statistics import estimate

MAX_POINTS = 1_500
"""Figures draw no more points than this, so that a large study's report stays small."""

_STAGES = {
    "stage1_cost": ("first stage", 0.55),
    "stage2_cost": ("second stage", 0.2),
    "total_cost": ("total", 1.0),
}


def plot_stage_costs(results: Results, ax: Axes | None = None) -> Axes:
    """Each policy's mean cost in each stage and in total, with 95% intervals."""
    ax = style.prepared(ax, f"Mean cost of a day ({style.COST_UNIT})")
    for row, (policy, look) in enumerate(style.looks(results.policies).items()):
        for offset, (column, (_, shade)) in zip((-0.27, 0, 0.27), _STAGES.items(), strict=True):
            cost = estimate(results.sample(policy, column))
            face = to_rgba(look.colour, shade)
            ax.barh(row + offset, cost.mean, 0.22, color=face, edgecolor=look.colour, linewidth=0.8)
            style.show_interval(ax, row + offset, cost)
            end = (cost.high or cost.mean, row + offset)
            label = f"{cost.mean:,.0f}"
            ax.annotate(label, end, (5, 0), textcoords="offset points", va="center", size=9)
    keys = [
        Patch(facecolor=to_rgba(style.MUTED, shade), edgecolor=style.MUTED, label=name)
        for name, shade in _STAGES.values()
    ]
    ax.legend(handles=keys, loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False)
    ax.set_xlim(0, max(1, ax.dataLim.x1 * 1.15))
    style.show_rows(ax, [style.plain(policy) for policy in results.policies])
    style.show_costs(ax.xaxis)
    return ax


def plot_distributions(results: Results, ax: Axes | None = None) -> Axes:
    """For each policy, the share of days that cost at most a given amount."""
    ax = style.prepared(ax, f"Total cost of a day ({style.COST_UNIT})", "Days at or below (%)")
    ranks = np.unique(np.linspace(0, results.days - 1, MAX_POINTS).round().astype(int))
    shares = np.append(0, (ranks + 1) / results.days)
    for policy, look in style.looks(results.policies).items():
        costs = np.sort(results.sample(policy))[np.append(0, ranks)]
        ax.step(costs, shares, where="post", color=look.colour, marker=look.marker, markevery=[-1])
    ax.set_ylim(0, 1.03)
    ax.yaxis.set_major_formatter(PercentFormatter(1, symbol=""))
    style.show_costs(ax.xaxis)
    style.show_policies(ax, results.policies)
    return ax


def plot_cost_by_duration(results: Results, ax: Axes | None = None) -> Axes:
    """Each run's total cost against the true duration. A large study shows its first days."""
    ax = style.prepared(
        ax, "True duration of the blockage (minutes)", f"Total cost of a day ({style.COST_UNIT})"
    )
    for policy, look in style.looks(results.policies).items():
        runs = np.column_stack([results.sample(policy, "duration"), results.sample(policy)])
        points = np.unique(runs[: days_drawn(results)], axis=0)
        size = 6 if len(points) < 100 else 3.5
        ax.plot(*points.T, look.marker, color=look.colour, fillstyle="none", markersize=size)
    study = results.study
    for name, minutes in (("optimistic", study.optimistic), ("pessimistic", study.pessimistic)):
        if minutes is not None:
            style.show_landmark(ax, minutes, name, style.MUTED, left=name == "optimistic")
    ax.margins(x=0.25 if study.two_point else 0.08, y=0.12)
    style.show_costs(ax.yaxis)
    style.show_policies(ax, results.policies, lines=False)
    return ax


def days_drawn(results: Results) -> int:
    return min(results.days, MAX_POINTS // len(results.policies))
