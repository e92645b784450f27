"""The sections of a study's report. Each is a function of the results, listed in `SECTIONS`."""

from collections.abc import Callable
from functools import partial

from analysis.plots import costs, maps
from analysis.report import comparison, where
from analysis.report.parts import Chart, ReportSection, ReportTable
from analysis.report.reserves import reserves_section
from analysis.report.threshold import overrun_section, threshold_section
from analysis.results import Results, has_blockages
from analysis.statistics.measures import tail_costs
from analysis.statistics.patterns import place_label
from analysis.sweep import SweepResults
from rescheduler.common.wording import counted, shortened
from sim.store.reader import LogAccount

_TRUSTED_TAIL = 100


def _distributions(results: Results) -> ReportSection:
    text = (
        "A curve further left is cheaper. One day in twenty costs more than the 95% quantile, and "
        "CVaR is the mean cost of those most expensive 5% of days."
    )
    if results.days < _TRUSTED_TAIL and not results.expected_costs:
        text += f" With fewer than {_TRUSTED_TAIL} days, both rest on the worst few."
    rows = [[policy, *(f"{n:,.0f}" for n in row)] for policy, *row in tail_costs(results).rows()]
    table = ReportTable(["Policy", "Mean", "Median", "95% quantile", "CVaR", "Worst day"], rows)
    curves = partial(costs.plot_distributions, results)
    charts = [
        Chart("distributions", curves, "Distribution of the total cost, marked at 95%"),
        Chart("tails", partial(costs.plot_tail_costs, results), "Mean, 95% quantile and CVaR"),
    ]
    return ReportSection("Cost from day to day", text, charts, [table])


def _durations(results: Results) -> ReportSection | None:
    if not has_blockages(results):
        return None
    text = (
        "Each mark is a day with one duration, under one policy. Up to the optimistic "
        "estimate the announced timetable stands. The quasi-robust policies prepare for the "
        "pessimistic one."
    )
    if results.study.blockages > 1:
        text += " A day's duration is that of its longest blockage."
    if (drawn := costs.days_drawn(results)) < results.days:
        text += f" The first {drawn:,} of the {results.days:,} days are drawn."
    plot = partial(costs.plot_cost_by_duration, results)
    chart = Chart("durations", plot, "Total cost against the blockage's duration")
    return ReportSection("Cost against duration", text, [chart])


def _convergence(results: Results) -> ReportSection | None:
    if results.days < 2 or results.awaited:
        return None
    text = (
        "The mean cost as days are added, with its 95% interval from the tenth day on, once days "
        "differ. Bands that overlap do not make a tie: the paired differences are sharper."
    )
    if results.expected_costs:
        text += " Dotted lines are the exact expected costs."
    plot = partial(costs.plot_convergence, results)
    chart = Chart("convergence", plot, "Convergence of the means")
    return ReportSection("Convergence", text, [chart])


def map_section(results: Results | SweepResults) -> ReportSection | None:
    if (railway := results.study.network) is None or not railway.track:
        return None
    if not (days := railway.blocked_days(results.runs)):
        return None
    names = [
        f"{place_label(railway, place)} ({counted(count, 'day')})"
        for place, count in sorted(days.items(), key=lambda item: (-item[1], item[0]))[:3]
    ]
    opening = "Blocked" if len(days) <= 3 else f"{len(days):,} places were blocked, most often"
    plot = partial(maps.plot_network, results)
    chart = Chart("network", plot, "The network and its blocked track")
    return ReportSection("The network", f"{opening}: {'; '.join(names)}.", [chart])


def log_section(results: Results | SweepResults) -> ReportSection | None:
    if (log := results.study.incidents) is None:
        return None
    text = (
        f"{log.file} has {counted(log.records, 'record')}: {log.usable:,} usable, "
        f"{log.unusable_count:,} unusable and {log.filtered:,} left out by the study's filters."
    )
    rows = [[f"{one.status.capitalize()}: {one.cause}", f"{one.records:,}"] for one in log.causes]
    tables = [ReportTable(["Cause", "Records"], rows, policies=False)] if rows else []
    details = _unusable_records(log) if log.unusable else None
    return ReportSection("The incident log", text, (), tables, findings=log.notes, details=details)


def _unusable_records(log: LogAccount) -> tuple[str, ReportTable]:
    rows, several_files = [], len({one.file for one in log.unusable}) > 1
    for one in log.unusable:
        place = f"{one.file}, row {one.row}" if several_files else f"row {one.row}"
        cause = f"{one.cause}: {shortened(one.detail)}" if one.detail else one.cause
        rows.append([f"{shortened(one.record)} ({place})", cause])
    heading = "The unusable records"
    if len(rows) < log.unusable_count:
        heading = f"The first {len(rows):,} unusable records; unused-records.csv has all"
    return heading, ReportTable(["Record", "Cause"], rows, names=2, policies=False)


SECTIONS: tuple[Callable[[Results], ReportSection | None], ...] = (
    comparison.consequences,
    reserves_section,
    comparison.paired_differences,
    comparison.stages,
    comparison.cost_by_cause,
    where.cost_by_place,
    where.differences_by_factor,
    threshold_section,
    overrun_section,
    comparison.regret_against_oracle,
    _distributions,
    _durations,
    _convergence,
    map_section,
    log_section,
)
