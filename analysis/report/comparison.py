"""The sections that compare the policies' mean costs."""

from collections.abc import Sequence
from functools import partial

from analysis.plots import costs, differences
from analysis.rendering.wording import NO_BOUND, rounded, span
from analysis.report.decision import is_priced, service_notes
from analysis.report.findings import event_findings
from analysis.report.headline import called
from analysis.report.parts import WARNING, Chart, ReportSection, ReportTable
from analysis.results import Results, extra_cost, has_blockages, is_measured, mean_of, spec
from analysis.statistics.measures import causes, occurs, regret
from analysis.statistics.service import losses_differ
from analysis.statistics.solver_error import pair_error, solver_error
from analysis.stored import title_of

_ERROR = (
    "The solver's error is what a day's schedules cost above the best possible ones for the same "
    "problems. It is at least what the method full saved, and at most the distance to the lower "
    "bounds of the whole network. Each pair shows the larger error of its two policies, and "
    f"{WARNING} marks a difference below the upper figure. A cheaper first stage may make the "
    "second more expensive, so this is a scale for the differences and no correction to them."
)
RESOURCES = ("spare_units", "overtime_minutes", "reserves_used")
_MEANS = (
    ("cancelled_trains", "cancelled_trains_no_driver"),
    ("lost_train_km", "lost_train_km_no_driver", "passenger_minutes"),
    ("duties", "paid_hours"),
    ("cancelled_tasks", "changed_duties", "taxi_trips", "stranded_drivers"),
    ("delay_minutes", "held_minutes", "lost_train_minutes"),
    RESOURCES,
)
SERVICE = ("paid_hours", "cancelled_trains", "lost_train_km", "passenger_minutes")
_MEANINGS = {
    "cancelled_trains": "A train counts as cancelled if it left out any part of its way.",
    "paid_hours": "Paid hours include reserves, sick drivers and overtime.",
    "cancelled_tasks": (
        "Trains that the emergency timetable drops are withdrawn. They are not among the tasks "
        "cancelled for want of a driver, which the rescheduler pays for."
    ),
    "lost_train_minutes": "Lost train minutes count both.",
    "held_minutes": "Held minutes are those that trains waited for a blockage to end.",
    "overtime_minutes": "Overtime is worked after the planned end of a duty.",
    "spare_units": "Spare units are the extra train units that the emergency timetable assumes.",
}


def cost_table(results: Results, *, service: bool = False) -> ReportTable:
    """The mean costs, as the report and the command line show them."""

    def means(column: str) -> Sequence[str]:
        return rounded(mean_of(results, policy, column).mean for policy in results.policies)

    columns: dict[str, Sequence[str]] = {"Policy": results.policies}
    if has_blockages(results):
        columns |= {"First stage": means("stage1_cost"), "Second stage": means("stage2_cost")}
    if results.awaited:
        columns[f"Total on {results.awaited.seen} days"] = means("total_cost")
    elif results.expected_costs:
        columns["Expected total"] = means("total_cost")
    else:
        columns["Total"] = means("total_cost")
        columns["95% interval"] = [span(*mean_of(results, p)[1:]) for p in results.policies]
    cautious = any(spec(results, policy).assumes == "pessimistic" for policy in results.policies)
    if (service or cautious or losses_differ(results)) and "lost_train_minutes" in results.counts:
        columns["Lost train minutes"] = means("lost_train_minutes")
    return ReportTable(list(columns), list(zip(*columns.values(), strict=True)))


def lead_chart(results: Results) -> Chart | None:
    """The one figure of the first screen."""
    if not differences.pairs_drawn(results):
        return None
    names = "; ".join(called(results, policy) for policy in results.contenders)
    caption = (
        f"The ways compared: {names}. Left of zero, the one named first costs less. "
        "Bars are 95% intervals. Cost units are penalty points, and not money"
    )
    return Chart("differences", partial(differences.plot_differences, results), caption)


def paired_differences(results: Results) -> ReportSection | None:
    if not (pairs := differences.pairs_drawn(results)):
        return None
    text = (
        "All policies met the same days, so they are compared day by day. Below zero, the policy "
        "named first costs less. "
    )
    if _has_intervals(results):
        text += (
            "The intervals are widened for the number of pairs, so that they hold together at 95%. "
            "One that spans zero leaves its pair undecided. A constant difference has none."
        )
        if results._design["until"]:
            text += " They also allow for the study having stopped at its first verdict."
        if results.plans is not None:
            text += " Days on one crew plan are not independent, so the sampling unit is the plan."
    elif results.expected_costs:
        text += (
            "Every day that can happen was simulated, so the differences have no sampling error."
        )
    elif results.awaited:
        text += f"These are the differences on {results.awaited.seen} days, and decide nothing yet."
    table = difference_table(results, pairs)
    # A report that opens with the money shows the penalty points here.
    charts = [chart] if is_priced(results) and (chart := lead_chart(results)) else []
    title = "Paired differences" + " in penalty points" * is_priced(results)
    return ReportSection(title, text, charts, [table], error_note([results]))


def difference_table(results: Results, pairs: Sequence[tuple[str, str]]) -> ReportTable:
    """Each policy against a baseline, with the solver's error beside the difference."""
    sampled = _has_intervals(results)
    bounded = _knows_error(results)
    rows = []
    for pair in pairs:
        extra = extra_cost(results, *pair)
        row = [*pair, f"{extra.mean:+z,.0f}", *[span(extra.low, extra.high)] * sampled]
        rows.append(row + [_error_words(results, pair, extra.mean)] * bounded)
    header = ["Policy", "Against", "Difference", *["Interval"] * sampled]
    return ReportTable(header + ["Solver's error"] * bounded, rows, names=2)


def _has_intervals(results: Results) -> bool:
    return results.days > 1 and not (results.expected_costs or results.awaited)


def _error_words(results: Results, pair: tuple[str, str], difference: float) -> str:
    if (error := pair_error(results, *pair)) is None:
        return "not measured"
    least = "at most" if error.at_least is None else f"{error.at_least:,.0f} to"
    least = "exactly" if error.at_least == error.at_most else least
    words = f"{least} {error.at_most:,.0f}{' (one side)' * error.one_sided}"
    return f"{WARNING} {words}" if abs(difference) < error.at_most else words


def error_note(points: Sequence[Results]) -> str:
    """How to read the solver's error in a study, or at all points of a sweep, if it is shown."""
    return _ERROR if any(map(_knows_error, points)) else ""


def _knows_error(results: Results) -> bool:
    return any(solver_error(results, policy) for policy in results.contenders)


def stages(results: Results) -> ReportSection:
    if not has_blockages(results):
        return ReportSection("Cost of a day", "Means for a day.", [], [cost_table(results)])
    text = (
        "The first stage is the rescheduling when the blockage starts. The second is all that must "
        "be repaired besides, as when it lasts longer than announced or a driver is sick."
    )
    if results.expected_costs:
        text += " Short and long days are weighted by their true probabilities."
    elif _has_intervals(results):
        text += " Whiskers are 95% confidence intervals of the means that varied."
    chart = Chart("stage-costs", partial(costs.plot_stage_costs, results), "Mean cost by stage")
    return ReportSection("Cost by stage", text, [chart], [cost_table(results)])


def cost_by_cause(results: Results) -> ReportSection | None:
    text = "What the cost of a day is paid for. Causes that never cost anything are left out."
    chart = Chart("causes", partial(costs.plot_cost_by_cause, results), "Mean cost by cause")
    return ReportSection("Cost by cause", text, [chart]) if causes(results) else None


def regret_against_oracle(results: Results) -> ReportSection | None:
    if (table := regret(results)).is_empty():
        return None
    text = (
        f"{results.oracle} is told the true duration at the start, so a policy's extra cost is the "
        f"price of not knowing it. {NO_BOUND}"
    )
    rows = [
        [policy, f"{mean:z,.0f}", span(low, high), f"{worst:z,.0f}", f"{beaten:,}"]
        for policy, mean, low, high, worst, beaten in table.rows()
    ]
    header = ["Policy", "Mean regret", "Interval", "Worst day", "Days below oracle"]
    chart = Chart("regret", partial(costs.plot_regret, results), "Regret against the oracle")
    return ReportSection("Regret", text, [chart], [ReportTable(header, rows)])


def consequences(results: Results) -> ReportSection:
    # In one table, these would not fit a phone.
    tables = [table for names in _MEANS if (table := means_table(results, names))]
    plot = partial(costs.plot_consequences, results)
    chart = Chart("consequences", plot, "Tasks without a driver, changed duties and taxis")
    meanings = [words for name, words in _MEANINGS.items() if _applies(results, name)]
    text = " ".join(["Means for a day, over all its stages.", *meanings])
    found, note = event_findings(results), " ".join(service_notes([results]))
    return ReportSection("Trains and drivers", text, [chart], tables, note, findings=found)


def _applies(results: Results, name: str) -> bool:
    """Most studies neither retime nor hold trains, and then those minutes are left out."""
    optional = name in ("delay_minutes", "held_minutes")
    return is_measured(results, name) and (not optional or occurs(results, name))


def means_table(results: Results, names: Sequence[str]) -> ReportTable | None:
    """The means of those columns that the runs have."""
    if not (columns := [name for name in names if _applies(results, name)]):
        return None
    rows = [
        [policy, *(f"{mean_of(results, policy, name).mean:,.2f}" for name in columns)]
        for policy in results.policies
    ]
    return ReportTable(["Policy", *map(title_of, columns)], rows)
