"""The report in a few lines, for a terminal."""

from textwrap import fill

from analysis.loading import AnyRuns, as_either
from analysis.report.caveats import caveats, study_caveats, sweep_caveats
from analysis.report.comparison import RESOURCES, cost_table, means_table
from analysis.report.description import description, policy_lines, scope
from analysis.report.findings import finding, value_of_information
from analysis.report.parts import ReportTable
from analysis.report.reserves import reserve_findings
from analysis.report.sweep import change_sentences
from analysis.report.threshold import threshold_sentences
from analysis.report.where import has_where, where_finding
from analysis.results import Results
from analysis.statistics.solver_error import error_statement, missing_error
from analysis.sweep import SweepResults
from rescheduler.common.wording import counted


def text_report(results: AnyRuns) -> str:
    """What was studied, the mean costs, the finding and, but for a sweep, the thresholds."""
    results = as_either(results)
    if isinstance(results, Results):
        return _study_text(results)
    lines = [f"{results.study.name}: mean costs at each point", "", *_studied(results), ""]
    missing = missing_error(results.points)
    for number, point in enumerate(results.points):
        lines += [results.label(number), *_aligned(cost_table(point, service=True))]
        own = (note for note in caveats(point) if note not in study_caveats(point.study))
        notes = (finding(point), None if missing else error_statement(point), *own)
        lines += [*(fill(words, 80) for words in notes if words), ""]
    paragraphs = (
        finding(results),
        *change_sentences(results),
        scope(results),
        missing,
        *sweep_caveats(results),
    )
    lines += [fill(words, 80) for words in paragraphs if words]
    return "\n".join(lines)


def _study_text(results: Results) -> str:
    title = f"{results.study.name}: mean costs over {counted(results.days, 'day')}"
    lines = [title, "", *_studied(results), "", *_aligned(cost_table(results)), ""]
    if resources := means_table(results, RESOURCES):
        lines += [*_aligned(resources), ""]
    paragraphs = (
        finding(results),
        value_of_information(results),
        where_finding(results) if has_where(results) else None,
        *reserve_findings(results),
        scope(results),
        error_statement(results),
    )
    lines += [fill(words, 80) for words in (*paragraphs, *caveats(results)) if words]
    if thresholds := threshold_sentences(results):
        lines += ["", "The probability of a long day at which a policy pays off:"]
        lines += [
            fill(words, 80, initial_indent="  ", subsequent_indent="    ") for words in thresholds
        ]
    return "\n".join(lines)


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
