"""The section on the probability of a long day."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from analysis.curves import Curves, cost_curves
from analysis.plots.style import curves_height
from analysis.plots.threshold import plot_threshold
from analysis.report.parts import Chart, Section, Table
from analysis.results import Results
from analysis.sweep import SweepResults
from analysis.words import cheapest, probability, span

_TITLE = "The threshold probability q"


def threshold_words(row: Mapping[str, Any]) -> str:
    """When the policy in a row of `Results.thresholds` is cheaper than the baseline."""
    if row["q"] is not None:
        interval = f" (95%: {span(row['low'], row['high'], 3)})"
        return f"{row['pays']} q = {probability(row['q'])}{'' if row['low'] is None else interval}"
    words = {"always": "at any probability", "never": "at no probability"}
    return words.get(row["pays"], "at no probability: they cost the same")


def threshold_section(results: Results | SweepResults, remark: str = "") -> Section | None:
    if len(results.policies) < 2:
        return None
    if results.study.blockages > 1:
        text = "None is given: with several blockages, no one probability describes a long day."
        return Section(_TITLE, text)
    if (curves := cost_curves(results)) is None:
        missing = "short" if results.runs["long"].all() else "long"
        reason = f"no day was {missing}" if isinstance(results, Results) else "no point had both"
        return Section(_TITLE, f"A threshold needs short and long days, and {reason}.")
    caption = "Expected cost against the probability of a long day"
    chart = Chart("threshold", partial(plot_threshold, results), caption, curves_height(results))
    text = " ".join(filter(None, [_ranges(curves), _method(curves.reference), remark]))
    return Section(_TITLE, text, [chart], [_table(curves.reference)], _hedge_note(curves))


def _ranges(curves: Curves) -> str:
    if not (ranges := curves.cheapest()):
        return ""
    if ranges[0][:2] == (0, 1):
        return f"Of the lines, {cheapest(ranges[0][2])} at any probability of a long day."
    parts = (
        f"{cheapest(tied)} from {probability(low)} to {probability(high)}"
        for low, high, tied in ranges
    )
    return f"By the probability of a long day, {'; '.join(parts)}."


def _method(results: Results) -> str:
    long = int(results.long_days.sum())
    text = (
        "A day is long if the blockage outlasts the optimistic estimate, as it did on "
        f"{long:,} of {results.days:,}. A straight line runs from a policy's mean cost on short "
        f"days to that on long days, and crosses the line of {results.baseline} at q, if at all. "
    )
    if results.exact:
        return text + "Nothing else is random, so q is exact."
    if min(long, results.days - long) < 2:
        return text + "An interval for q needs two days of each kind."
    if results.thresholds()["low"].is_null().all():
        return text + "The lines are estimates, and these days give no interval for a q."
    return text + (
        "The lines are estimates, and a band is the 95% bootstrap interval of a q. "
        "Lines that do not cross here might with more days."
    )


def _table(results: Results) -> Table:
    words = {r["policy"]: threshold_words(r) for r in results.thresholds().iter_rows(named=True)}
    rows = [
        [policy, f"{short:,.0f}", f"{long:,.0f}", words.get(policy, "")]
        for policy, (short, long) in results.scenario_costs.items()
        if results.kind(policy) != "hedge"
    ]
    return Table(["Policy", "Short day", "Long day", f"Cheaper than {results.baseline}"], rows)


def _hedge_note(curves: Curves) -> str:
    for policy, curve in curves.costs.items():
        if curves.reference.kind(policy) == "hedge":
            how = (
                "Its curve joins the points of the sweep."
                if len(curve) > 1
                else "It is one mark here; a sweep over p_long gives its curve."
            )
            return f"{policy} plans for the probability that it is given, so it has no line. {how}"
    return ""
