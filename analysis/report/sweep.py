"""The sections of a sweep's report."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from analysis.alternatives import AlternativeResults, options_of
from analysis.plots import sweep as plots
from analysis.rendering.wording import span
from analysis.report import where
from analysis.report.caveats import caveats, study_caveats
from analysis.report.comparison import cost_table, difference_table, error_note
from analysis.report.decision import (
    is_priced,
    options_table,
    price_notes,
    service_notes,
    table_caption,
)
from analysis.report.findings import event_findings, finding, value_of_information
from analysis.report.headline import headline_sentences
from analysis.report.parts import Chart, ReportSection, ReportTable
from analysis.report.reserves import reserves_by_point, reserves_section
from analysis.report.sections import log_section, map_section
from analysis.report.threshold import threshold_section
from analysis.statistics.curves import probability_key
from analysis.statistics.measures import ranked
from analysis.statistics.reserves import reserves_present
from analysis.statistics.service import break_even
from analysis.statistics.solver_error import error_statement, missing_error
from analysis.sweep import SweepResults

_SLICES = 4
_LISTED_ROWS = 30


def sweep_sections(sweep: SweepResults) -> list[ReportSection]:
    if isinstance(sweep, AlternativeResults):
        sections = [_under(sweep, policy) for policy in sweep.policies if policy != sweep.policy]
    else:
        changes = (_changes(sweep, key, n) for n, key in enumerate(sweep.keys[:_SLICES], 1))
        sections = [_heat_map(sweep), _curves(sweep), _service(sweep), *changes, _threshold(sweep)]
    sections += [*_where(sweep), _reserves(sweep), map_section(sweep), log_section(sweep)]
    return [*filter(None, sections), _key_to_points(sweep), *_points(sweep)]


def _under(results: AlternativeResults, policy: str) -> ReportSection | None:
    options = results.options(policy)
    return ReportSection(f"Under {policy}", table_caption(options), (), [options_table(options)])


def _service(sweep: SweepResults) -> ReportSection | None:
    if not (options := options_of(sweep)).have("paid_hours"):
        return None
    note = " ".join([*price_notes(options.first), *service_notes(list(sweep.points))])
    section = ReportSection("Hours and trains at each point", table_caption(options), note=note)
    if len(options.rows) > _LISTED_ROWS:
        return replace(section, details=("All points", options_table(options)))
    return replace(section, tables=[options_table(options)])


def _heat_map(sweep: SweepResults) -> ReportSection | None:
    if len(sweep.keys) < 2 or len(sweep.policies) < 2:
        return None
    text = (
        "Each cell has the colour of the policy of lowest cost, and is darker where its lead over "
        "the next is larger. Policies that tie share a cell, and a grey one is undecided. Each "
        "point has its own 95%, so among many points a few leads may be chance."
    )
    if any(map(break_even, sweep.points)):
        text += " A star marks a policy that loses more service, which is not priced."
    plot = partial(plots.plot_sweep_heat_map, sweep)
    chart = Chart("sweep-heat-map", plot, "The lowest cost and its lead in cost units")
    return ReportSection("The lowest cost at each point", text, [chart])


def _curves(sweep: SweepResults) -> ReportSection:
    key = sweep.keys[0]
    slices = sweep.slices(key)
    plot, caption = partial(plots.plot_sweep_costs, sweep), f"Mean cost{_held(sweep, key)}"
    charts = [Chart("sweep-costs", plot, caption)]
    for number, part in enumerate(slices[:_SLICES], 1):
        if len(part.policies) > 1:
            caption = f"Difference from {part.points[0].baseline}{_held(sweep, key, part)}"
            plot = partial(plots.plot_sweep_differences, part)
            charts.append(Chart(f"sweep-differences-{number}", plot, caption))
    text = (
        "Every point met the same random numbers. Bands are 95% intervals. A value without "
        "sampling error has none, nor has one that was the same on every day simulated."
    )
    if any(point.awaited for point in sweep.points):
        text += " A hollow mark is the mean of only short or only long days, and lies on no curve."
    if len(slices) > _SLICES:
        text += f" These are the first {_SLICES} of {len(slices)} combinations of the other keys."
    return ReportSection(f"Cost against {key}", text, charts)


def _changes(sweep: SweepResults, key: str, number: int) -> ReportSection | None:
    part = sweep.slices(key)[0]
    if not (changes := part.point_differences(measure="total_cost").to_dicts()):
        return None
    first = f"{key} = {part.values[0][key]}"
    text = (
        f"The points share their days, so each policy's cost is compared day by day with its cost "
        f"at {first}. That is sharper than comparing the means. The intervals hold together at 95%."
    )
    plot = partial(plots.plot_changes_along, sweep, key)
    caption = f"Paired difference from {first}{_held(sweep, key)}"
    chart = Chart(f"point-differences-{number}", plot, caption)
    rows = [[row["policy"], str(row[key]), f"{row['days']:,}", *_change(row)] for row in changes]
    table = ReportTable(["Policy", "Value", "Days", "Difference", "Interval"], rows)
    section = ReportSection(f"The effect of {key}", text, [chart], findings=_along(sweep, key))
    if len(rows) > _LISTED_ROWS:
        return replace(section, details=("All differences", table))
    return replace(section, tables=[table])


def _change(row: Mapping[str, Any]) -> tuple[str, str]:
    interval = "exact" if row["evidence"] == "exact" else span(row["low"], row["high"])
    return f"{row['difference']:+z,.0f}", interval


def change_sentences(sweep: SweepResults) -> list[str]:
    """What going from the first value of each swept key to its last does to the costs."""
    return [sentence for key in sweep.keys[:_SLICES] for sentence in _along(sweep, key)]


def _along(sweep: SweepResults, key: str) -> list[str]:
    part, parts = sweep.slices(key)[0], []
    changes = part.point_differences(measure="total_cost")
    for row in changes.filter(point=part.numbers[-1]).to_dicts():
        difference, interval = _change(row)
        if row["evidence"] == "interval":
            interval += ", undecided" * (row["low"] <= 0 <= row["high"])
        parts.append(f"{row['policy']} by {difference} ({interval.replace('none', 'no interval')})")
    step = f"From {key} = {part.values[0][key]} to {part.values[-1][key]}{_held(sweep, key)}"
    sentence = f"{step}, on the same days, the cost changes under {'; '.join(parts)}."
    return [sentence] if parts else []


def _where(sweep: SweepResults) -> Iterator[ReportSection]:
    for build in (where.cost_by_place, where.differences_by_factor):
        if section := build(sweep.points[0]):
            yield replace(section, text=f"{sweep.label(0)}. {section.text}")


def _reserves(sweep: SweepResults) -> ReportSection | None:
    """The point with the most reserves, and each point if their number differs."""
    present = [sum(reserves_present(point).values()) for point in sweep.points]
    most = present.index(max(present))
    if (section := reserves_section(sweep.points[most])) is None:
        return None
    section = replace(section, text=f"{sweep.label(most)}. {section.text}")
    if min(present) == max(present):
        return section
    table = reserves_by_point(list(map(sweep.label, range(len(present)))), sweep.points)
    note = f"The second table is under {sweep.points[0].baseline}."
    return replace(section, tables=[*section.tables, table], note=note)


def _threshold(sweep: SweepResults) -> ReportSection | None:
    if (key := probability_key(sweep)) is None:
        return None
    held = _held(sweep, key)
    return threshold_section(sweep, held and f"This is the sweep{held}.")


def _held(sweep: SweepResults, key: str, part: SweepResults | None = None) -> str:
    """The values of the other keys along a slice, by default the first."""
    values = (part or sweep).values[0]
    held = ", ".join(f"{other} = {values[other]}" for other in sweep.keys if other != key)
    return held and f" at {held}"


def _key_to_points(sweep: SweepResults) -> ReportSection:
    kind = options_of(sweep).kind
    text = (
        f"Each {kind} has its finding, its mean costs in penalty points, and each policy's paired "
        "difference from the one with the lowest mean."
    )
    return ReportSection(f"{kind.title()} by {kind}", text, note=error_note(sweep.points))


def _points(sweep: SweepResults) -> Iterator[ReportSection]:
    shared = (*study_caveats(sweep.study), "The study has not ended")  # The top says these.
    measured = not missing_error(sweep.points)
    for position, point in enumerate(sweep.points):
        notes = [value_of_information(point), error_statement(point) if measured else None]
        notes += event_findings(point)
        notes += [n for n in caveats(point) if not n.startswith(shared)]
        tables, note = [cost_table(point, service=True)], " ".join(filter(None, notes))
        best, *others = ranked(point)
        if others:
            tables.append(difference_table(point, [(policy, best) for policy in others]))
        text = finding(point)
        if is_priced(point) and others:
            tables.insert(0, options_table(options_of(point)))
            text = " ".join(headline_sentences(point)[1:3])
        yield ReportSection(sweep.label(position), text, (), tables, note, listed=False)
