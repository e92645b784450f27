"""The sections of the report. Each is a function of the results, listed in `SECTIONS`."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from analysis.findings import caveats, finding
from analysis.plots import costs
from analysis.plots.differences import pairs_drawn, plot_differences
from analysis.plots.threshold import plot_threshold
from analysis.report.parts import Chart, Section, Table, span
from analysis.results import Results


def cost_table(results: Results, *, service: bool = False) -> Table:
    """The mean costs, as the report and the command line show them."""
    exact = results.expected_costs
    service = service and "lost_train_minutes" in results.counts
    rows = [
        [
            row["policy"],
            *(f"{row[stage]:,.0f}" for stage in ("stage1_cost", "stage2_cost", "total_cost")),
            span(row["total_low"], row["total_high"]),
            *([f"{row['expected_cost']:,.0f}"] if exact else []),
            *([f"{row['lost_train_minutes']:,.0f}"] if service else []),
        ]
        for row in results.summary().iter_rows(named=True)
    ]
    header = ["Policy", "First stage", "Second stage", "Total", "95% interval"]
    return Table(header + ["Exact"] * bool(exact) + ["Lost train minutes"] * service, rows)


def threshold_words(row: Mapping[str, Any]) -> str:
    """When the policy in a row of `Results.thresholds` is cheaper than the baseline."""
    if row["q"] is not None:
        interval = f" (95%: {span(row['low'], row['high'], '.2f')})"
        return f"{row['pays']} q = {row['q']:.3f}{'' if row['low'] is None else interval}"
    words = {"always": "at any probability", "never": "at no probability"}
    return words.get(row["pays"], "at no probability: they cost the same")


def _stages(results: Results) -> Section:
    text = (
        "The first stage is the rescheduling when the blockage starts. The second is what must be "
        "mended when it lasts longer than announced, and costs nothing on other days."
    )
    if results.days > 1:
        text += " Whiskers are 95% confidence intervals of the means."
    if results.expected_costs:
        text += (
            " Only two days can happen here, so the last column gives the expected cost without "
            "sampling error."
        )
    height = 1.1 + 0.75 * len(results.policies)
    chart = Chart(costs.plot_stage_costs, "Bars of mean cost by stage and policy", height)
    return Section("Mean cost by stage", text, chart, cost_table(results))


def _differences(results: Results) -> Section | None:
    pairs = pairs_drawn(results)
    if pairs.is_empty():
        return None
    text = (
        "All policies met the same days, so they are compared day by day. Left of zero, the policy "
        "named first is cheaper. The intervals hold together at 95%, and one that spans zero "
        "leaves its pair undecided."
    )
    if results.expected_costs:
        text += " They only reflect how many long days were drawn: the exact costs above decide."
    rows = [
        [policy, baseline, f"{mean:+z,.0f}", span(low, high), f"{cheaper:,}", f"{dearer:,}"]
        for policy, baseline, mean, low, high, cheaper, dearer in pairs.rows()
    ]
    header = ["Policy", "Against", "Difference", "Interval", "Days cheaper", "Days dearer"]
    chart = Chart(plot_differences, "Paired differences with intervals", 0.9 + 0.45 * len(pairs))
    return Section("Paired differences", text, chart, Table(header, rows, names=2))


def _threshold(results: Results) -> Section | None:
    title = "The threshold probability q"
    if len(results.policies) < 2:
        return None
    if results.study.blockages > 1:
        text = "None is given: with several blockages, no one probability describes a long day."
        return Section(title, text)
    if not results.scenario_costs:
        missing = "short" if results.long_days.any() else "long"
        return Section(title, f"A threshold needs short and long days, and no day was {missing}.")
    long = int(results.long_days.sum())
    text = (
        "A day is long if the blockage outlasts the optimistic estimate, as it did on "
        f"{long:,} of {results.days:,}. Each line runs from a policy's mean cost on short days to "
        f"that on long days, and crosses the line of {results.baseline} at q, if at all. "
    )
    if results.exact:
        text += "Nothing else is random, so q is exact."
    elif min(long, results.days - long) < 2:
        text += "An interval for q needs two days of each kind."
    else:
        text += "The lines are estimates, and a band is the 95% bootstrap interval of a q."
    words = {r["policy"]: threshold_words(r) for r in results.thresholds().iter_rows(named=True)}
    rows = [
        [policy, f"{short:,.0f}", f"{long:,.0f}", words.get(policy, "")]
        for policy, (short, long) in results.scenario_costs.items()
    ]
    header = ["Policy", "Short day", "Long day", f"Cheaper than {results.baseline}"]
    chart = Chart(plot_threshold, "Expected cost against the probability of a long day", 4.2)
    return Section(title, text, chart, Table(header, rows))


def _distributions(results: Results) -> Section:
    text = "A curve further left is cheaper. Its top end shows the worst days, which a mean hides."
    rows = []
    for policy in results.policies:
        quantiles = np.quantile(results.sample(policy), [0, 0.5, 0.95, 1], method="inverted_cdf")
        rows.append([policy, *(f"{cost:,.0f}" for cost in quantiles)])
    table = Table(["Policy", "Best day", "Median", "95% quantile", "Worst day"], rows)
    chart = Chart(costs.plot_distributions, "Cumulative distribution of each policy's total cost")
    return Section("Cost from day to day", text, chart, table)


def _durations(results: Results) -> Section:
    text = (
        "Each mark is a day under one policy. Up to the optimistic estimate the announced "
        "timetable stands. The quasi-robust policies guard against the pessimistic one."
    )
    if results.study.blockages > 1:
        text += " A day's duration is that of its longest blockage."
    if (drawn := costs.days_drawn(results)) < results.days:
        text += f" The first {drawn:,} of the {results.days:,} days are drawn."
    chart = Chart(costs.plot_cost_by_duration, "Total cost against the blockage's duration")
    return Section("Cost against duration", text, chart)


def _consequences(results: Results) -> Section:
    rows = [
        [policy, *(f"{mean:,.2f}" for mean in means)]
        for policy, *means in results.summary().select("policy", *results.counts).rows()
    ]
    header = ["Policy", *(name.replace("_", " ").capitalize() for name in results.counts)]
    return Section("Trains and drivers", "Means for a day.", table=Table(header, rows))


def point_section(label: str, results: Results) -> Section:
    """One point of a sweep."""
    text = " ".join([finding(results), *caveats(results)])
    return Section(label, text, table=cost_table(results, service=True))


SECTIONS: tuple[Callable[[Results], Section | None], ...] = (
    _stages,
    _differences,
    _threshold,
    _distributions,
    _durations,
    _consequences,
)
