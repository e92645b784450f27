"""``railcrew report``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from railcrew.options import as_typed
from railcrew.printing import record
from rescheduler.common.errors import in_file

if TYPE_CHECKING:
    from analysis import Results, SweepResults

_PRICES = "Price the runs again by the [prices] of this TOML file, which may be the study's own."


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The results of a study.")],
    prices: Annotated[Path | None, typer.Option(metavar="FILE", help=_PRICES)] = None,
    objective: Annotated[
        str | None, typer.Option(metavar="MEASURE", help="What the verdict is on, instead.")
    ] = None,
) -> None:
    """Build the report again from a study's stored results."""
    from analysis.loading import load_folder, with_prices
    from scenarios.study.reader import read_prices
    from scenarios.study.schema import stored_value

    results = load_folder(folder)
    if prices:
        table, stated = read_prices(prices)
        with in_file(prices):
            results = with_prices(results, table, stated)
    if objective:
        with as_typed("objective"):
            table = stored_value(results.study.settings, "prices")
            results = with_prices(results, table, objective)
    show_results(folder, results)
    if prices or objective:
        print("Before you add days for this verdict, put its prices and objective in the study.")


def show_results(folder: Path, results: "Results | SweepResults | None" = None) -> None:
    """Build the report, then print the verdict, the mean costs and where the report is."""
    import analysis
    from analysis.loading import load_folder
    from analysis.report.decision import has_decision
    from analysis.report.page import DECISION

    results = results or load_folder(folder)
    path = analysis.write_report(results, folder)
    print(analysis.text_report(results))
    print(f"\nreport: {path}")
    if has_decision(results):
        print(f"one page for the decision: {folder / DECISION}")
        record(decision=folder / DECISION)
    if isinstance(results, analysis.AlternativeResults):
        record(verdict=results.verdict()._asdict(), comparison=results.comparison().to_dicts())
    record(
        study=results.study.name,
        folder=folder,
        report=path,
        policies=results.policies,
        runs=len(results.runs),
        missing_runs=results.missing,
        summary=results.summary().to_dicts(),
        differences=results.differences().to_dicts(),
        finding=analysis.finding(results),
    )
    if isinstance(results, analysis.Results):
        record(verdict=results.verdict()._asdict())
    else:
        record(verdicts=results.verdicts().to_dicts())
    record(failures=[failure._asdict() for failure in results.study.failures])
