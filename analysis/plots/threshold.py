"""Expected cost against the probability of a long day."""

from collections.abc import Mapping

from matplotlib.axes import Axes

from analysis.curves import Curves, cost_curves
from analysis.plots import style
from analysis.results import Results
from analysis.sweep import SweepResults
from analysis.threshold import expected_cost

_LABELLED_CROSSINGS = 4


def plot_threshold(results: Results | SweepResults, ax: Axes | None = None) -> Axes:
    """Each policy's expected cost, the thresholds q, and a strip that names the cheapest.

    `hedge` is drawn only at the probabilities that it planned for, so its curve takes a sweep over
    ``p_long``. Any other swept keys are held at their first values.
    """
    label = f"Expected cost ({style.COST_UNIT})"
    ax = style.prepared(ax, "Probability of a long day", label, style.curves_height(results))
    if (curves := cost_curves(results)) is None:
        return style.show_reason(ax, "A threshold needs both short and long days.")
    looks = {p: look for p, look in style.looks_of(results).items() if p in curves.costs}
    for policy, curve in curves.costs.items():
        line = "-" if policy in curves.reference.contenders else "--"
        colour, marker = looks[policy]
        ax.plot(list(curve), list(curve.values()), marker + line, color=colour, clip_on=False)
    labels = _show_crossings(ax, curves.reference, looks)
    _show_cheapest(ax, curves, looks)
    costs = [cost for curve in curves.costs.values() for cost in curve.values()]
    spread = (max(costs) - min(costs)) or 1
    ax.set_xlim(0, 1)
    ax.set_ylim(min(costs) - 0.18 * spread, max(costs) + (0.05 + 0.09 * labels) * spread)
    style.show_costs(ax.yaxis)
    style.show_policies(ax, looks)
    return ax


def _show_crossings(ax: Axes, results: Results, looks: Mapping[str, style.Look]) -> int:
    """Mark each q, and return how many got a label."""
    crossings = results.thresholds().drop_nulls("q").sort("q")
    labelled = len(crossings) <= _LABELLED_CROSSINGS
    for order, row in enumerate(crossings.iter_rows(named=True)):
        q, colour = row["q"], looks[row["policy"]].colour
        cost = expected_cost(results.scenario_costs[results.baseline], q)
        if labelled:
            style.show_landmark(ax, q, f"q = {q:.3f}", colour, left=q > 0.8, row=order)
        if labelled and row["low"] is not None:
            ax.axvspan(row["low"], row["high"], 0.08, color=colour, alpha=0.12, linewidth=0)
        ax.plot(q, cost, "o", color=style.INK, markerfacecolor="white")
    return len(crossings) if labelled else 0


def _show_cheapest(ax: Axes, curves: Curves, looks: Mapping[str, style.Look]) -> None:
    if not (ranges := curves.cheapest()):
        return
    strip = ax.get_xaxis_transform()
    ax.axvspan(0, 1, 0, 0.08, color="white", linewidth=0, zorder=2)
    for low, high, policy in ranges:
        ax.axvspan(low, high, 0, 0.08, color=looks[policy].colour, alpha=0.4, lw=0, zorder=2)
        name = style.plain(policy)
        fitting = [t for t in (f"{name} cheapest", name) if high - low > 0.019 * len(t) + 0.01]
        if fitting and "\n" not in name:
            ax.text((low + high) / 2, 0.037, fitting[0], ha="center", va="center", transform=strip)
