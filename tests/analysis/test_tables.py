"""A study's table is analysed as its folder is, and results fit a notebook's cell."""

import pickle

import polars as pl
import pytest
from matplotlib.figure import Figure

import analysis
from analysis import finding
from analysis.loading import load_folder
from rescheduler import InputError
from sim import run_study
from tests.analysis.synthetic import scattered, swept, synthetic
from tests.scenarios.toy import toy_study

OF_SWEEPS = ["sweep_costs", "sweep_differences", "sweep_heat_map", "point_differences"]
OF_OTHER_THINGS = ["duties", "schedule_cost", "time_distance", "reserve_curve"]
PLOTS = [name[5:] for name in analysis.__all__ if name.startswith("plot_")]


def test_a_studys_table_gives_what_its_folder_gives(tmp_path):
    seer = {"name": "seer", "policy": "oracle"}
    runs = run_study(toy_study(replications=2), tmp_path, policies=["es", seer], workers=1)
    assert analysis.text_report(runs) == analysis.text_report(analysis.load_results(tmp_path))
    for name in sorted(set(PLOTS) - {*OF_SWEEPS, *OF_OTHER_THINGS}):
        ax = Figure().add_subplot()
        assert getattr(analysis, f"plot_{name}")(runs, ax) is ax
    assert analysis.plot_network(runs, Figure().add_subplot()).has_data()


@pytest.mark.slow
@pytest.mark.parametrize("changes", [{}, {"vary_ties": False}, {"sweep": {"p_long": [0.4, 0.6]}}])
def test_every_copy_of_a_table_gives_the_finding_of_its_folder(tmp_path, changes):
    seer = {"name": "seer", "policy": "oracle"}
    runs = run_study(toy_study(**changes), tmp_path, policies=["es", "wqr", seer], workers=1)
    expected = finding(load_folder(tmp_path))
    copies = runs.clone(), runs.reverse(), pickle.loads(pickle.dumps(runs))
    for table in (runs, *copies, pl.read_csv(tmp_path / "runs.csv")):
        assert finding(table) == expected
    assert "seer" not in expected


def test_any_table_of_runs_gives_a_finding():
    results = scattered(plans=5)
    assert finding(results.runs) == finding(results)
    assert analysis.costs_by(results.runs)["place"][0] == "S0-S1"


def test_a_table_with_points_is_a_sweep(tmp_path):
    points = [
        ({"notice": n}, synthetic({"es": (5_000, 9_000), "wqr": (n, n)}, noise=9))
        for n in (10, 20_000)
    ]
    sweep = swept(points, tmp_path)
    notice = sweep.runs["point"].replace({0: 10, 1: 20_000}).alias("notice")
    runs = sweep.runs.select("point", notice, *points[0][1].runs.columns)
    assert finding(runs) == finding(sweep)
    assert finding(runs.filter(point=1)).startswith("es is cheapest, at")
    for name in OF_SWEEPS:
        assert getattr(analysis, f"plot_{name}")(runs, Figure().add_subplot()).get_legend()
    with pytest.raises(InputError, match="several points"):
        analysis.plot_regret(runs)
    assert sweep._repr_html_().count("<tr>") == 3


@pytest.mark.parametrize(
    ("given", "words"), [("out", "load_results"), (synthetic().runs.drop("long"), "column long")]
)
def test_anything_else_is_refused(given, words):
    with pytest.raises(InputError, match=words):
        finding(given)


def test_results_display_as_a_short_table():
    assert "32,426" in synthetic()._repr_html_()
    results = synthetic({f"<i>{n}{'x' * 50}": (n, 2 * n) for n in range(40)}, days=2)
    assert "<i>" not in results._repr_html_() and results._repr_html_().count("<tr>") <= 22
    slider = analysis.probability_slider(synthetic())
    assert max(len(repr(one)) for one in (results, scattered().study, slider)) <= 200
