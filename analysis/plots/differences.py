"""How much more one choice costs than another: overall, by place, time or length, and in money."""

from itertools import combinations

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from analysis.alternatives import Options, options_of
from analysis.loading import AnyRuns, StudyRuns, as_either, as_results
from analysis.plots import style
from analysis.results import Results, day_extras, extra_cost
from analysis.statistics.curves import overruns
from analysis.statistics.measures import ranked
from analysis.statistics.patterns import (
    LEAST_DAYS,
    Factor,
    challengers,
    difference_cells,
    groups,
)
from analysis.statistics.solver_error import pair_error
from analysis.stored import CAUSE_NAMES, title_of
from rescheduler.common.wording import counted
from scenarios.study.prices import MONEY, PENALTIES

MAX_PAIRS = 10
_BANDS = {"solver's error, at most": "#e4e8ed", "at least": "#b4bcc8"}
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#999999")


def plot_differences(results: StudyRuns, ax: Axes | None = None) -> Axes:
    """The paired differences, with joint 95% intervals, over the solver's error if it is known."""
    results = as_results(results)
    pairs, looks = pairs_drawn(results), style.looks_of(results)
    label = f"Mean difference in total cost ({style.COST_UNIT})"
    breaks = max((_label(*pair).count("\n") for pair in pairs), default=0)
    ax = style.prepared(ax, label, height=1.3 + (0.32 + 0.16 * breaks) * len(pairs))
    if not pairs:
        return style.show_reason(ax, style.ONE_POLICY)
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
        for x in (-margin, margin):
            line = ax.axvline(x, color=style.MUTED, linestyle=":", linewidth=1.2)
        drawn["margin that does not matter"] = line
    if drawn:
        style.show_legend(ax, list(drawn.values()), list(drawn))
    ax.axvline(0, color=style.INK, linewidth=1, zorder=1)
    style.show_rows(ax, [_label(*pair, style.room(ax, 20)) for pair in pairs])
    style.show_costs(ax.xaxis)
    return ax


def pairs_drawn(results: Results) -> list[tuple[str, str]]:
    """Every pair (policy, baseline) of the choices, or of many only the pairs with the cheapest."""
    pairs = [(policy, baseline) for baseline, policy in combinations(results.contenders, 2)]
    if len(pairs) <= MAX_PAIRS:
        return pairs
    cheapest = ranked(results)[0]
    return [(policy, cheapest) for policy in results.contenders if policy != cheapest]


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
    each = max(0.5 if by == "place" else 0.36, 0.13 * (len(challengers(results)) + 1))
    height = 0.9 + style.legend_height(results.policies) + each * max(2, len(groups(results, by)))
    ax = style.prepared(ax, label, height=height)
    if not (found := difference_cells(results, by)):
        return style.show_reason(ax, style.ONE_POLICY)
    if not (rows := next(iter(found.values()))):
        return style.show_reason(ax, f"The runs do not record the {by}.")
    looks, step = style.looks_of(results), 1 / (len(found) + 1)
    for order, (policy, cells) in enumerate(found.items()):
        colour, marker = looks[policy]
        overall = day_extras(results, policy, results.baseline).mean()
        ax.axvline(overall, color=colour, linestyle=":", linewidth=1.2, zorder=1)
        for row, cell in enumerate(cells):
            y = row + (order - (len(found) - 1) / 2) * step
            style.show_interval(ax, y, cell.value, colour)
            face = "white" if cell.elsewhere is None else colour
            alpha = 0.45 if cell.days < LEAST_DAYS else 1
            ax.plot(cell.value.mean, y, marker, color=colour, markerfacecolor=face, alpha=alpha)
    ax.axvline(0, color=style.INK, linewidth=1, zorder=1)
    letters = style.room(ax, 28)
    names = [f"{style.plain(c.group.label, letters)}\n({counted(c.days, 'day')})" for c in rows]
    style.show_rows(ax, names)
    ax.tick_params(axis="y", labelsize=9)
    style.show_costs(ax.xaxis)
    keys = [
        Line2D([], [], color=looks[p].colour, marker=looks[p].marker, mfc="white") for p in found
    ]
    keys.append(Line2D([], [], color=style.MUTED, marker="o", linestyle=""))
    style.show_legend(ax, keys, [*map(style.plain, found), "stands out"])
    return ax


def plot_differences_by_overrun(results: StudyRuns, ax: Axes | None = None) -> Axes:
    """Each policy's difference from the baseline against how long the blockage overran.

    A mark at zero is the short day. A policy can pay only for overruns at which it lies below zero.
    """
    results = as_results(results)
    label = f"Cost above {style.plain(results.baseline)} ({style.COST_UNIT})"
    xlabel = "Overrun of the announced end (minutes)"
    ax = style.prepared(ax, xlabel, label, style.curves_height(results))
    curves = {p: found for p in challengers(results) if (found := overruns(results, p))}
    if not curves:
        reason = "This needs two policies, short and\nlong days, and the announced duration."
        return style.show_reason(ax, reason)
    looks = {policy: style.looks_of(results)[policy] for policy in curves}
    for order, (policy, classes) in enumerate(curves.items()):
        (colour, marker), minutes = looks[policy], np.array([one.minutes for one in classes])
        # A small shift keeps the policies' bars apart.
        minutes += (order - (len(curves) - 1) / 2) * 0.012 * minutes.max()
        means, low, high = np.array([one.extra for one in classes], float).T
        ax.plot(minutes, means, marker + "-", color=colour)
        ax.vlines(minutes, low, high, color=colour, linewidth=1.3)
    ax.axhline(0, color=style.INK, linewidth=1, zorder=1)
    style.show_costs(ax.yaxis)
    style.show_policies(ax, looks)
    return ax


def plot_money_differences(results: AnyRuns, ax: Axes | None = None) -> Axes:
    """Each priced measure's share in the difference from the baseline, and the sum's interval.

    Without prices it shows the causes of the penalty points.
    """
    options = options_of(as_either(results))
    objective, others = options.first.objective, options.rows[1:]
    unit = (objective.currency or "money") if objective.prices else "penalty points"
    label = style.escaped(f"Difference from {options.rows[0].name} ({unit} a day)")
    ax = style.prepared(ax, label, height=money_height(options))
    if not others:
        return style.show_reason(ax, f"One {options.kind} has nothing to differ from.")
    parts, rows = _money_parts(options), np.arange(len(others))
    colours = [*_COLOURS, *(to_hex(colormaps["tab20b"](n)) for n in range(20))] * 2
    dearer, cheaper = np.zeros((2, len(others)))
    for amounts, colour in zip(parts.values(), colours, strict=False):
        ax.barh(rows, amounts, 0.6, np.where(amounts > 0, dearer, cheaper), color=colour)
        dearer, cheaper = dearer + amounts.clip(min=0), cheaper + amounts.clip(max=0)
    for row, one in enumerate(others):
        _, total, _ = options.change(one, MONEY if objective.prices else PENALTIES)
        style.show_interval(ax, row, total)
        ax.plot(total.mean, row, "D", color=style.INK, markeredgecolor="white", markersize=7)
    keys = [Patch(color=colour) for colour in colours[: len(parts)]]
    sum_key = Line2D([], [], color=style.INK, marker="D")
    style.show_legend(ax, [*keys, sum_key], [*map(style.plain, parts), "Sum"])
    ax.use_sticky_edges = False
    ax.axvline(0, color=style.INK, linewidth=1)
    style.show_rows(ax, [style.plain(one.name) for one in others])
    style.show_costs(ax.xaxis)
    return ax


def _money_parts(options: Options) -> dict[str, np.ndarray]:
    """For each measure that differs anywhere, what it adds to each difference."""
    causes = {f"{cause}_cost": 1.0 for cause in CAUSE_NAMES}
    parts = {
        title_of(name): price
        * np.array([options.change(o, name)[1].mean for o in options.rows[1:]])
        for name, price in (options.first.objective.prices or causes).items()
        if options.have(name)
    }
    return {title: amounts for title, amounts in parts.items() if np.abs(amounts).sum() > 1e-6}


def money_height(options: Options) -> float:
    return 0.75 + style.legend_height([*_money_parts(options), "Sum"]) + 0.36 * len(options.rows)
