import re
from base64 import b64decode
from html import unescape
from xml.etree import ElementTree

import matplotlib
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import analysis
from analysis.findings import finding
from analysis.plots.style import looks
from tests.analysis.synthetic import ABCOUDE, synthetic

pytestmark = pytest.mark.filterwarnings("error")

PLOTS = [getattr(analysis, name) for name in analysis.__all__ if name.startswith("plot_")]


def page_of(results, folder):
    """The page without its figures, and the pieces of text in each figure."""
    page = analysis.write_report(results, folder).read_text(encoding="utf-8")
    images = re.compile(r"data:image/svg\+xml;base64,([^\"]+)")
    figures = [set(ElementTree.fromstring(b64decode(i)).itertext()) for i in images.findall(page)]
    return images.sub("", page), figures


def test_the_report_holds_the_figures_and_needs_no_other_file(tmp_path):
    page, figures = page_of(synthetic(), tmp_path)
    assert len(figures) == len(PLOTS) == 5
    assert "wqr is cheapest, at an expected cost of 32,426" in page
    assert "above q = 0.389" in page
    assert "q = 0.389" in figures[2]
    assert not re.search(r'(src|href)="(?!#|data:|")|url\(|@import', page)


def test_the_same_runs_give_the_same_bytes(tmp_path):
    first, second = (analysis.write_report(synthetic(noise=500), tmp_path / name) for name in "ab")
    assert first.read_bytes() == second.read_bytes()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"days": 1}, "One day gives no confidence interval"),
        ({"costs": {"es": (5, 9)}}, "Only es ran"),
        ({"costs": {"es": (0, 0), "wqr": (0, 0)}}, "es and wqr cost the same on every day"),
        ({"p_long": 0}, "no day was long"),
        ({"p_long": 1}, "no day was short"),
        ({"costs": {"es": (100, 500), "wqr": (50, 650)}}, "below q = 0.250"),
        ({"costs": {"es": (100, 500), "wqr": (110, 510)}}, "at no probability"),
        ({"costs": {f"p{i}": (100 + i, 500 - i * i) for i in range(7)}}, "p6 is cheapest"),
    ],
)
def test_odd_studies_give_a_sensible_report(tmp_path, options, words):
    results = synthetic(**options)
    page, figures = page_of(results, tmp_path)
    assert words in page
    everything = " ".join([page, analysis.text_report(results), *map(" ".join, figures)])
    assert not re.search(r"\b(nan|inf|None)\b", everything)


def test_a_name_stays_text(tmp_path):
    name = "<b>$x$</b>"
    page, figures = page_of(synthetic({"es": (100, 500), name: (150, 350)}), tmp_path)
    assert "<b>" not in page
    assert name in unescape(page)
    assert all(any(name in text for text in figure) for figure in figures)


@pytest.mark.parametrize(
    ("costs", "words"),
    [
        ({"es": (5_000, 9_000), "wqr": (7_000, 11_000)}, "es is cheapest"),
        ({"es": (5_000, 9_000), "wqr": (5_001, 9_001)}, "These 30 days cannot tell"),
    ],
)
def test_the_finding_claims_only_what_the_runs_show(costs, words):
    assert finding(synthetic(costs, noise=500)).startswith(words)


def test_a_policy_keeps_its_colour_whatever_else_ran():
    mixed = looks(["mine", "sqr", "yours", "es"])
    assert all(mixed[policy] == looks(list(ABCOUDE))[policy] for policy in ("es", "sqr"))
    assert len({look.colour for look in mixed.values()}) == 4


@pytest.mark.parametrize("plot", PLOTS)
def test_a_plot_draws_on_new_or_given_axes(plot):
    matplotlib.use("agg")
    ax = plot(synthetic())
    pyplot.close(ax.figure)
    assert ax.has_data()
    assert "(cost units)" in ax.get_xlabel() + ax.get_ylabel()
    given = Figure().add_subplot()
    assert plot(synthetic({"es": (1, 2)}, days=1), given) is given


def test_the_bars_are_the_means():
    results = synthetic(noise=500)
    ax = analysis.plot_stage_costs(results, Figure().add_subplot())
    es = results.runs.filter(policy="es").select("stage1_cost", "stage2_cost", "total_cost")
    assert [bar.get_width() for bar in ax.patches[:3]] == pytest.approx(es.mean().row(0))
