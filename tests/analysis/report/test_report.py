import json
import re
from base64 import b64decode
from dataclasses import replace
from html import unescape
from itertools import combinations
from xml.etree import ElementTree

import matplotlib
import numpy as np
import polars as pl
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

import analysis
from analysis.plots.style import looks
from rescheduler import InputError
from tests.analysis.synthetic import ABCOUDE, changed, store, swept, synthetic

pytestmark = pytest.mark.filterwarnings("error")

PLOTS = [
    analysis.plot_differences,
    analysis.plot_stage_costs,
    analysis.plot_threshold,
    analysis.plot_distributions,
    analysis.plot_tail_costs,
    analysis.plot_cost_by_duration,
    analysis.plot_convergence,
]


@pytest.fixture(autouse=True)
def coarse_pictures(monkeypatch):
    monkeypatch.setattr("analysis.report.page.DOTS_PER_INCH", 50)
    monkeypatch.setattr("analysis.report.page._for_phone", lambda chart: b"")


def page_of(results, folder):
    """The page without its figures, and the pieces of text in each figure."""
    page = analysis.write_report(results, folder).read_text(encoding="utf-8")
    images = re.compile(r'(?<=src=")data:image/svg\+xml;base64,([^"]+)')
    figures = [set(ElementTree.fromstring(b64decode(i)).itertext()) for i in images.findall(page)]
    return images.sub("", page), figures


def test_the_report_holds_the_figures_and_needs_no_other_file(tmp_path):
    page, figures = page_of(synthetic(), tmp_path)
    assert len(figures) == 8
    assert "wqr is cheapest, at an expected cost of 32,426" in page
    assert "above q = 0.389" in page
    assert "wqr: q = 0.389" in set().union(*figures)
    assert not re.search(r'(src|href)="(?!#|data:|figures/|")|url\(|@import', page)
    linked = re.findall(r'href="(figures/[^"]+)"', page)
    assert sorted(tmp_path / name for name in linked) == sorted((tmp_path / "figures").iterdir())
    assert len(linked) == 16
    assert (tmp_path / "figures" / "threshold.png").read_bytes().startswith(b"\x89PNG")


def test_a_figure_of_the_users_is_not_replaced(tmp_path):
    results = synthetic({"es": (1, 2)}, days=1)
    analysis.write_report(results, tmp_path)
    analysis.write_report(results, tmp_path)
    (mine := tmp_path / "figures" / "tails.svg").write_text("<svg/>")
    with pytest.raises(InputError, match="not made by the report"):
        analysis.write_report(results, tmp_path)
    assert mine.read_text() == "<svg/>"


@pytest.mark.slow
def test_the_same_runs_give_the_same_bytes(tmp_path):
    first, second = (analysis.write_report(synthetic(noise=500), tmp_path / name) for name in "ab")
    assert first.read_bytes() == second.read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"days": 1, "p_long": 0, "noise": 9}, "One day gives no confidence interval"),
        ({"days": 1}, "The runs cannot tell yet"),
        ({"costs": {"es": (5, 9)}}, "Only es ran"),
        ({"costs": {"es": (0, 0), "wqr": (0, 0)}}, "es and wqr cost the same on every day"),
        ({"p_long": 0}, "no day was long"),
        ({"p_long": 1}, "above q = 0.389"),
        ({"p_long": 1, "costs": {"es": (5, 5), "wqr": (7, 7)}}, "no day was short"),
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


def test_failed_runs_are_counted_on_the_first_screen(tmp_path):
    results = synthetic(noise=500)
    lost = (pl.col("policy") == "sqr") | ((pl.col("policy") == "es") & (pl.col("replication") < 2))
    facts = replace(results.study, policies=tuple(ABCOUDE), tasks=95, tasks_left_out=5)
    page, _ = page_of(analysis.Results(results.runs.filter(~lost), facts), tmp_path)
    top = page[: page.index("</header>")]
    end = page[page.index('<section id="studied">') :]
    assert "wqr</strong> gives each broken duty a fallback" in end and "not money" in end
    assert "this one crew plan and this one tie-break" in end
    assert "32 of 90 runs are missing" in top
    assert "No run of sqr finished" in top
    assert "no duty drives them: 5 of 100" in top


@pytest.mark.slow
@pytest.mark.parametrize("name", ["<b>$x$</b>", "=1+1"])
def test_a_name_stays_text(tmp_path, name):
    results = synthetic({"es": (100, 500), name: (150, 350), "oracle": (100, 300)})
    store(changed(results, taxi_cost=pl.col("total_cost")), tmp_path)
    stations = {
        key: {"name": text, "latitude": 52 + n / 9, "longitude": 5}
        for n, (key, text) in enumerate({"A": name, "B": "Beilen", "C": "Assen"}.items())
    }
    network = {"format": 1, "stations": stations, "track": [["A", "B"], ["B", "C"]]}
    network |= {"places": {"A-B": [["A", "B"]]}, "fixed": [["A-B"]]}
    (tmp_path / "network.json").write_text(json.dumps(network))
    page, figures = page_of(analysis.load_results(tmp_path), tmp_path)
    assert "<b>" not in page
    assert f"Blocked: {name} to Beilen (30 days)" in unescape(page)
    assert len(figures) == 11
    assert all(any(name in text for text in figure) for figure in figures)


def test_a_sweep_is_one_report_even_with_a_point_missing(tmp_path):
    name = "<b>$x$</b>"
    points = [
        ({"p_long": p, "kind": kind}, synthetic({"es": (100, 500), name: (150, 350)}, p_long=p))
        for p in (0.2, 0.5, 0.8)
        for kind in ("$a$", "b")
    ]
    page, figures = page_of(swept(points, tmp_path, without=[3]), tmp_path)
    assert f"{name} is cheapest at 3 of 5 points, by 50 to 110 a day" in unescape(page)
    assert "es is cheapest at 2 of 5 points, by 10 a day" in page
    assert "Point 4: p_long = 0.8" in page
    assert {name, "$a$", "by 110"} <= figures[0]
    assert f"{name}: q = 0.250" in figures[-1]


@pytest.mark.slow
def test_a_small_difference_is_marked_against_the_measured_error(tmp_path):
    results = synthetic({"es": (1_000, 1_000), "wqr": (1_010, 1_010), "mine": (2_000, 2_000)})
    cost = pl.when(pl.col("policy") != "mine").then(pl.col("total_cost"))
    results = changed(results, best_found_cost=cost - 30, proven_bound=cost - 100)
    page, figures = page_of(results, tmp_path)
    for text in (unescape(page), " ".join(analysis.text_report(results).split())):
        assert (
            "lead of 10 over wqr is smaller than the solver's measured error of at least 30" in text
        )
        assert "es at least 30 (3.0%) found, at most 100 (10.0%) proven" in text
        assert "not measured for mine" in text
    assert re.findall(r'class="warning">\S+ ([^<]+)', page) == ["30 to 100"]
    assert "<td>30 to 100 (one side)</td>" in page
    assert {"solver's error, at most", "at least"} <= figures[0]
    unproven = analysis.text_report(changed(results, best_found_cost=cost))
    assert "smaller than the proven limit of 100" in " ".join(unproven.split())


def test_a_cores_gap_is_not_shown_as_the_solvers_error():
    results = changed(synthetic({"es": (1_000, 1_000), "wqr": (1_010, 1_010)}), stage1_gap=0.1)
    text = " ".join(analysis.text_report(results).split())
    assert "error was not measured" in text and "error_sample" in text
    assert "gap" not in text and "solver's doing" not in text
    assert not analysis.plot_differences(results, Figure().add_subplot()).patches


def test_policies_that_tie_are_all_named_and_a_small_q_is_not_zero(tmp_path):
    page, figures = page_of(synthetic({"es": (0, 997), "wqr": (3, 0), "sqr": (3, 0)}), tmp_path)
    assert "es is cheapest from 0 to 0.003; wqr and sqr are cheapest from 0.003 to 1." in page
    assert {"wqr, sqr: q = 0.003", "wqr = sqr cheapest"} <= set().union(*figures)


@pytest.mark.slow
def test_a_sweep_has_ties_undecided_cells_and_each_points_error(tmp_path):
    costs = {"es": (100, 900), "twin": (100, 900), "wqr": (110, 1_000)}
    bound = pl.col("total_cost") - 22
    points = [
        ({"p_long": p, "notice": notice}, changed(synthetic(costs, p_long=p), proven_bound=bound))
        for p in (0, 1e-6, 0.5)
        for notice in (10, 20)
    ]
    sweep = swept(points, tmp_path)
    page, figures = page_of(sweep, tmp_path)
    top = page[: page.index("</header>")]
    assert "At 2 of 6 points both short and long days can happen but only one kind" in top
    assert "At 4 of the 6 settings, the way to choose is planning for the announced end (es)" in top
    assert "At 2 settings it is too early to choose" in top
    assert "es and twin are cheapest at 4 of 6 points, by 10 to 55 a day" in page
    assert {"es = twin", "by 55", "no long"} <= figures[0]
    warned = re.findall(r'\+(\d+)</td>\s*<td class="warning">\S+ at most 22', page)
    assert set(warned) == {"0", "10"}
    assert re.search(r"\+55</td>\s*<td>at most 22", page)
    curve, hollow = analysis.plot_sweep_costs(sweep, Figure().add_subplot()).lines[:2]
    assert curve.get_xydata().tolist() == [[0, 100], [0.5, 500]]
    assert hollow.get_xydata().tolist() == [[1e-6, 100]]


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


def cielab(colour):
    rgb = np.array(to_rgb(colour))
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    to_xyz = np.array(
        [[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]]
    )
    x, y, z = np.cbrt(to_xyz @ linear / to_xyz.sum(axis=1))
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def test_own_policies_differ_in_colour_from_each_other_and_from_the_usual_ones():
    shown = looks([*ABCOUDE, "a", "b", "c", "d"])
    for one, other in combinations(shown.values(), 2):
        # A light and a dark blue are about 26 apart.
        assert np.linalg.norm(cielab(one.colour) - cielab(other.colour)) > 35, (one, other)


@pytest.mark.parametrize("longest", [240, 900])
def test_the_label_of_the_optimistic_estimate_keeps_clear_of_the_cost_axis(longest):
    results = changed(synthetic(), duration=pl.when("long").then(longest).otherwise(180))
    varied = replace(results.study, two_point=False)
    figure = Figure(figsize=(5.8, 3.6), layout="constrained")
    ax = analysis.plot_cost_by_duration(analysis.Results(results.runs, varied), figure.subplots())
    figure.draw_without_rendering()
    (label,) = (text for text in ax.texts if text.get_text() == "optimistic")
    assert label.get_window_extent().x0 > ax.get_window_extent().x0
