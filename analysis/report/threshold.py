"""The section on the probability of a long day."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from analysis.plots.differences import plot_differences_by_overrun
from analysis.plots.threshold import plot_threshold
from analysis.rendering.wording import cheapest, probability, span
from analysis.report.parts import Chart, ReportSection, ReportTable
from analysis.report.slider import probability_slider, slider_policies
from analysis.results import (
    Results,
    difference,
    gives_both_outcomes,
    has_both_kinds,
    has_threshold,
    spec,
)
from analysis.statistics.curves import (
    Curves,
    cost_curves,
    is_exact_line,
    overruns,
    threshold_conditions,
)
from analysis.statistics.patterns import challengers
from analysis.statistics.ranking import advice, size_to_halve, size_to_show
from analysis.statistics.service import losses_differ
from analysis.sweep import SweepResults
from analysis.threshold import Difference
from rescheduler.common.wording import listed

_TITLE = "The threshold probability q"
_UNPRICED = "These costs leave out lost service, in which the policies differ."


def threshold_sentences(results: Results) -> list[str]:
    """For each row of `Results.thresholds`: when the policy pays, and how sure that is."""
    sentences = []
    for row in results.thresholds().iter_rows(named=True):
        policy, baseline = row["policy"], row["baseline"]
        line = difference(results, policy, baseline)
        if is_exact_line(results, policy) and is_exact_line(results, baseline):
            sentences.append(f"{policy} is cheaper than {baseline} {_proven(row)}.")
        else:
            seen = f"In these runs {policy} {_seen(row, line)}."
            sentences.append(f"{seen} {_certainty(results, row, line)}")
    if not sentences:
        return []
    return [*sentences, threshold_conditions(results), *[_UNPRICED] * losses_differ(results)]


def _crossing(row: Mapping[str, Any]) -> str:
    return f"{row['pays']} q = {probability(row['q'])}"


def _proven(row: Mapping[str, Any]) -> str:
    if row["q"] is not None:
        return _crossing(row)
    words = {"always": "at any probability between 0 and 1", "never": "at no probability"}
    return words.get(row["pays"], "at no probability: they cost the same")


def _seen(row: Mapping[str, Any], line: Difference) -> str:
    if row["q"] is not None:
        return f"is cheaper than {row['baseline']} {_crossing(row)}"
    short, long = (
        "less than" if mean < 0 else "more than" if mean else "the same as" for mean in line.means
    )
    if short == long:
        return f"costs {short} {row['baseline']} on both short and long days"
    return f"costs {short} {row['baseline']} on short days, and {long} it on long days"


def _certainty(results: Results, row: Mapping[str, Any], line: Difference) -> str:
    if row["evidence"] == "exact":
        return "That holds at other probabilities only if the policies ignore them."
    if row["evidence"] == "none":
        units = "days" if results.plans is None else "crew plans"
        return (
            f"That has no interval, which needs two {units} for each kind of day, and some spread."
        )
    if (low := row["low"]) is None:
        return "The 95% interval of the difference excludes zero, whatever the probability."
    high = row["high"]
    where = f"of {probability(low)}" if low == high else f"from {span(low, high, 3)}"
    at = ", whatever the probability" if (low, high) == (0, 1) else f" at a probability {where}"
    more = _advice(results, line, low, high)
    cannot = f"At 95% the runs cannot tell which is cheaper{at}"
    return f"{cannot}{more and '; '}{more}."


def _advice(results: Results, line: Difference, low: float, high: float) -> str:
    """What would decide an open end of the range, or else what would halve the range."""
    ends = [p for p in (0, 1) if p in (low, high) and line.means[p]]
    if not ends:
        if (q := line.threshold.q) is None:
            return ""
        return advice(results, size_to_halve(results, line.by_day(q)), "halve that range")
    sizes = [size_to_show(results, line.by_day(p)) for p in ends]
    largest = None if None in sizes else max(filter(None, sizes), key=lambda size: size.days)
    return advice(results, largest, "tell whether the lines cross")


def threshold_section(results: Results | SweepResults, remark: str = "") -> ReportSection | None:
    if len(results.policies) < 2 or results.study.settings.get("disruptions") == []:
        return None
    if results.study.blockages > 1:
        text = "None is given: with several blockages, no one probability describes a long day."
        return ReportSection(_TITLE, text)
    if (curves := cost_curves(results)) is None:
        missing = "short" if results.runs["long"].all() else "long"
        reason = f"no day was {missing}" if isinstance(results, Results) else "no point had both"
        return ReportSection(_TITLE, f"A threshold needs short and long days, and {reason}.")
    caption = "Expected cost against the probability of a long day"
    chart = Chart("threshold", partial(plot_threshold, results), caption)
    text = " ".join(filter(None, [_ranges(curves), _method(curves.reference), remark]))
    table, sentences = _table(curves.reference), threshold_sentences(curves.reference)
    slider = probability_slider(results).html if slider_policies(curves.reference) else ""
    note = _hedge_note(curves)
    return ReportSection(_TITLE, text, [chart], [table], note, findings=sentences, control=slider)


def _ranges(curves: Curves) -> str:
    if not (ranges := curves.cheapest()):
        return ""
    if (unpriced := losses_differ(curves.reference)) or not curves.proven:
        spans = (
            f"{listed(tied)} from {probability(low)} to {probability(high)}"
            for low, high, tied in ranges
        )
        cost = "expected crew cost, without lost service," if unpriced else "expected cost"
        return f"In these runs the lowest {cost} is that of {'; '.join(spans)}."
    if ranges[0][:2] == (0, 1):
        return f"Of the lines, {cheapest(ranges[0][2])} at any probability of a long day."
    parts = (
        f"{cheapest(tied)} from {probability(low)} to {probability(high)}"
        for low, high, tied in ranges
    )
    return f"By the probability of a long day, {'; '.join(parts)}."


def _method(results: Results) -> str:
    long = f", as it did on {int(results.long_days.sum()):,} of {results.days:,}"
    if has_both_kinds(results):
        long = ", and each day was simulated both ways"
    text = (
        f"A day is long if the blockage outlasts the optimistic estimate{long}. A straight line "
        "runs from a policy's mean cost on short days to that on long days, and crosses the line "
        f"of {results.baseline} at q, if at all. "
    )
    if not has_both_kinds(results) and gives_both_outcomes(results, results.baseline):
        text += (
            "The first stage of a long day is what that day would have cost had it been short, so "
            "it counts for the short days too. "
        )
    if results.exact:
        return text + "Nothing else is random, so both costs are exact."
    return text + "The lines are estimates. In a shaded range the runs cannot tell two apart."


def _table(results: Results) -> ReportTable:
    cells = {
        policy: (_q(q), "no interval" if evidence == "none" else span(low, high, 3))
        for policy, *_, q, low, high, evidence in results.thresholds().rows()
    }
    rows = [
        [policy, f"{short:,.0f}", f"{long:,.0f}", *cells.get(policy, ("", ""))]
        for policy, (short, long) in results.scenario_costs.items()
        if not spec(results, policy).uses_probabilities
    ]
    header = ["Policy", "Short day", "Long day", "q", "Undecided probabilities"]
    shown = len(header) - results.exact
    return ReportTable(header[:shown], [row[:shown] for row in rows])


def _q(q: float | None) -> str:
    return "none" if q is None else probability(q)


def _hedge_note(curves: Curves) -> str:
    for policy, curve in curves.costs.items():
        if spec(curves.reference, policy).uses_probabilities:
            how = (
                "Its curve joins the points of the sweep."
                if len(curve) > 1
                else "It is one mark here; a sweep over p_long gives its curve."
            )
            return f"{policy} plans for the probability that it is given, so it has no line. {how}"
    return ""


def overrun_section(results: Results) -> ReportSection | None:
    """A section only if long days differ in length, since it would else repeat the threshold's."""
    found = {policy: overruns(results, policy) for policy in challengers(results)}
    if all(len(classes) < 3 for classes in found.values()):
        return None
    text = (
        "Preparing for a long day pays only where a policy lies below zero, and so costs less "
        f"than {results.baseline}. "
        "Each q is the threshold that would hold if every long day overran by that much."
    )
    rows = []
    for policy, classes in found.items():
        for label, minutes, (mean, low, high), q in classes:
            shown = _q(q) if minutes and has_threshold(results, policy) else ""
            rows.append([policy, label, f"{mean:+z,.0f}", span(low, high), shown])
    table = ReportTable(["Policy", "Overrun", "Difference", "Interval", "q"], rows)
    plot, caption = partial(plot_differences_by_overrun, results), "Difference against the overrun"
    chart = Chart("overrun", plot, caption)
    return ReportSection("The length of the overrun", text, [chart], [table])
