"""Expected cost against the probability of a long day."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes

from analysis.loading import AnyRuns, as_either
from analysis.plots import style
from analysis.rendering.wording import probability
from analysis.results import Results
from analysis.statistics.curves import Curves, cost_curves
from analysis.statistics.service import losses_differ
from analysis.threshold import expected_cost

_LABELLED_CROSSINGS = 4
_NAME_LETTERS = 16
_STRIP = 0.08
"""The share of the height for the strip that names the cheapest policy."""


def plot_threshold(results: AnyRuns, ax: Axes | None = None) -> Axes:
    """Each policy's expected cost, the thresholds q, and a strip that names the cheapest.

    `hedge` is drawn only at the probabilities that it planned for, so its curve takes a sweep over
    ``p_long``. Any other swept keys are held at their first values.
    """
    results = as_either(results)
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
    _show_undecided(ax, curves.reference, looks)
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
    crossings = results.thresholds().drop_nulls("q").sort("q", maintain_order=True)
    shared = crossings.group_by("q", maintain_order=True).agg("policy")
    labelled = len(shared) <= _LABELLED_CROSSINGS
    for order, (q, policies) in enumerate(shared.rows()):
        colour = looks[policies[0]].colour
        cost = expected_cost(results.scenario_costs[results.baseline], q)
        if labelled:
            label = f"{_names(policies)}: q = {probability(q)}"
            style.show_landmark(ax, q, label, colour, left=q > 0.5, row=order)
        ax.plot(q, cost, "o", color=style.INK, markerfacecolor="white", clip_on=False)
    return len(shared) if labelled else 0


def _show_undecided(ax: Axes, results: Results, looks: Mapping[str, style.Look]) -> None:
    """Shade the probabilities at which the runs cannot tell a policy from the baseline."""
    undecided = results.thresholds().drop_nulls("low")
    ranges = undecided.unique(["low", "high"], keep="first", maintain_order=True)
    if len(ranges) <= _LABELLED_CROSSINGS:
        for policy, low, high in ranges.select("policy", "low", "high").rows():
            ax.axvspan(low, high, _STRIP, color=looks[policy].colour, alpha=0.12, linewidth=0)


def _names(policies: Sequence[str]) -> str:
    if len(names := ", ".join(policies)) > _NAME_LETTERS:
        names = f"{len(policies)} policies" if policies[1:] else names[: _NAME_LETTERS - 1] + "…"
    return style.plain(names)


def _show_cheapest(ax: Axes, curves: Curves, looks: Mapping[str, style.Look]) -> None:
    if not (ranges := curves.cheapest()):
        return
    strip = ax.get_xaxis_transform()
    claim = " cheapest" if curves.proven and not losses_differ(curves.reference) else " lowest"
    ax.axvspan(0, 1, 0, _STRIP, color="white", linewidth=0, zorder=2)
    for low, high, policies in ranges:
        layers = pairwise(np.linspace(_STRIP, 0, len(policies) + 1))
        for policy, (top, bottom) in zip(policies, layers, strict=True):
            colour = looks[policy].colour
            ax.axvspan(low, high, bottom, top, color=colour, alpha=0.4, linewidth=0, zorder=2)
        letters = style.room(ax, int((high - low - 0.01) / 0.019)) - style.is_narrow(ax)
        if name := style.tied(policies, letters):
            name += claim * (len(name + claim) <= letters)
            ax.text((low + high) / 2, 0.037, name, ha="center", va="center", transform=strip)
