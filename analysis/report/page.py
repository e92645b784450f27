"""Putting the sections on a page."""

import json
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from analysis.findings import caveats, finding, sweep_caveats, sweep_finding
from analysis.plots.style import looks
from analysis.report.sections import SECTIONS, point_section
from analysis.results import Results
from analysis.sweep import SweepResults
from rescheduler.storage import FilePath, write_atomically


def write_report(results: Results | SweepResults, folder: FilePath) -> Path:
    """Write ``report.html`` into a folder, and return its path."""
    templates = Environment(
        loader=PackageLoader("analysis.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = templates.get_template("report.html").render(
        results=results,
        **(_study_page(results) if isinstance(results, Results) else _sweep_page(results)),
        settings=json.dumps(dict(results.study.settings), indent=2, ensure_ascii=False),
    )
    path = Path(folder) / "report.html"
    write_atomically(path, page)
    return path


def _study_page(results: Results) -> dict[str, Any]:
    return {
        "facts": _facts(results),
        "finding": finding(results),
        "caveats": caveats(results),
        "sections": [section for build in SECTIONS if (section := build(results))],
        "looks": looks(results.policies),
    }


def _sweep_page(sweep: SweepResults) -> dict[str, Any]:
    days = max(point.days for point in sweep.points)
    return {
        "facts": {"Points": f"{len(sweep.points):,}", "Days at each": f"{days:,}"},
        "finding": sweep_finding(sweep),
        "caveats": sweep_caveats(sweep),
        "sections": [point_section(sweep.label(n), point) for n, point in enumerate(sweep.points)],
        "looks": looks(tuple(sweep.runs["policy"].unique(maintain_order=True))),
    }


def _facts(results: Results) -> dict[str, str]:
    study = results.study
    estimates = {"Optimistic": study.optimistic, "Pessimistic": study.pessimistic}
    return {
        "Days played": f"{results.days:,}",
        "Long days": f"{int(results.long_days.sum()):,}",
        **{name: f"{minutes} min" for name, minutes in estimates.items() if minutes is not None},
    }
