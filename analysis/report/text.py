"""The report in a few lines, for a terminal."""

from textwrap import fill

from analysis.caveats import caveats, sweep_caveats
from analysis.findings import finding, yardstick
from analysis.report.comparison import cost_table
from analysis.report.parts import Table
from analysis.report.threshold import threshold_words
from analysis.results import Results
from analysis.sweep import SweepResults
from rescheduler.words import counted


def text_report(results: Results | SweepResults) -> str:
    """The mean costs, the finding and the thresholds as plain text. A sweep has no thresholds."""
    if isinstance(results, Results):
        return _study_text(results)
    lines = [f"{results.study.name}: mean costs at each point", ""]
    for number, point in enumerate(results.points):
        lines += [results.label(number), *_aligned(cost_table(point, service=True))]
        lines += [*(fill(words, 80) for words in (finding(point), *caveats(point))), ""]
    lines += [fill(words, 80) for words in (finding(results), *sweep_caveats(results))]
    return "\n".join(lines)


def _study_text(results: Results) -> str:
    title = f"{results.study.name}: mean costs over {counted(results.days, 'day')}"
    thresholds = [
        f"{row['policy']} against {row['baseline']}: {threshold_words(row)}"
        for row in results.thresholds().iter_rows(named=True)
    ]
    lines = [title, "", *_aligned(cost_table(results)), ""]
    paragraphs = (finding(results), yardstick(results), *caveats(results))
    lines += [fill(words, 80) for words in paragraphs if words]
    if thresholds:
        lines += ["", "The probability of a long day at which a policy pays off:"]
        lines += [f"  {line}" for line in thresholds]
    return "\n".join(lines)


def _aligned(table: Table) -> list[str]:
    rows = [table.header, *table.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "   ".join(
            cell.ljust(width) if index < table.names else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    ]
