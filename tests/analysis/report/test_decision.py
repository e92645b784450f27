"""The verdict on money, among policies and among alternatives, and the page that shows it."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from matplotlib.figure import Figure
from scipy import stats
from typer.testing import CliRunner

import analysis
from analysis.loading import as_either
from railcrew.cli import app
from rescheduler import InputError
from scenarios import load_study, write_day
from sim import run_study
from tests.analysis.synthetic import synthetic
from tests.scenarios.toy import toy_day, toy_study

DAYS = 40
PRICES = {"currency": "EUR", "paid_hours": 50, "taxi_trips": 100}


def runs_of(taxis, hours=1_000, seed=0):
    """Runs in which each policy's taxi trips have exactly that mean, and `es` has fewest points."""
    costs = {policy: (100 * n, 100 * n) for n, policy in enumerate(taxis, 1)}
    noise = np.random.default_rng(seed).normal(0, 0.5, (DAYS // 2, len(taxis)))
    trips = np.vstack([noise, -noise]) + list(taxis.values())
    runs = synthetic(costs, DAYS).runs.sort("replication", maintain_order=True)
    return runs.with_columns(
        taxi_trips=pl.Series(trips.ravel()), paid_hours=float(hours), overtime_minutes=0
    )


def alternatives(tables, prices=PRICES):
    runs = pl.concat(
        table.select(
            pl.lit(n).alias("point"),
            pl.lit(name).alias("alternative"),
            "replication",
            pl.exclude("replication"),
        )
        for n, (name, table) in enumerate(tables.items())
    )
    return analysis.with_prices(as_either(runs), prices)


def test_prices_turn_the_verdict_and_the_wage_bill_stays_out_of_the_margin():
    results = as_either(runs_of({"es": 10, "wqr": 9}))
    assert results.verdict().choose == "es"
    priced = analysis.with_prices(results, PRICES)
    assert priced.verdict()[:3] == ("cheapest", "wqr", pytest.approx(0.01 * 950))
    assert priced.differences()["difference"][0] == pytest.approx(-100)
    words = " ".join(analysis.text_report(priced).split())
    assert "It costs 50,900 EUR on an average day, 100 (0.2%) less" in words
    assert "The rescheduler still minimises penalty points" in words
    assert analysis.with_prices(priced, PRICES, "total_cost").verdict() == results.verdict()
    assert as_either(priced.runs).verdict() == priced.verdict()
    with pytest.raises(InputError, match=r"prices\.duties: these runs do not have"):
        analysis.with_prices(results, {"duties": 1})


def test_each_alternative_is_judged_under_its_best_policy():
    """Under es the first is cheaper, but the second with wqr beats all."""
    tables = {"a": runs_of({"es": 10, "wqr": 12}), "b": runs_of({"es": 14, "wqr": 8}, seed=1)}
    results = alternatives(tables)
    assert results.verdict()[:2] == ("cheapest", "b") and results.policy == "wqr"
    assert alternatives({"a": tables["a"], "b": tables["a"]}).verdict()[:2] == ("within", "a")
    assert alternatives({"a": tables["a"][:10], "b": tables["a"]}).verdict().kind == "undecided"


def test_the_table_has_the_paired_interval_and_the_chart_adds_up_to_it():
    today, new = runs_of({"es": 10}), runs_of({"es": 10}, hours=990)
    new = new.with_columns(taxi_trips=runs_of({"es": 13}, seed=1)["taxi_trips"])
    results = alternatives({"today": today, "new": new})
    row = results.comparison().filter(alternative="new", measure="money")
    paired = stats.ttest_rel(100 * new["taxi_trips"] - 500, 100 * today["taxi_trips"])
    assert row.select("difference", "low", "high").row(0) == pytest.approx(
        (-200, *paired.confidence_interval())
    )
    ax = analysis.plot_money_differences(results, Figure().add_subplot())
    assert [bar.get_width() for bar in ax.patches] == pytest.approx([-500, 300])
    unpriced = analysis.text_report(analysis.with_prices(results, {"taxi_trips": 1}))
    assert "differ in paid hours, which the verdict leaves out" in unpriced
    assert "leaves out" not in analysis.text_report(results)


def test_the_command_prices_stored_runs_again(tmp_path):
    listed = [{"name": "today"}, {"name": "lean", "reserves": 4}]
    study = toy_study(policies=("es",), replications=1, branches=1, alternatives=listed)
    hours = run_study(study, out := tmp_path / "out", workers=1)["paid_hours"]
    (prices := tmp_path / "prices.toml").write_text('[prices]\ncurrency = "CHF"\npaid_hours = 62.5')
    result = CliRunner().invoke(app, ["report", str(out), "--prices", str(prices)])
    assert result.exit_code == 0 and "decision.html" in result.output
    page = (out / "decision.html").read_text()
    assert "Money (CHF)" in page and f"<b>{62.5 * (hours[1] - hours[0]):+,.0f}</b>" in page


def test_a_margin_in_penalty_points_does_not_hold_for_another_objective():
    study = toy_study(indifference=500, policies=("es",), replications=2)
    results = as_either(run_study(study, workers=1))
    assert analysis.with_prices(results, None).verdict().margin == 500
    assert analysis.with_prices(results, None, "cancelled_trains").verdict().margin < 1


def test_the_headline_warns_of_a_leader_that_leaves_trains_without_a_duty(tmp_path):
    day = toy_day()
    write_day(day, tmp_path / "a")
    write_day(replace(day, duties=[d for d in day.duties if d.id != "W 106"]), tmp_path / "b")
    head = 'day = "./a"\npolicies = ["es"]\nreplications = 2\nobjective = "paid_hours"\n'
    both = '[[alternatives]]\nname = "a"\n[[alternatives]]\nname = "b"\nday = "./b"\n'
    (tmp_path / "study.toml").write_text(head + both + "[sickness]\nshare = 0.001")
    run_study(load_study(tmp_path / "study.toml"), tmp_path / "out", workers=1)
    words = analysis.headline(analysis.load_alternatives(tmp_path / "out"))
    assert 'No choice can be made yet. "b" leads, but has no duty for 8 tasks' in words
