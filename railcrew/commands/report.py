"""``railcrew report``."""

from pathlib import Path
from typing import Annotated

import typer

from railcrew.printing import record


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The results of a study.")],
) -> None:
    """Build the report again from a study's stored results."""
    show_results(folder)


def show_results(folder: Path) -> None:
    """Build the report, then print the verdict, the mean costs and where the report is."""
    import analysis
    from analysis.loading import load_folder

    results = load_folder(folder)
    path = analysis.write_report(results, folder)
    print(analysis.text_report(results))
    print(f"\nreport: {path}")
    verdicts: dict[str, object] = (
        {"verdict": results.verdict()._asdict()}
        if isinstance(results, analysis.Results)
        else {"verdicts": results.verdicts().to_dicts()}
    )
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
        **verdicts,
        failures=[failure._asdict() for failure in results.study.failures],
    )
