"""What each policy costs: on an average day, and from day to day."""

from collections.abc import Mapping, Sequence
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter
from numpy.typing import NDArray

from analysis.loading import StudyRuns, as_results
from analysis.plots import style
from analysis.results import Results, branch_weights, by_branch, day_means, has_both_kinds, mean_of
from analysis.statistics.measures import TAIL, causes, distribution, regret, tail_costs
from sim.experiment.statistics import Estimate, Sample, estimate
from sim.store.reader import TITLES

STAGES = {"stage1_cost": "First stage", "stage2_cost": "Second stage", "total_cost": "Total"}
CONSEQUENCES = {name: TITLES[name] for name in ("cancelled_tasks", "changed_duties", "taxi_trips")}
MAX_POINTS = 1_500
"""Figures draw no more points than this, so that a large study's report stays small."""

_LABEL_WIDTH = 0.18  # The share of the axis that an estimate's label takes.
_MEAN_COST = f"Mean cost of a day ({style.COST_UNIT})"
_DAY_COST = f"Total cost of a day ({style.COST_UNIT})"
_TAIL_MARKS = {
    "mean": ("mean", "o"),
    "quantile_95": ("95% quantile", "|"),
    "cvar_95": ("CVaR", ">"),
}
_FIRST_BAND = 10


def plot_stage_costs(results: StudyRuns, ax: Axes | None = None) -> Axes:
    """Each policy's mean cost in each stage and in total, with 95% intervals."""
    return _grouped_bars(as_results(results), ax, STAGES, _MEAN_COST)


def plot_cost_by_cause(results: StudyRuns, ax: Axes | None = None) -> Axes:
    """Each policy's mean cost for each cause that cost anything, with 95% intervals."""
    results = as_results(results)
    if columns := causes(results):
        return _grouped_bars(results, ax, columns, _MEAN_COST)
    return style.show_reason(style.prepared(ax, _MEAN_COST), "The runs hold no cost by cause.")


def plot_consequences(results: StudyRuns, ax: Axes | None = None) -> Axes:
    """Each policy's tasks cancelled for want of a driver, changed duties and taxi trips."""
    return _grouped_bars(as_results(results), ax, CONSEQUENCES, "Mean count (per day)", ",.2f")


def plot_regret(results: StudyRuns, ax: Axes | None = None) -> Axes:
    """What each policy costs beyond `oracle` on the same days."""
    results = as_results(results)
    table, looks = regret(results), style.looks_of(results)
    label = f"Mean cost above the oracle's ({style.COST_UNIT})"
    ax = style.prepared(ax, label, height=1 + 0.36 * len(table))
    if table.is_empty():
        return style.show_reason(ax, "Regret needs oracle and another policy.")
    for row, (policy, *value) in enumerate(table.select("policy", "regret", "low", "high").rows()):
        ax.barh(row, value[0], 0.55, color=looks[policy].colour)
        _show_value(ax, row, Estimate(*value))
    ax.axvline(0, color=style.INK, linewidth=1)
    _name_bars(ax, [style.plain(policy) for policy in table["policy"]])
    return ax


def _show_value(
    ax: Axes, row: float, value: Estimate, form: str = ",.0f", colour: str = style.INK
) -> None:
    """A bar's interval, and its number to the right of both."""
    style.show_interval(ax, row, value, colour)
    end = (max(0, value.mean if value.high is None else value.high), row)
    label = format(value.mean, f"z{form}")
    ax.annotate(label, end, (4, 0), textcoords="offset points", va="center", size=9, c=style.INK)


def _name_bars(ax: Axes, labels: Sequence[str]) -> None:
    """Name the rows, and leave room for the numbers."""
    low, high = min(0, ax.dataLim.x0), max(1, ax.dataLim.x1)
    ax.set_xlim(low * 1.05, high + (0.3 if style.is_narrow(ax) else 0.17) * (high - low))
    style.show_rows(ax, labels)
    style.show_costs(ax.xaxis)


def _grouped_bars(
    results: Results, ax: Axes | None, columns: Mapping[str, str], label: str, form: str = ",.0f"
) -> Axes:
    looks = style.looks_of(results)
    bars = len(columns) * (0.1 + 0.17 * max(2, len(looks)))
    ax = style.prepared(ax, label, height=0.7 + style.legend_height(results.policies) + bars)
    step = 1 / (len(looks) + 0.6)
    for order, (policy, look) in enumerate(looks.items()):
        rows = [group + (order - (len(looks) - 1) / 2) * step for group in range(len(columns))]
        values = [mean_of(results, policy, column) for column in columns]
        ax.barh(rows, [value.mean for value in values], step * 0.85, color=look.colour)
        ink = style.MUTED if policy == results.oracle else style.INK
        for row, value in zip(rows, values, strict=True):
            _show_value(ax, row, value, form, ink)
    keys = [Patch(color=look.colour) for look in looks.values()]
    style.show_legend(ax, keys, [style.plain(policy) for policy in looks])
    _name_bars(ax, [fill(name, 16) for name in columns.values()])
    return ax


def plot_distributions(results: StudyRuns, ax: Axes | None = None) -> Axes:
    """For each policy, the share of days that cost at most an amount, marked at 95%."""
    results = as_results(results)
    ax = style.prepared(ax, _DAY_COST, "Days at or below (%)", style.curves_height(results))
    looks = style.looks_of(results)
    for policy, quantile in tail_costs(results).select("policy", "quantile_95").rows():
        (costs, weights), look = distribution(results, policy), looks[policy]
        ranks = np.unique(np.linspace(0, len(costs) - 1, MAX_POINTS // 3).round().astype(int))
        order = np.argsort(costs)
        shares = np.append(0, weights[order].cumsum()[ranks])
        ax.step(costs[order][np.append(0, ranks)], shares, where="post", color=look.colour)
        ax.plot(quantile, TAIL, look.marker, color=look.colour)
    ax.axhline(TAIL, color=style.MUTED, linestyle=":", linewidth=1, zorder=1)
    ax.set_ylim(0, 1.03)
    ax.set_yticks([0, 0.25, 0.5, 0.75, TAIL])
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0, symbol=""))
    style.show_costs(ax.xaxis)
    style.show_policies(ax, looks)
    return ax


def plot_tail_costs(results: StudyRuns, ax: Axes | None = None) -> Axes:
    """Each policy's mean, 95% quantile and CVaR, the mean of its most expensive 5% of days."""
    results = as_results(results)
    ax = style.prepared(ax, _DAY_COST, height=1 + 0.36 * len(results.policies))
    looks = style.looks_of(results)
    for row, tail in enumerate(tail_costs(results).iter_rows(named=True)):
        colour = looks[tail["policy"]].colour
        ax.plot([tail["mean"], tail["cvar_95"]], [row, row], color=colour, linewidth=1)
        for column, (_, marker) in _TAIL_MARKS.items():
            size = 14 if marker == "|" else 6
            ax.plot(tail[column], row, marker, color=colour, markersize=size, markeredgewidth=1.6)
    keys = [
        Line2D([], [], color=style.INK, marker=m, linestyle="") for _, m in _TAIL_MARKS.values()
    ]
    style.show_legend(ax, keys, [name for name, _ in _TAIL_MARKS.values()])
    style.show_rows(ax, [style.plain(policy) for policy in results.policies])
    style.show_costs(ax.xaxis)
    return ax


def plot_convergence(results: StudyRuns, ax: Axes | None = None) -> Axes:
    """Each policy's mean cost over the first so many days, with its 95% interval."""
    results = as_results(results)
    label = f"Mean cost so far ({style.COST_UNIT})"
    ax = style.prepared(ax, "Days simulated", label, style.curves_height(results))
    days = np.unique(np.geomspace(1, results.days, 150).round().astype(int))
    banded = days[days >= _FIRST_BAND]  # Earlier intervals are so wide that they hide the rest.
    looks, plans = style.looks_of(results), results.plans
    for policy, look in looks.items():
        costs = day_means(results, policy)
        means = costs.cumsum()[days - 1] / days
        ax.plot(days, means, color=look.colour, marker=look.marker, markevery=[-1])
        counts = banded[banded > _days_without_interval(results, costs)]
        ends = [estimate(costs[:n], 1, None if plans is None else plans[:n])[1:] for n in counts]
        low, high = np.array(ends, float).reshape(-1, 2).T
        ax.fill_between(counts, low.clip(0), high, color=look.colour, alpha=0.1, lw=0)
        if exact := results.expected_costs:
            ax.axhline(exact[policy], color=look.colour, linestyle=":", linewidth=1)
    if results.days > 200:
        ax.set_xscale("log")
        ax.minorticks_off()
        ax.xaxis.set_major_formatter("{x:,.0f}")
    else:
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    style.show_costs(ax.yaxis)
    style.show_policies(ax, looks)
    return ax


def _days_without_interval(results: Results, costs: Sample) -> int:
    """How many first days are all of one cost, or of one kind where there are two."""

    def alike(values: NDArray[Any]) -> int:
        return int(np.append(values != values[0], True).argmax())

    two_kinds = results.awaited or (results.scenario_costs and not results.long_days.all())
    two_kinds = two_kinds and not has_both_kinds(results)
    return max(alike(costs), alike(results.long_days) if two_kinds else 0)


def plot_cost_by_duration(results: StudyRuns, ax: Axes | None = None) -> Axes:
    """Each branch's total cost against the true duration. A large study shows its first days."""
    results = as_results(results)
    label = "True duration of the blockage (minutes)"
    ax = style.prepared(ax, label, _DAY_COST, style.curves_height(results))
    looks = style.looks_of(results)
    for policy, look in looks.items():
        runs = np.dstack([by_branch(results, policy, "duration"), by_branch(results, policy)])
        first = slice(days_drawn(results))
        points = np.unique(runs[first][branch_weights(results)[first] > 0], axis=0)
        size = 6 if len(points) < 100 else 3.5
        ax.plot(*points.T, look.marker, color=look.colour, fillstyle="none", markersize=size)
    _show_estimates(ax, results)
    style.show_costs(ax.yaxis)
    style.show_policies(ax, looks, lines=False)
    return ax


def _show_estimates(ax: Axes, results: Results) -> None:
    """Mark the two estimates, with room for the label that stands left of the first."""
    optimistic, pessimistic = results.study.optimistic, results.study.pessimistic
    for name, minutes in (("optimistic", optimistic), ("pessimistic", pessimistic)):
        if minutes is not None:
            style.show_landmark(ax, minutes, name, style.MUTED, left=name == "optimistic")
    durations, _ = distribution(results, results.baseline, "duration")
    ax.margins(x=0.4 if set(durations) <= {optimistic, pessimistic} else 0.08, y=0.14)
    left, right = ax.get_xlim()
    if optimistic is not None and optimistic - left < _LABEL_WIDTH * (right - left):
        ax.set_xlim((optimistic - _LABEL_WIDTH * right) / (1 - _LABEL_WIDTH), right)
        ax.set_xticks([x for x in ax.get_xticks() if max(0, ax.get_xlim()[0]) <= x <= right])


def days_drawn(results: Results) -> int:
    return min(results.days, max(1, MAX_POINTS // (len(results.policies) * results.branches)))
