"""Where the money differs between a study's alternatives, or else between its policies."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from analysis.alternatives import Options, options_of
from analysis.loading import AnyRuns, as_either
from analysis.plots import style
from analysis.stored import CAUSE_NAMES, title_of
from scenarios.study.prices import MONEY, PENALTIES

_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#999999")


def plot_money_differences(results: AnyRuns, ax: Axes | None = None) -> Axes:
    """Each priced measure's share in the difference from the baseline, and the sum's interval.

    Without prices it shows the causes of the penalty points.
    """
    options = options_of(as_either(results))
    objective, others = options.first.objective, options.rows[1:]
    unit = (objective.currency or "money") if objective.prices else "penalty points"
    label = f"Difference from {options.rows[0].name} ({unit} a day)".replace("$", r"\$")
    ax = style.prepared(ax, label, height=money_height(options))
    if not others:
        return style.show_reason(ax, f"One {options.kind} has nothing to differ from.")
    parts, rows = _parts(options), np.arange(len(others))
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


def _parts(options: Options) -> dict[str, np.ndarray]:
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
    return 0.75 + style.legend_height([*_parts(options), "Sum"]) + 0.36 * len(options.rows)
