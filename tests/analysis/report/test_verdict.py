"""The verdict follows from the intervals that the report shows, and is said in plain words."""

import json
import re
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from matplotlib.figure import Figure

import analysis
from analysis import Results, StudyFacts, headline
from analysis.statistics.curves import overruns
from scenarios import Discrete
from sim import run_study, simulate
from tests.analysis.synthetic import changed, synthetic
from tests.scenarios.toy import toy_study


def noisy(noise, days=40, **costs):
    """Costs whose means are exactly those given, with differences that vary by about ``noise``."""
    runs = synthetic({policy: (cost, cost) for policy, cost in costs.items()}, days).runs
    errors = np.random.default_rng(1).normal(0, noise, (days, len(costs)))
    total = runs["total_cost"] + pl.Series((errors - errors.mean(axis=0)).ravel())
    return Results(runs.with_columns(total_cost=total), StudyFacts("noisy"))


@pytest.mark.parametrize(
    ("noise", "costs", "kind", "choose"),
    [
        (50, {"es": 10_000, "wqr": 9_000, "sqr": 11_000}, "cheapest", "wqr"),
        (5, {"es": 10_000, "wqr": 9_990}, "cheapest", "wqr"),
        (50, {"wqr": 9_990, "es": 10_000}, "within", "es"),
        (50, {"mine": 8_995, "sqr": 8_995, "wqr": 9_000, "es": 10_000}, "within", "wqr"),
        (900, {"es": 10_000, "wqr": 9_990}, "undecided", None),
        (50, {"es": 10_000, "oracle": 5_000, "wqr": 11_000}, "cheapest", "es"),
        (50, {"es": 10_000}, "cheapest", "es"),
        (0, {"wqr": 10_000, "es": 10_000}, "within", "es"),
    ],
)
def test_the_kind_and_the_choice(noise, costs, kind, choose):
    results = noisy(noise, **costs)
    verdict = results.verdict()
    assert verdict[:2] == (kind, choose)
    assert (verdict.command is not None) == (kind == "undecided")
    words = headline(results)
    assert 3 <= len(re.split(r"\. ", words)) <= 4
    assert (f"({choose})" if choose else "--until verdict") in words


def test_a_few_equal_days_are_no_verdict():
    assert noisy(0, days=5, es=10_000, wqr=10_000).verdict().kind == "undecided"


@pytest.mark.parametrize(("step", "kind"), [(1, "within"), (-1, "undecided")])
def test_the_margin_is_a_share_or_an_amount_and_is_met_by_the_shown_interval(step, kind):
    results = noisy(900, es=10_000, wqr=10_000)
    ((_, _, _, low, high, *_),) = results.differences().rows()
    amount = min(high, -low) + step
    for indifference in (amount, amount / 10_000):
        verdict = changed(results, {"indifference": indifference}).verdict()
        assert (verdict.kind, verdict.margin) == (kind, pytest.approx(amount))


def slider_at(results, step):
    frames = re.search(r"data-frames='(.*?)'", analysis.probability_slider(results).html)[1]
    return json.loads(frames)[step]["rows"]


@pytest.mark.parametrize("branches", [1, 4])
def test_the_slider_shows_the_reports_own_numbers_at_the_studys_probability(branches, tmp_path):
    run_study(toy_study(replications=6, crew_plans=3, branches=branches), tmp_path, workers=1)
    results = analysis.load_results(tmp_path)
    rows = slider_at(results, 50)
    for row, (total, low, high) in zip(
        rows, results.summary().select("total_cost", "total_low", "total_high").rows(), strict=True
    ):
        assert row["cost"] == f"{total:,.0f} ({low:,.0f} to {high:,.0f})"
    _, _, mean, low, high, *_ = results.differences().row(1)
    assert rows[2]["against"].startswith(f"{mean:+,.0f} ({low:,.0f} to {high:,.0f})")
    if branches > 1:
        line = analysis.results.difference(results, "sqr", "es")
        assert np.ravel(line.band(np.array([0.5]))) == pytest.approx([low, high])


def test_the_interval_of_a_cost_ends_at_zero():
    rare = pl.when(pl.col("replication") == 0).then(100_000).otherwise(10)
    results = changed(noisy(0, days=4, es=0), total_cost=rare)
    assert results.summary()["total_low"][0] == 0


def test_each_overrun_has_its_own_difference_and_the_threshold_names_them():
    law = Discrete((120, 135, 180), (0.5, 0.25, 0.25))
    blockage = replace(toy_study().disruptions[0], duration=law)
    study = toy_study(disruptions=(blockage,), replications=1, policies=("es", "sqr"))
    runs = run_study(study, workers=1)
    found = overruns(analysis.loading.as_results(runs), "sqr")
    assert [one.minutes for one in found] == [0, 15, 60]
    for one, minutes in zip(found, law.minutes, strict=True):
        es, sqr = (simulate(study, policy, duration=minutes).cost for policy in study.policies)
        assert one.extra.mean == pytest.approx(sqr - es)
    assert analysis.plot_differences_by_overrun(runs, Figure().add_subplot()).lines
    words = " ".join(analysis.text_report(runs).split())
    assert "outlasts the announced 120 minutes by 15 to 60 minutes (38 on average)" in words


def test_one_policy_is_not_told_that_nothing_varied():
    blockage = replace(toy_study().disruptions[0], latest_start=700)
    runs = run_study(toy_study(disruptions=(blockage,), policies=("es",)), workers=1)
    assert "did not vary" not in analysis.text_report(runs) + analysis.where_finding(runs)
