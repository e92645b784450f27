"""Writing the report's page, and its figures as files."""

import json
from collections.abc import Sequence
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from analysis.alternatives import options_of
from analysis.loading import AnyRuns, as_either
from analysis.plots.style import PHONE_WIDTH, WIDTH, ReportFigure, looks_of
from analysis.rendering.markup import (
    choose_fonts,
    data_uri,
    holds_other_content,
    html_of,
    own_style,
    svg_of,
    write_page,
)
from analysis.rendering.wording import extent
from analysis.report.caveats import data_caveats, method_caveats, sweep_caveats
from analysis.report.comparison import lead_chart
from analysis.report.decision import Decision, decision_of
from analysis.report.description import description, policy_lines, scope
from analysis.report.findings import finding, value_of_information
from analysis.report.headline import headline_sentences
from analysis.report.parts import WARNING, Chart
from analysis.report.sections import SECTIONS
from analysis.report.sweep import sweep_sections
from analysis.results import Results, has_blockages
from analysis.statistics.solver_error import error_statement, missing_error
from analysis.sweep import SweepResults
from rescheduler import InputError
from rescheduler.common.storage import FilePath, write_atomically

FOLDER, DECISION = "figures", "decision.html"
DOTS_PER_INCH = 300

_MAKER = "railcrew report"


class Images(NamedTuple):
    """A chart's data URIs. The narrow one is laid out again, so that its text stays legible."""

    wide: str
    narrow: str


def write_figures(charts: Sequence[Chart], folder: Path) -> dict[str, Images]:
    """Write each chart as SVG and PNG, and return its images by name."""
    paths = [
        folder / FOLDER / f"{chart.name}.{kind}" for chart in charts for kind in ("svg", "png")
    ]
    for path in paths:
        if path.exists() and not _is_ours(path):
            raise InputError("was not made by the report; move it away", file=path)
    images = {}
    for chart in charts:
        svg, png = _rendered(chart)
        write_atomically(folder / FOLDER / f"{chart.name}.svg", svg)
        write_atomically(folder / FOLDER / f"{chart.name}.png", png)
        images[chart.name] = Images(data_uri(svg), data_uri(_for_phone(chart)))
    return images


@own_style()
def _rendered(chart: Chart) -> tuple[bytes, bytes]:
    figure, png = _drawn(chart, WIDTH), BytesIO()
    svg, quick = svg_of(figure, _MAKER), {"compress_level": 2}
    figure.savefig(png, format="png", metadata={"Software": _MAKER}, pil_kwargs=quick)
    return svg, png.getvalue()


@own_style()
def _for_phone(chart: Chart) -> bytes:
    return svg_of(_drawn(chart, PHONE_WIDTH))


def _drawn(chart: Chart, width: float) -> Figure:
    layout = ConstrainedLayoutEngine()
    figure = ReportFigure(figsize=(width, width), dpi=DOTS_PER_INCH, layout=layout)
    FigureCanvasAgg(figure)
    chart.plot(figure.add_subplot())
    choose_fonts(figure)
    layout.execute(figure)
    figure.set_layout_engine(None)  # So that it is not laid out again for each format.
    return figure


def _is_ours(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return _MAKER.encode() in file.read(1_000)
    except OSError:
        return False


def write_report(results: AnyRuns, folder: FilePath) -> Path:
    """Write ``report.html`` and its ``figures`` into a folder, and return the page's path.

    A study with alternatives or prices also gets ``decision.html``, which prints on one sheet.
    """
    results = as_either(results)
    content = _study_page(results) if isinstance(results, Results) else _sweep_page(results)
    if decision := decision_of(results):
        content["lead"] = decision.chart
    charts = [chart for section in content["sections"] for chart in section.charts]
    charts += filter(None, [content["lead"]])
    content |= {
        "title": results.study.name,
        "results": results,
        "decision": decision,
        "headline": headline_sentences(results),
        "finding": finding(results),
        "scope": scope(results),
        "description": description(results),
        "policies": policy_lines(results),
        "images": write_figures(charts, Path(folder)),
        "looks": looks_of(results),
        "warning": WARNING,
        "settings": json.dumps(dict(results.study.settings), indent=2, ensure_ascii=False),
    }
    path, sheet = Path(folder) / "report.html", Path(folder) / DECISION
    if decision:
        write_page(sheet, "decision", False, zoom=_zoom(decision, content), **content)
    elif not holds_other_content(sheet, "decision") and sheet.is_file():
        sheet.unlink()  # It was made with prices that this report does not have.
    write_atomically(path, html_of("report", **content))
    return path


def _zoom(decision: Decision, content: dict[str, Any]) -> float:
    """The scale at which the page fits the 9.9 inches of a sheet, by a generous estimate."""
    texts = [*content["headline"], *content["caveats"], *content["description"].values()]
    texts += [*decision.notes, *decision.changes, *decision.changes.values()]
    rows = sum(0.45 + 0.17 * (len(row[0]) // 20) for row in decision.table.rows)
    words = sum(map(len, texts)) / 500 + 0.4 * len(content["caveats"])
    chart = decision.chart.height if decision.chart else 0
    return round(min(1, 9.9 / (2.5 + rows + words + chart)), 2)


def _study_page(results: Results) -> dict[str, Any]:
    return {
        "facts": _facts(results),
        "value_of_information": value_of_information(results),
        "solver_error": error_statement(results),
        "lead": lead_chart(results),
        "caveats": data_caveats(results),
        "method_caveats": method_caveats(results),
        "sections": [section for build in SECTIONS if (section := build(results))],
    }


def _sweep_page(sweep: SweepResults) -> dict[str, Any]:
    kind, days = options_of(sweep).kind.title(), extent([point.days for point in sweep.points])
    return {
        "facts": {f"{kind}s": f"{len(sweep.points):,}", "Days at each": days},
        "value_of_information": None,
        "solver_error": missing_error(sweep.points),
        "lead": None,
        "caveats": sweep_caveats(sweep),
        "method_caveats": [],
        "sections": sweep_sections(sweep),
    }


def _facts(results: Results) -> dict[str, str]:
    facts = {"Days simulated": f"{results.days:,}"}
    if not has_blockages(results):
        return facts
    if results.branches == 1:
        facts["Long days"] = f"{int(results.long_days.sum()):,}"
    else:
        facts["Durations of each"] = f"{results.branches}"
    estimates = {"Optimistic": results.study.optimistic, "Pessimistic": results.study.pessimistic}
    return facts | {name: f"{n} min" for name, n in estimates.items() if n is not None}
