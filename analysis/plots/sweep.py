"""How the comparison changes over a sweep."""

from collections.abc import Callable, Sequence
from math import ceil
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch, Rectangle

from analysis.loading import SweepRuns, as_sweep
from analysis.plots import style
from analysis.results import Results, extra_cost, mean_of
from analysis.statistics.ranking import ranking
from analysis.statistics.service import break_even
from analysis.sweep import SweepResults
from sim.experiment.statistics import Estimate

MAX_LABELS = 24
_ROW_LETTERS = 54
_MINUTES = {"notice", "optimistic", "pessimistic", "decision_time", "short", "long", "median"}
_MINUTES |= {"mean", "longest", "wait", "min_connection", "min_break", "max_stretch"}
_MINUTES |= {"max_overtime", "max_duty", "max_driving", "hold"}


def plot_sweep_costs(results: SweepRuns, ax: Axes | None = None) -> Axes:
    """Each policy's mean cost along the key with most values. Others keep their first value."""
    results = as_sweep(results)
    label = f"Mean cost of a day ({style.COST_UNIT})"
    ax = style.prepared(ax, _with_unit(results.keys[0]), label, style.curves_height(results))
    return _curves(ax, results, results.policies, mean_of)


def plot_sweep_differences(results: SweepRuns, ax: Axes | None = None) -> Axes:
    """Each policy's paired difference from the baseline, along the same key."""
    results = as_sweep(results)
    baseline = results.points[0].baseline
    label = f"Mean cost above {style.plain(baseline)}\n({style.COST_UNIT})"
    ax = style.prepared(ax, _with_unit(results.keys[0]), label, style.curves_height(results))
    if not (others := [policy for policy in results.policies if policy != baseline]):
        return style.show_reason(ax, style.ONE_POLICY)

    def extra(point: Results, policy: str) -> Estimate | None:
        return extra_cost(point, policy, baseline) if baseline in point.policies else None

    ax.axhline(0, color=style.looks_of(results)[baseline].colour, linewidth=1)
    return _curves(ax, results, others, extra)


def plot_point_differences(results: SweepRuns, ax: Axes | None = None) -> Axes:
    """How each policy's cost changes along the same key from its first value, on the same days."""
    results = as_sweep(results)
    return plot_changes_along(results, results.keys[0], ax)


def plot_changes_along(sweep: SweepResults, key: str, ax: Axes | None = None) -> Axes:
    first = sweep.slices(key)[0]
    label = f"Cost above that at {style.plain(_value(first.values[0][key]))}\n({style.COST_UNIT})"
    ax = style.prepared(ax, _with_unit(key), label, style.curves_height(sweep))
    table = first.point_differences(measure="total_cost")
    rows = table.select("point", "policy", "difference", "low", "high").rows()
    changes = {(number, policy): Estimate(*value) for number, policy, *value in rows}
    changes |= {(first.numbers[0], p): Estimate(0, 0, 0) for p in first.points[0].policies}
    numbers = dict(zip(first.points, first.numbers, strict=True))
    ax.axhline(0, color=style.INK, linewidth=1)
    return _curves(ax, sweep, sweep.policies, lambda at, p: changes.get((numbers[at], p)), key)


def plot_sweep_heat_map(results: SweepRuns, ax: Axes | None = None) -> Axes:
    """The policy of lowest cost at each point, darker for a larger lead and grey if undecided.

    A star marks one that loses more service than another, while that is not priced.
    """
    results = as_sweep(results)
    across, *down = results.keys
    rows, looks = results.slices(across), style.looks_of(results)
    side = style.escaped(fill(", ".join(map(_with_unit, down)), 30))
    height = 1.5 + style.legend_height(results.policies) + 0.42 * min(len(rows), MAX_LABELS)
    ax = style.prepared(ax, _with_unit(across), side, height)
    columns = list(dict.fromkeys(values[across] for values in results.values))
    cells = {
        (y, columns.index(values[across])): point
        for y, row in enumerate(rows)
        for values, point in zip(row.values, row.points, strict=True)
    }
    leads = {cell: _lead(point) for cell, point in cells.items()}
    largest = max(lead for lead, _ in leads.values()) or 1
    for (y, x), (lead, leaders) in leads.items():  # A point without results stays blank.
        shades = [to_rgba(looks[p].colour, 0.25 + 0.5 * lead / largest) for p in leaders]
        _show_cell(ax, x, y, shades or [to_rgba(style.RULE)])
        if len(rows) <= MAX_LABELS and len(columns) <= style.room(ax, 6):
            words = _cell(cells[y, x], style.room(ax, _ROW_LETTERS) // len(columns))
            ax.text(x + 0.5, y + 0.5, words, ha="center", va="center", size=9)
    ax.set(xlim=(0, len(columns)), ylim=(0, len(rows)))
    _show_values(ax, np.arange(len(columns)) + 0.5, columns)
    labels = [", ".join(_value(row.values[0][key]) for key in down) for row in rows]
    step = ceil(len(rows) / MAX_LABELS)
    ax.set_yticks(np.arange(len(rows))[::step] + 0.5, [style.plain(t) for t in labels[::step]])
    ax.grid(False)
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    winners = [p for p in looks if any(p in leaders for _, leaders in leads.values())]
    keys = [*(Patch(color=looks[p].colour, alpha=0.6) for p in winners), Patch(color=style.RULE)]
    names = [*map(style.plain, winners), "undecided"]
    if any(map(break_even, results.points)):
        keys, names = [*keys, Patch(color="none")], [*names, "* loses more service"]
    style.show_legend(ax, keys, names)
    return ax


def _curves(
    ax: Axes,
    sweep: SweepResults,
    policies: Sequence[str],
    measure: Callable[[Results, str], Estimate | None],
    key: str = "",
) -> Axes:
    key, looks = key or sweep.keys[0], style.looks_of(sweep)
    first = sweep.slices(key)[0]
    values = [values[key] for values in first.values]
    numeric = all(type(value) in (int, float) for value in values)
    x = np.array(values if numeric else range(len(values)), float)
    order = np.argsort(x)
    # The mean of one kind of day is no estimate of the cost, so no curve runs through it.
    partial = np.array([point.awaited is not None for point in first.points])
    joined = order[~partial[order]]
    for policy in policies:
        found = [measure(p, policy) if policy in p.policies else None for p in first.points]
        mean, low, high = np.array([one or (None,) * 3 for one in found], float).T
        colour, marker = looks[policy]
        ax.plot(x[joined], mean[joined], marker + "-", color=colour, markevery=ceil(len(x) / 25))
        ax.fill_between(x[joined], low[joined], high[joined], color=colour, alpha=0.12, lw=0)
        if len(joined) == 1 or np.isnan(low[joined]).any():  # A lone interval spans no band.
            ax.vlines(x, low, high, color=colour, alpha=0.4)
        if partial.any():
            ax.plot(x[partial], mean[partial], marker, color=colour, fillstyle="none")
    if not numeric or len(x) == 1:
        _show_values(ax, x, values)
    style.show_costs(ax.yaxis)
    shown = {policy: looks[policy] for policy in policies}
    style.show_policies(ax, shown, hollow="one kind of day only" if partial.any() else "")
    return ax


def _show_values(ax: Axes, positions: Any, values: Sequence[Any]) -> None:
    labels = [_value(value) for value in values]
    step = ceil(len(labels) / (10 if max(map(len, labels)) <= 4 else 5))
    width = max(5, style.room(ax, 44) // len(labels[::step]))
    ax.set_xticks(positions[::step], [style.plain(label, width, 4) for label in labels[::step]])


def _value(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _with_unit(key: str) -> str:
    last = key.rpartition(".")[2]
    unit = style.COST_UNIT if key.startswith("costs.") else "minutes" if last in _MINUTES else None
    unit = unit or {"p_long": "probability", "reserves": "duties", "time_limit": "s"}.get(last)
    return style.escaped(key) + (f" ({unit})" if unit else "")


def _lead(point: Results) -> tuple[float, list[str]]:
    """The lead of the cheapest policies over the next, and those policies, if it is decided."""
    found = ranking(point)
    if found.close or not found.leads:
        return 0, []
    return min(lead.mean for lead in found.leads.values()), found.leaders


def _show_cell(ax: Axes, x: int, y: int, shades: Sequence[tuple[float, ...]]) -> None:
    """Policies that tie share the cell."""
    width = 1 / len(shades)
    for n, shade in enumerate(shades):
        ax.add_artist(Rectangle((x + n * width, y), width, 1, facecolor=shade, linewidth=0))
    ax.add_artist(Rectangle((x, y), 1, 1, fill=False, edgecolor="white", linewidth=1.5, zorder=2))


def _cell(point: Results, letters: int) -> str:
    if point.awaited:
        return f"no {point.awaited.kind}\nday yet"
    found = ranking(point)
    first, *twins = found.leaders
    if not found.leads:
        return "same" if twins else ""
    brief = f"{len(found.leaders)} tie" if twins else style.plain(first[: letters - 1] + "…")
    name, lead = style.tied(found.leaders, letters) or brief, next(iter(found.leads.values()))
    return f"{name}{'?' * bool(found.close)}{'*' * bool(break_even(point))}\nby {lead.mean:,.0f}"
