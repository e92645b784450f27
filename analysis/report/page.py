"""Putting the sections on a page."""

import json
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from analysis.findings import caveats, finding
from analysis.plots.style import looks
from analysis.report.sections import SECTIONS
from analysis.results import Results
from rescheduler.storage import FilePath, write_atomically


def write_report(results: Results, folder: FilePath) -> Path:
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
        facts=_facts(results),
        finding=finding(results),
        caveats=caveats(results),
        sections=[section for build in SECTIONS if (section := build(results))],
        looks=looks(results.policies),
        settings=json.dumps(dict(results.study.settings), indent=2, ensure_ascii=False),
    )
    path = Path(folder) / "report.html"
    write_atomically(path, page)
    return path


def _facts(results: Results) -> dict[str, str]:
    study = results.study
    estimates = {"Optimistic": study.optimistic, "Pessimistic": study.pessimistic}
    return {
        "Days played": f"{results.days:,}",
        "Long days": f"{int(results.long_days.sum()):,}",
        **{name: f"{minutes} min" for name, minutes in estimates.items() if minutes is not None},
    }
