import re

import numpy as np
import polars as pl
import pytest
from matplotlib.figure import Figure

import analysis
from analysis import finding
from analysis.report.findings import value_of_information
from analysis.statistics.curves import cost_curves
from analysis.statistics.ranking import ranking
from analysis.statistics.solver_error import error_statement, solver_error
from tests.analysis.synthetic import ABCOUDE, changed, store, swept, synthetic


@pytest.mark.parametrize(
    ("costs", "words"),
    [
        ({"es": (5_000, 9_000), "wqr": (7_000, 11_000)}, "es is cheapest"),
        ({"es": (5_000, 9_000), "wqr": (5_001, 9_001)}, "These 30 days cannot tell"),
    ],
)
def test_the_finding_claims_only_what_the_runs_show(costs, words):
    assert finding(synthetic(costs, noise=500)).startswith(words)


@pytest.mark.slow
def test_the_intervals_cover_the_true_differences_and_q_at_about_the_stated_rate():
    means = {policy: sum(costs) / 2 for policy, costs in ABCOUDE.items()}
    together, q_covered = [], []
    for seed in range(300):
        results = synthetic(days=40, noise=500, seed=seed)
        pairs = results.differences().select("policy", "baseline", "low", "high").rows()
        together.append(all(low <= means[a] - means[b] <= high for a, b, low, high in pairs))
        low, high = results.thresholds().select("low", "high").row(0)
        q_covered.append(low <= 1304 / 3353 <= high)
    # Three standard errors of 300 trials are 0.04. Bonferroni's rule errs on the safe side.
    assert 0.91 <= np.mean(together) <= 0.995
    assert 0.91 <= np.mean(q_covered) <= 0.99


def test_the_further_days_named_mostly_show_a_real_lead():
    seen = synthetic({"es": (5_000, 5_000), "wqr": (5_100, 5_100)}, noise=500, seed=3)
    lead = abs(seen.differences()["difference"][0])
    more = int(re.search(r"about ([\d,]+) more days", finding(seen))[1].replace(",", ""))
    truth = {"es": (5_000, 5_000), "wqr": (5_000 + lead, 5_000 + lead)}
    shown = [not ranking(synthetic(truth, 30 + more, 500, seed=s)).close for s in range(100)]
    assert 0.6 <= np.mean(shown) <= 0.95


@pytest.mark.parametrize("name", ["oracle", "seer"])
def test_the_oracle_is_a_yardstick_under_any_name(name):
    settings = {"policies": [{"name": name, "policy": "oracle"}]}
    results = changed(synthetic({name: (100, 200), "wqr": (150, 350), "sqr": (300, 300)}), settings)
    assert "wqr is cheapest, at an expected cost of 250: 50 (16.7%) less than sqr" in finding(
        results
    )
    assert "It costs 150: 100 less than wqr" in value_of_information(results)
    assert analysis.regret(results).select("policy", "regret").rows() == [
        ("wqr", 100),
        ("sqr", 150),
    ]
    assert cost_curves(results).cheapest() == [(0, 0.75, ("wqr",)), (0.75, 1, ("sqr",))]


def test_a_policy_of_your_own_is_no_oracle_whatever_its_name(tmp_path):
    results = synthetic({"es": (100, 500), "oracle": (100, 200)})
    stored = analysis.load_results(store(results, tmp_path, own_policies={"oracle": ""}))
    assert "oracle is cheapest" in finding(stored)


def test_the_pessimists_lost_service_stands_beside_its_cost():
    lost = pl.when(policy="pessimist").then(900).otherwise(600)
    results = changed(
        synthetic({"es": (100, 500), "pessimist": (200, 200)}), lost_train_minutes=lost
    )
    assert "costs 200 and loses 900 train minutes a day, against 600 under es" in finding(results)


def test_the_tail_of_the_numbers_1_to_100():
    results = changed(synthetic({"es": (1, 1)}, 100, 1), total_cost=pl.col("replication") + 1)
    assert analysis.tail_costs(results).row(0)[1:] == pytest.approx((50.5, 50, 95, 98, 100))


def test_the_tail_of_two_days_takes_their_true_probabilities():
    tails = analysis.tail_costs(synthetic({"es": (100, 600)}, days=400, p_long=0.02))
    assert tails.row(0)[1:] == pytest.approx((110, 100, 100, 300, 600))


def test_the_solvers_error_is_the_mean_over_the_sampled_days():
    day, cost = pl.col("replication"), pl.col("total_cost")
    results = changed(
        synthetic({"es": (1_000, 1_000)}),
        best_found_cost=pl.when(day < 2).then(cost - 20 * day),
        proven_bound=pl.when(day < 2).then(cost - 50).when(day < 5).then(cost),
    )
    assert error_statement(results) == (
        "The solver's mean error a day, over 2 days:"
        " es at least 10 (1.0%) found, at most 50 (5.0%) proven."
    )
    closed = changed(results, proven_bound=pl.col("best_found_cost"))
    assert error_statement(closed).endswith("es exactly 10 (1.0%).")
    assert solver_error(changed(results, best_found_cost=None), "es") is None
    bounded = changed(results, best_found_cost=None, proven_bound=cost - 7)
    assert solver_error(bounded, "es") == (None, 7, 1_000, 30)


def test_hedge_is_a_mark_in_a_study_and_a_curve_in_a_sweep(tmp_path):
    plans = {0.1: (100, 500), 0.5: (120, 380), 0.9: (200, 300)}
    points = [
        ({"p_long": p}, synthetic({"es": (100, 500), "hedge": plan}, 60, p_long=p))
        for p, plan in plans.items()
    ]
    alone, sweep = points[1][1], swept(points, tmp_path)
    assert alone.thresholds().is_empty()
    for results, marks in ((alone, [(0.5, 250)]), (sweep, [(0.1, 140), (0.5, 250), (0.9, 290)])):
        drawn = analysis.plot_threshold(results, Figure().add_subplot()).lines[1].get_xydata()
        np.testing.assert_allclose(drawn, marks)
    assert cost_curves(sweep).cheapest() == [(0.1, pytest.approx(0.9), ("hedge",))]


def test_the_values_of_the_stochastic_solution_and_of_perfect_information():
    costs = {"es": (1_000, 3_000), "hedge": (1_100, 2_500), "oracle": (1_000, 2_000)}
    words = value_of_information(synthetic(costs))
    assert "stochastic solution is what hedge saves: it costs 200 less than es." in words
    assert "1,500: 300 less than hedge. That estimates the expected value of perfect" in words
    assert "no bound" in words
