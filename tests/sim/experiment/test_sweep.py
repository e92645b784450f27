"""Sweeps and random days, from the run to the report."""

from dataclasses import replace

import polars as pl
import polars.selectors as cs
import pytest
from polars.testing import assert_frame_equal
from typer.testing import CliRunner

import analysis
import scenarios
from railcrew.cli import app
from rescheduler import InputError
from rescheduler.common.clock import format_time
from scenarios import Places, Reserves
from sim import run_study, simulate
from tests.scenarios.toy import toy_day, toy_study
from tests.sim.policies import GiveUp

SWEEP = toy_study(policies=("es", "wqr"), sweep={"p_long": [0.3, 0.7], "costs.taxi": [10, 1000]})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    run_study(SWEEP, folder, workers=1)
    return folder


def test_each_point_is_its_own_study_on_the_same_random_numbers(folder):
    runs = pl.read_csv(folder / "runs.csv")
    grid = runs.select("point", "p_long", "costs.taxi").unique(maintain_order=True).rows()
    assert grid == [(0, 0.3, 10), (1, 0.3, 1000), (2, 0.7, 10), (3, 0.7, 1000)]
    swept = analysis.load_sweep(folder)
    for number in (1, 2):
        alone = run_study(SWEEP.at(number), workers=1).drop(cs.ends_with("_seconds"))
        assert_frame_equal(swept.points[number].runs.select(alone.columns), alone)
    assert (swept.points[0].long_days <= swept.points[2].long_days).all()


def test_workers_simulate_the_right_point():
    study = toy_study(replications=2, sweep={"pessimistic": [150, 200], "p_long": [1]})
    runs = run_study(study, policies=[GiveUp()], workers=2)
    assert runs.select("pessimistic", "duration").rows() == [(150, 150)] * 2 + [(200, 200)] * 2


def test_results_keep_the_points_apart(folder):
    swept = analysis.load_sweep(folder)
    by_policy = swept.runs.group_by("point", "policy", maintain_order=True)
    means = by_policy.agg(total_cost=pl.mean("mean_total_cost"))
    assert_frame_equal(swept.summary().select(means.columns), means)
    assert swept.differences()["costs.taxi"].to_list() == [10, 1000, 10, 1000]
    assert analysis.load_results(folder, point=2).study.p_long == 0.7
    for mixing in (
        lambda: analysis.load_results(folder),
        lambda: analysis.Results(swept.runs, swept.study),
    ):
        with pytest.raises(InputError, match="sweep"):
            mixing()
    with pytest.raises(InputError, match="differs in sweep"):
        run_study(replace(SWEEP, sweep={"p_long": [0.3]}), folder)


@pytest.mark.slow
def test_the_commands_report_on_points_and_pick_one(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(scenarios, "load_study", lambda name: SWEEP)
    manifest = "Point 3: p_long = 0.7, costs.taxi = 1000"
    assert manifest in CliRunner().invoke(app, ["report", str(folder)]).stdout
    assert manifest in (folder / "report.html").read_text()
    line = ["simulate", "toy", "--policy", "es", "--point", "2", "-o", str(tmp_path)]
    cost = analysis.load_results(folder, 2).runs["total_cost"][0]
    assert f"total cost {cost}\n" in CliRunner().invoke(app, line).stdout
    with pytest.raises(InputError, match="choose from point 0"):
        simulate(SWEEP, "es")


def test_runs_record_the_draw_that_was_simulated():
    anywhere = Places.uniform(toy_day())
    disruption = replace(toy_study().disruptions[0], places=anywhere, latest_start=900)
    study = toy_study(disruptions=(disruption,), policies=("es",), reserves=Reserves(absence=0.5))
    runs = run_study(study, workers=1)
    assert runs["start"].n_unique() == 4
    for run in runs.iter_rows(named=True):
        events = simulate(study, "es", run["replication"]).events
        (blocked,) = (event for event in events if event.kind == "blocked")
        assert format_time(blocked.time) == run["start"]
        assert tuple(run["place"].split("-")) in blocked.detail.track
        assert sum(event.kind == "sign_on" for event in events) == 30 - run["absent_reserves"]


def test_several_blockages_get_no_threshold(tmp_path):
    first = toy_study().disruptions[0]
    study = toy_study(disruptions=(first, replace(first, starts=900)), replications=6)
    runs = run_study(study, tmp_path, policies=["es", GiveUp()], workers=1)
    assert (runs["long"] == (runs.select("duration_0", "duration_1").max_horizontal() > 120)).all()
    results = analysis.load_results(tmp_path)
    assert runs["long"].n_unique() == 2
    assert results.thresholds().is_empty() and not results.expected_costs
