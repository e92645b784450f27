"""The report in a few lines, for a terminal."""

from collections.abc import Iterable
from dataclasses import replace
from textwrap import fill

from analysis.alternatives import AlternativeResults
from analysis.loading import AnyRuns, as_either
from analysis.report.caveats import (
    caveats,
    data_caveats,
    method_caveats,
    study_caveats,
    sweep_caveats,
)
from analysis.report.comparison import RESOURCES, SERVICE, cost_table, means_table
from analysis.report.decision import decision_of, price_notes, service_notes
from analysis.report.description import description, policy_lines, scope
from analysis.report.events import event_findings
from analysis.report.findings import finding, value_of_information
from analysis.report.headline import headline
from analysis.report.parts import ReportTable
from analysis.report.reserves import reserve_findings
from analysis.report.sweep import change_sentences
from analysis.report.threshold import threshold_sentences
from analysis.report.where import where_findings
from analysis.results import Results
from analysis.statistics.solver_error import error_statement, missing_error
from analysis.stored import COUNTS
from analysis.sweep import SweepResults
from rescheduler.common.wording import counted
from sim.store.reader import reserve_basis

_AT_POINTS = ("money", "duties", "paid_hours", "cancelled_trains", "lost_train_km")


def text_report(results: AnyRuns) -> str:
    """The verdict, the consequences and costs, the thresholds, and then what was studied."""
    results = as_either(results)
    if isinstance(results, Results):
        return _study_text(results)
    if isinstance(results, AlternativeResults):
        limits = _filled((*sweep_caveats(results), scope(results), missing_error(results.points)))
        return "\n".join(
            [*_opening(results), *_decision(results), "", *limits, "", *_studied(results)]
        )
    lines = [*_opening(results), f"{results.study.name}: mean costs at each point", ""]
    missing = missing_error(results.points)
    for number, point in enumerate(results.points):
        lines += [results.label(number), *_aligned(cost_table(point, service=True))]
        lines += _aligned(table) if (table := means_table(point, _AT_POINTS)) else []
        own = (note for note in caveats(point) if note not in study_caveats(point.study))
        notes = [finding(point), None if missing else error_statement(point), *own]
        notes += event_findings(point)
        lines += [*(fill(words, 80) for words in notes if words), ""]
    paragraphs = (
        finding(results),
        *change_sentences(results),
        *(
            [reserve_basis(results.points[0]._design.events)]
            if "reserves" in str(results.keys)
            else []
        ),
        *price_notes(results.points[0]),
        scope(results),
        missing,
        *sweep_caveats(results),
    )
    return "\n".join([*lines, *_filled(paragraphs), "", *_studied(results)])


def _study_text(results: Results) -> str:
    title = f"{results.study.name}: means over {counted(results.days, 'day')}"
    tables = (
        means_table(results, SERVICE),
        _narrow(means_table(results, COUNTS)),
        means_table(results, RESOURCES),
        cost_table(results),
    )
    findings = (
        finding(results),
        value_of_information(results),
        *event_findings(results),
        *reserve_findings(results),
        " ".join(where_findings(results)),
    )
    thresholds = [
        fill(words, 80, initial_indent="  ", subsequent_indent="    ")
        for words in threshold_sentences(results)
    ]
    blocks = (
        _filled(data_caveats(results)),
        (decision := _decision(results)),
        [title],
        *(_aligned(table) for table in tables if table),
        _filled(findings),
        thresholds and ["The probability of a long day at which a policy pays off:", *thresholds],
        _studied(results),
        _filled((scope(results), error_statement(results), *method_caveats(results))),
        [] if decision else _filled(service_notes([results])),
    )
    return "\n".join(
        [*_opening(results), "\n\n".join("\n".join(block) for block in blocks if block)]
    )


def _decision(results: Results | SweepResults) -> list[str]:
    """The table for the decision, turned so that it fits a terminal."""
    if (decision := decision_of(results)) is None:
        return []
    (_, *titles), (first, *others) = decision.table.header, decision.table.rows
    rows = [[f"  {title}", cell, ""] for title, cell in zip(titles, first[1:], strict=True)]
    for name, *cells in others:
        rows.append([f"{name}, against {first[0]}", "", ""])
        rows += [
            [f"  {t}", *cell.partition("\n")[::2]] for t, cell in zip(titles, cells, strict=True)
        ]
    table = ReportTable([first[0], "A day", "95% interval"], rows)
    changes = (f"{name}: {words}." for name, words in decision.changes.items())
    under = (
        f"These figures are under {results.policy}."
        if isinstance(results, AlternativeResults)
        else None
    )
    return [*map(str.rstrip, _aligned(table)), "", *_filled([under, *changes, *decision.notes])]


def _opening(results: Results | SweepResults) -> list[str]:
    """A command gets a line of its own, so that it can be copied."""
    words, found, command = headline(results).partition(" railcrew study ")
    return [fill(words, 80), *[f" {found}{command}"] * bool(found), ""]


def _narrow(table: ReportTable | None) -> ReportTable | None:
    """The full title of the cancelled tasks would not fit a terminal."""
    return table and replace(table, header=["Policy", "Without driver", *table.header[2:]])


def _filled(paragraphs: Iterable[str | None]) -> list[str]:
    return [fill(words, 80) for words in paragraphs if words]


def _studied(results: Results | SweepResults) -> list[str]:
    lines = [f"{heading}: {words}" for heading, words in description(results).items()]
    lines += [f"{policy} {words}" for policy, words in policy_lines(results).items()]
    return [fill(line, 80, subsequent_indent="  ") for line in lines]


def _aligned(table: ReportTable) -> list[str]:
    rows = [table.header, *table.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "   ".join(
            cell.ljust(width) if index < table.names else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    ]
