"""The report in a few lines, for a terminal."""

from collections.abc import Iterable, Iterator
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
from analysis.report.findings import event_findings, finding, value_of_information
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
        blocks = [*_study_blocks(results)]
    elif isinstance(results, AlternativeResults):
        limits = (*sweep_caveats(results), scope(results), missing_error(results.points))
        blocks = [_decision(results), _filled(limits), _studied(results)]
    else:
        blocks = [*_sweep_blocks(results)]
    return "\n\n".join("\n".join(lines) for lines in (_opening(results), *blocks) if lines)


def _sweep_blocks(results: SweepResults) -> Iterator[list[str]]:
    yield [f"{results.study.name}: mean costs at each point"]
    missing = missing_error(results.points)
    for number, point in enumerate(results.points):
        lines = [results.label(number), *_aligned(cost_table(point, service=True))]
        lines += _aligned(table) if (table := means_table(point, _AT_POINTS)) else []
        own = (note for note in caveats(point) if note not in study_caveats(point.study))
        notes = [finding(point), None if missing else error_statement(point), *own]
        yield lines + _filled([*notes, *event_findings(point)])
    first, findings = results.points[0], [finding(results), *change_sentences(results)]
    if "reserves" in str(results.keys):
        findings.append(reserve_basis(first._design.events))
    limits = (*price_notes(first), scope(results), missing, *sweep_caveats(results))
    yield _filled([*findings, *limits])
    yield _studied(results)


def _study_blocks(results: Results) -> Iterator[list[str]]:
    yield _filled(data_caveats(results))
    yield (decision := _decision(results))
    yield [f"{results.study.name}: means over {counted(results.days, 'day')}"]
    for names in (SERVICE, COUNTS, RESOURCES):
        if table := means_table(results, names):
            yield _aligned(_narrow(table) if names == COUNTS else table)
    yield _aligned(cost_table(results))
    findings = [finding(results), value_of_information(results), *event_findings(results)]
    yield _filled([*findings, *reserve_findings(results), " ".join(where_findings(results))])
    if thresholds := threshold_sentences(results):
        lines = (fill(t, 80, initial_indent="  ", subsequent_indent="    ") for t in thresholds)
        yield ["The probability of a long day at which a policy pays off:", *lines]
    yield _studied(results)
    yield _filled((scope(results), error_statement(results), *method_caveats(results)))
    if not decision:
        yield _filled(service_notes([results]))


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
    changes = [f"{name}: {words}." for name, words in decision.changes.items()]
    if isinstance(results, AlternativeResults):
        changes.insert(0, f"These figures are under {results.policy}.")
    return [*map(str.rstrip, _aligned(table)), "", *_filled([*changes, *decision.notes])]


def _opening(results: Results | SweepResults) -> list[str]:
    """A command gets a line of its own, so that it can be copied."""
    words, found, command = headline(results).partition(" railcrew study ")
    return [fill(words, 80), *[f" {found}{command}"] * bool(found)]


def _narrow(table: ReportTable) -> ReportTable:
    """The full title of the cancelled tasks would not fit a terminal."""
    return replace(table, header=["Policy", "Tasks without driver", *table.header[2:]])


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
