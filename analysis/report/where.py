"""The sections on where and when a blockage is expensive, and a policy pays."""

from functools import partial

import numpy as np

from analysis.loading import StudyRuns, as_results
from analysis.plots import differences, maps
from analysis.rendering.wording import span
from analysis.report.parts import Chart, ReportSection, ReportTable
from analysis.results import Results
from analysis.statistics.patterns import (
    FACTORS,
    LEAST_DAYS,
    POOLED_DAYS,
    Factor,
    GroupMean,
    blockage_suffix,
    challengers,
    cost_cells,
    difference_cells,
    groups,
    varies,
)
from analysis.statistics.service import losses_differ
from rescheduler.common.wording import counted, first_few, listed

_NAMES = {"place": "place", "time": "time of day", "duration": "duration"}
_GROUPS = {"place": "at {}", "time": "for starts from {}", "duration": "for blockages of {}"}


def where_finding(results: StudyRuns) -> str:
    """Where the cost, or a difference between policies, departs from the rest beyond chance."""
    results = as_results(results)
    sentences = _cost_findings(results) + _difference_findings(results)
    if sentences:
        return " ".join(sentences)
    if varied := [_NAMES[by] for by in _varied(results)]:
        return f"With one policy there is no difference to compare by {listed(varied, 'or')}."
    return "The blockage's place, start and duration did not vary."


def where_findings(results: Results) -> list[str]:
    """The sentences for a terminal, which has none if there is nothing to compare."""
    return _cost_findings(results) + _difference_findings(results) if _has_where(results) else []


def _has_where(results: Results) -> bool:
    return varies(results, "place") or varies(results, "time")


def cost_by_place(results: Results) -> ReportSection | None:
    if not varies(results, "place"):
        return None
    policy, cells = results.baseline, cost_cells(results, "place", results.baseline)
    steps = maps.blocked_steps(results)
    text = (
        f"The cost of a day under {policy}, by the place of its blockage. The map gives medians, "
        "which one very long blockage cannot sway, and the table means. A figure from fewer "
        f"than {LEAST_DAYS} days mostly shows how long those blockages lasted, and has no interval."
    )
    if sum(map(len, steps.values())) > results.days:
        text += " A day counts on all of its blocked track in the map, but once in the table."
    if any(len(cell.group.places) > 1 for cell in cells):
        text += (
            f" In the table, places with fewer than {POOLED_DAYS} days, and all but the most "
            "frequent, are pooled with their neighbours."
        )
    if suffix := blockage_suffix(results):
        text += f" A day has several blockages, and counts by disruption {suffix[1:]}, from 0."
    caption = "Median cost by blocked track. A wider line rests on more days"
    chart = Chart("cost-map", partial(maps.plot_cost_map, results), caption)
    rows = [
        [cell.group.label, f"{cell.days:,}", f"{cell.value.mean:,.0f}", span(*cell.value[1:])]
        for cell in sorted(cells, key=lambda cell: -cell.value.mean)
    ]
    table = ReportTable(["Place", "Days", "Mean cost", "Interval"], rows, policies=False)
    charts = [chart] if steps else []
    return ReportSection("Cost by place", text, charts, [table], findings=_cost_findings(results))


def differences_by_factor(results: Results) -> ReportSection | None:
    if not _has_where(results) or not challengers(results):
        return None
    text = (
        f"Left of zero a policy costs less than {results.baseline} on the same days, and its "
        "dotted line is the mean of all days. The intervals of a figure hold together at 95%. Some "
        "rows differ by chance, so a mark is filled only if it stands out beyond that. Place, "
        "time and duration may go together, so one pattern can show in several figures."
    )
    charts = []
    if varies(results, "place") and maps.blocked_steps(results):
        plot = partial(maps.plot_difference_map, results)
        caption = "The policy that costs less, where the interval of a place or area excludes zero"
        charts.append(Chart("difference-map", plot, caption))
    for by in _varied(results):
        plot = partial(differences.plot_differences_by, by, results)
        caption = f"Difference from {results.baseline} by {_NAMES[by]}"
        charts.append(Chart(f"differences-by-{by}", plot, caption))
    note = "The policies differ in lost service, which is not priced." * losses_differ(results)
    findings = _difference_findings(results)
    return ReportSection("Where the policy matters", text, charts, note=note, findings=findings)


def _varied(results: Results) -> list[Factor]:
    return [by for by in FACTORS if varies(results, by)]


def _can_compare(results: Results, by: Factor) -> bool:
    found = groups(results, by)
    counted_days = sum(group.days.sum() for group in found)
    enough = any(LEAST_DAYS <= g.days.sum() <= counted_days - LEAST_DAYS for g in found)
    return enough and not results.awaited


def _cost_findings(results: Results) -> list[str]:
    if not varies(results, "place"):
        return []
    if not _can_compare(results, "place"):
        return [f"These {results.days:,} days are too few to compare the costs of places."]
    if words := _exceptions("place", cost_cells(results, "place", results.baseline), ",.0f"):
        return [f"Under {results.baseline} a day costs {words}."]
    return [f"In these {results.days:,} days no place's cost stands out beyond chance."]


def _difference_findings(results: Results) -> list[str]:
    sentences = []
    alike: list[str] = []
    too_few: list[str] = []
    for by in _varied(results) if challengers(results) else ():
        found = [
            f"{policy} minus {results.baseline} is {words}."
            for policy, cells in difference_cells(results, by).items()
            if (words := _exceptions(by, cells, "+z,.0f"))
        ]
        sentences += found
        if not found:
            (alike if _can_compare(results, by) else too_few).append(_NAMES[by])
    if alike:
        sentences.append(
            f"These {results.days:,} days do not show that the difference between policies depends "
            f"on the {listed(alike, 'or')}; more days might."
        )
    if too_few:
        sentences.append(f"The days are too few to compare policies by {listed(too_few, 'or')}.")
    return sentences


def _exceptions(by: Factor, cells: list[GroupMean], form: str) -> str:
    """The groups that stand out, the furthest first, and then the rest."""
    if not (found := [cell for cell in cells if cell.elsewhere is not None]):
        return ""
    usual = found[0].elsewhere or 0
    others = int(np.any([c.group.days for c in cells if c.elsewhere is None], axis=0).sum())
    same_days = others + found[0].days > len(found[0].group.days)  # As their branches are.
    rest = "the other durations" if same_days else f"the other {counted(others, 'day')}"
    parts = [
        f"{c.value.mean:{form}} {_GROUPS[by].format(c.group.label)} ({counted(c.days, 'day')})"
        for c in sorted(found, key=lambda cell: -abs(cell.value.mean - usual))
    ]
    return f"{first_few(parts, 4)}, against {usual:{form}} on {rest}"
