"""How the comparison changes over a sweep."""

from collections.abc import Callable, Sequence
from math import ceil
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch

from analysis.measures import extra_cost, mean_of
from analysis.plots import style
from analysis.results import Results
from analysis.standing import Standing, standing
from analysis.sweep import SweepResults
from sim.statistics import Estimate

MAX_LABELS = 24
_MINUTES = {"notice", "optimistic", "pessimistic", "decision_time", "short", "long", "median"}
_MINUTES |= {"mean", "longest", "wait", "min_connection", "min_break", "max_stretch"}
_MINUTES |= {"max_overtime"}


def plot_sweep_costs(results: SweepResults, ax: Axes | None = None) -> Axes:
    """Each policy's mean cost along the key with most values. Others keep their first value."""
    label = f"Mean cost of a day ({style.COST_UNIT})"
    ax = style.prepared(ax, _with_unit(results.keys[0]), label, style.curves_height(results))
    return _curves(ax, results, results.policies, mean_of)


def plot_sweep_differences(results: SweepResults, ax: Axes | None = None) -> Axes:
    """Each policy's paired difference from the baseline, along the same key."""
    baseline = results.points[0].baseline
    label = f"Mean cost above {style.plain(baseline)}\n({style.COST_UNIT})"
    ax = style.prepared(ax, _with_unit(results.keys[0]), label, style.curves_height(results))
    if not (others := [policy for policy in results.policies if policy != baseline]):
        return style.show_reason(ax, "One policy has nothing to differ from.")

    def extra(point: Results, policy: str) -> Estimate | None:
        return extra_cost(point, policy, baseline) if baseline in point.policies else None

    ax.axhline(0, color=style.looks_of(results)[baseline].colour, linewidth=1)
    return _curves(ax, results, others, extra)


def plot_sweep_heat_map(results: SweepResults, ax: Axes | None = None) -> Axes:
    """The cheapest policy at each point, darker for a larger lead and grey where undecided."""
    across, *down = results.keys
    rows, looks = results.slices(across), style.looks_of(results)
    side = fill(", ".join(map(_with_unit, down)), 30).replace("$", r"\$")
    ax = style.prepared(ax, _with_unit(across), side, heat_map_height(results))
    columns = list(dict.fromkeys(values[across] for values in results.values))
    standings = {
        (y, columns.index(values[across])): standing(point)
        for y, row in enumerate(rows)
        for values, point in zip(row.values, row.points, strict=True)
    }
    largest = max(map(_lead, standings.values())) or 1
    shades = np.zeros((len(rows), len(columns), 4))  # A point without results stays blank.
    for (y, x), found in standings.items():
        shades[y, x] = _shade(found, looks, largest)
        if len(rows) <= MAX_LABELS and len(columns) <= 6:
            ax.text(x + 0.5, y + 0.5, _cell(found), ha="center", va="center", size=9)
    ax.pcolormesh(shades, edgecolors="white", linewidth=1)
    _show_values(ax, np.arange(len(columns)) + 0.5, columns)
    labels = [", ".join(_value(row.values[0][key]) for key in down) for row in rows]
    step = ceil(len(rows) / MAX_LABELS)
    ax.set_yticks(np.arange(len(rows))[::step] + 0.5, [style.plain(t) for t in labels[::step]])
    ax.grid(False)
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    winners = [p for p in looks if any(_lead(v) and p == v.leaders[0] for v in standings.values())]
    keys = [*(Patch(color=looks[p].colour, alpha=0.6) for p in winners), Patch(color=style.RULE)]
    style.show_legend(ax, keys, [*map(style.plain, winners), "undecided"])
    return ax


def heat_map_height(sweep: SweepResults) -> float:
    rows = len(sweep.slices(sweep.keys[0]))
    return 1.5 + style.legend_height(sweep.policies) + 0.42 * min(rows, MAX_LABELS)


def _curves(
    ax: Axes,
    sweep: SweepResults,
    policies: Sequence[str],
    measure: Callable[[Results, str], Estimate | None],
) -> Axes:
    key, looks = sweep.keys[0], style.looks_of(sweep)
    first = sweep.slices(key)[0]
    values = [values[key] for values in first.values]
    numeric = all(type(value) in (int, float) for value in values)
    x = np.array(values if numeric else range(len(values)), float)
    order = np.argsort(x)
    for policy in policies:
        found = [measure(p, policy) if policy in p.policies else None for p in first.points]
        mean, low, high = np.array([one or (None,) * 3 for one in found], float)[order].T
        colour, marker = looks[policy]
        ax.plot(x[order], mean, marker + "-", color=colour, markevery=ceil(len(x) / 25))
        ax.fill_between(x[order], low, high, color=colour, alpha=0.12, linewidth=0)
    if not numeric or len(x) == 1:
        _show_values(ax, x, values)
    style.show_costs(ax.yaxis)
    style.show_policies(ax, {policy: looks[policy] for policy in policies})
    return ax


def _show_values(ax: Axes, positions: Any, values: Sequence[Any]) -> None:
    labels = [_value(value) for value in values]
    step = ceil(len(labels) / (10 if max(map(len, labels)) <= 4 else 5))
    width = max(5, 44 // len(labels[::step]))
    wrapped = [fill(t, width, max_lines=4, placeholder="…").replace("$", r"\$") for t in labels]
    ax.set_xticks(positions[::step], wrapped[::step])


def _value(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _with_unit(key: str) -> str:
    last = key.rpartition(".")[2]
    unit = style.COST_UNIT if key.startswith("costs.") else "minutes" if last in _MINUTES else None
    unit = unit or {"p_long": "probability", "reserves": "duties", "time_limit": "s"}.get(last)
    return key.replace("$", r"\$") + (f" ({unit})" if unit else "")


def _lead(found: Standing) -> float:
    return 0 if found.close else min((lead.mean for lead in found.leads.values()), default=0)


def _shade(found: Standing, looks: dict[str, style.Look], largest: float) -> tuple[float, ...]:
    if not _lead(found):
        return to_rgba(style.RULE)
    return to_rgba(looks[found.leaders[0]].colour, 0.25 + 0.5 * _lead(found) / largest)


def _cell(found: Standing) -> str:
    if not found.leads:
        return "same" if len(found.leaders) > 1 else ""
    name = found.leaders[0] if len(found.leaders[0]) <= 10 else found.leaders[0][:9] + "…"
    lead = next(iter(found.leads.values())).mean
    return f"{style.plain(name)}{'?' * bool(found.close)}\nby {lead:,.0f}"
