"""Expected cost against the probability of a long day."""

from matplotlib.axes import Axes

from analysis.plots import style
from analysis.results import Results
from analysis.threshold import cheapest_ranges, expected_cost


def plot_threshold(results: Results, ax: Axes | None = None) -> Axes:
    """Each policy's expected cost, the thresholds q, and a strip that names the cheapest."""
    ax = style.prepared(ax, "Probability of a long day", f"Expected cost ({style.COST_UNIT})")
    costs, looks = results.scenario_costs, style.looks(results.policies)
    if not costs:
        return style.show_reason(ax, "A threshold needs both short and long days.")
    for policy, look in looks.items():
        ax.plot([0, 1], costs[policy], color=look.colour, marker=look.marker, clip_on=False)
    crossings = results.thresholds().drop_nulls("q").sort("q")
    for order, row in enumerate(crossings.iter_rows(named=True)):
        q, colour = row["q"], looks[row["policy"]].colour
        cost = expected_cost(costs[results.baseline], q)
        if row["low"] is not None:
            ax.axvspan(row["low"], row["high"], color=colour, alpha=0.1, linewidth=0)
        style.show_landmark(ax, q, f"q = {q:.3f}", colour, left=q > 0.8, row=order)
        ax.plot(q, cost, "o", color=style.INK, markerfacecolor="white")
    _show_cheapest(ax, results)
    ax.set_xlim(0, 1)
    ax.margins(y=0.18)
    style.show_costs(ax.yaxis)
    style.show_policies(ax, results.policies)
    return ax


def _show_cheapest(ax: Axes, results: Results) -> None:
    if len(set(results.scenario_costs.values())) < 2:
        return
    looks, strip = style.looks(results.policies), ax.get_xaxis_transform()
    for low, high, policy in cheapest_ranges(results.scenario_costs):
        ax.axvspan(low, high, 0, 0.07, color=looks[policy].colour, alpha=0.35, linewidth=0)
        label = f"{style.plain(policy)} cheapest"
        if high - low > 0.016 * len(label) and "\n" not in label:
            ax.text((low + high) / 2, 0.033, label, ha="center", va="center", transform=strip)
