"""How much more one policy costs than another on the same days."""

import polars as pl
from matplotlib.axes import Axes

from analysis.plots import style
from analysis.results import Results
from sim.statistics import Estimate

MAX_PAIRS = 10


def plot_differences(results: Results, ax: Axes | None = None) -> Axes:
    """The paired differences in total cost, with intervals that hold together at 95%."""
    ax = style.prepared(ax, f"Mean difference in total cost ({style.COST_UNIT})")
    pairs = pairs_drawn(results)
    if pairs.is_empty():
        return style.show_reason(ax, "One policy has nothing to differ from.")
    looks = style.looks(results.policies)
    for row, pair in enumerate(pairs.iter_rows(named=True)):
        look = looks[pair["policy"]]
        difference = Estimate(pair["difference"], pair["low"], pair["high"])
        style.show_interval(ax, row, difference, look.colour)
        ax.plot(difference.mean, row, look.marker, color=look.colour, markersize=8)
    ax.axvline(0, color=style.INK, linewidth=1, zorder=1)
    names = pairs.select("policy", "baseline").rows()
    style.show_rows(ax, [" \N{MINUS SIGN} ".join(map(style.plain, pair)) for pair in names])
    style.show_costs(ax.xaxis)
    return ax


def pairs_drawn(results: Results) -> pl.DataFrame:
    """All pairs, or among many policies only those with the cheapest one."""
    pairs = results.differences()
    if len(pairs) <= MAX_PAIRS:
        return pairs
    cheapest = min(results.policies, key=lambda policy: results.sample(policy).mean())
    return pairs.filter((pl.col("policy") == cheapest) | (pl.col("baseline") == cheapest))
