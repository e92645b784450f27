"""Intervals for skewed differences and for days that share crew plans."""

import re
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from matplotlib.figure import Figure

import analysis
from analysis import Results, StudyFacts, finding, text_report
from analysis.statistics.ranking import ranking
from benchmarks.coverage import CASES, GAPS, coverage, hall, threshold_coverage, verdict_error
from rescheduler import InputError
from sim.experiment.statistics import estimate, residuals
from sim.experiment.stopping import achieved_precision
from tests.analysis import reference
from tests.analysis.synthetic import ABCOUDE, changed, on_plans, synthetic

CLOSE = {"es": (5_000, 5_000), "wqr": (5_300, 5_300)}


@pytest.mark.parametrize("plans", [10, 30])
@pytest.mark.parametrize("kind", ["unbranched", "branched", "short"])
def test_intervals_cover_the_mean_of_days_on_simulated_crew_plans(kind, plans):
    # 0.932 lies 2.6 standard errors below 0.95.
    assert coverage(kind, plans, hall, studies=1_000).covered >= 0.932


@pytest.mark.parametrize("plans", [10, 30])
def test_the_interval_covers_the_q_of_simulated_days(plans):
    covered, width = threshold_coverage(plans, studies=200)
    assert covered >= 0.91 and width < 0.6  # 0.91 lies 2.6 standard errors below 0.95.


@pytest.mark.slow
@pytest.mark.parametrize("excess", GAPS.values(), ids=GAPS)
def test_a_verdict_is_wrong_in_at_most_one_study_in_twenty(excess):
    assert verdict_error("network", excess, studies=300)[0] <= 0.05


def test_the_long_side_is_near_that_of_the_bootstrap_t():
    costs = pl.read_csv(CASES / "days.csv").pivot(
        "policy", index="replication", values="stage1_cost"
    )
    values = (costs["wqr"] - costs["es"]).to_numpy()[:100] * 1.0
    drawn = np.random.default_rng(1).choice(values, (10_000, 100))
    t = (drawn.mean(axis=1) - values.mean()) / drawn.std(axis=1, ddof=1)
    expected = -np.quantile(t, 0.025) * values.std(ddof=1)
    assert estimate(values).high - values.mean() == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("sizes", [(1, 1, 2, 2), (9, 1), (1, 2, 3, 20), (3, 3, 3)])
def test_unequal_plans_have_bell_and_mccaffreys_error(sizes):
    plans = np.repeat(np.arange(len(sizes)) * 7, sizes)
    values = np.random.default_rng(1).exponential(size=len(plans))
    found = residuals(values, plans)
    assert (found.standard_error, found.freedom) == pytest.approx(reference.cr2(values, plans))


@pytest.mark.parametrize("plans", [2, 3, 10, 30])
def test_every_interval_is_that_of_the_plans_means(plans):
    results = on_plans(synthetic({"es": (900, 2_000), "oracle": (900, 1_200)}, noise=50), plans, 99)
    es, oracle = (results.sample(p).reshape(-1, plans).mean(axis=0) for p in results.policies)
    own, extra = reference.interval(es), reference.interval(es - oracle)
    assert results.summary().select("total_low", "total_high").row(0) == pytest.approx(own)
    assert analysis.regret(results).select("low", "high").row(0) == pytest.approx(extra)
    assert results.differences().select(-pl.col("high"), -pl.col("low")).row(0) == pytest.approx(
        extra
    )
    band = analysis.plot_convergence(results, Figure().add_subplot()).collections[0]
    corners = band.get_paths()[-1].vertices
    assert np.unique(corners[corners[:, 0] == 30, 1]) == pytest.approx(own)
    costs = np.column_stack([results.sample(policy) for policy in results.policies])
    widest = max(abs(end - (es - oracle).mean()) for end in extra)
    assert achieved_precision(costs, None, results.plans) == pytest.approx(widest / costs.mean())


def test_one_plan_leaves_the_days_independent_unless_the_study_has_more():
    results = synthetic(noise=500)
    assert changed(results, crew_plan=0).differences().equals(results.differences())
    one_of_ten = changed(results, {"crew_plans": 10}, crew_plan=0)
    assert one_of_ten.differences()["low"].is_null().all()
    assert finding(one_of_ten).startswith("These 30 days on 1 crew plan cannot tell")
    assert "more crew plans" in finding(one_of_ten)


def test_the_policies_of_a_day_share_its_plan():
    with pytest.raises(InputError, match="replication 0: its policies ran on different crew plans"):
        changed(synthetic(), crew_plan=(pl.col("policy") == "es").cast(int))


def test_a_constant_lead_on_two_plans_is_not_believed():
    steady = synthetic(CLOSE)
    assert "more crew plans to show it: about 10" in finding(on_plans(steady, 2))
    assert finding(on_plans(steady, 10)).startswith("es is cheapest")


def test_the_crew_plans_named_mostly_show_a_real_lead_where_days_do_not():
    seen = on_plans(synthetic(CLOSE, noise=50), 10, 500, seed=7)
    named = re.search(r"more crew plans to show it: about (\d+), with (\d+) days", finding(seen))
    plans, days = map(int, named.groups())
    extra = (seen.sample("wqr") - seen.sample("es")).reshape(-1, 10).mean(axis=0)
    truth = {"es": (5_000, 5_000), "wqr": (5_000 + extra.mean(),) * 2}

    def power(plans, days):
        studies = (
            on_plans(synthetic(truth, days, 50, seed=s), plans, extra.std(ddof=1) / 2**0.5, s)
            for s in range(50)
        )
        return np.mean([not ranking(one).close for one in studies])

    assert power(plans, days) >= 0.6 > power(10, days)


def test_plans_that_do_not_differ_need_only_more_days():
    results = on_plans(synthetic({"es": (5_000,) * 2, "wqr": (5_100,) * 2}, noise=500, seed=3), 10)
    assert re.search(r"about \d+ more days would show it", finding(results))


@pytest.mark.parametrize("listed", [False, True])
def test_no_result_depends_on_the_order_of_rows_or_policies(listed):
    costs = {"mine": ABCOUDE["es"], "sqr": ABCOUDE["sqr"], "wqr": ABCOUDE["wqr"]}
    runs = on_plans(synthetic(costs, noise=500), 10, 100).runs
    runs = runs.vstack(runs.filter(policy="wqr").with_columns(policy=pl.lit("a twin")))
    names = (*costs, "a twin")
    one = Results(runs, StudyFacts("x", policies=names * listed))
    shuffled = runs.sample(fraction=1, shuffle=True, seed=1)
    other = Results(shuffled, replace(one.study, policies=names[::-1] * listed))
    assert (one.baseline, finding(one)) == (other.baseline, finding(other))
    assert one.baseline == "wqr"
    for table in (Results.summary, Results.thresholds):
        assert table(one).sort("policy").equals(table(other).sort("policy"))
    if listed:
        negated = (-pl.col(name) for name in ("difference", "high", "low"))
        rows = other.differences().select("baseline", "policy", *negated).rows()
        turned = {row[:2]: row[2:] for row in rows}
        assert {row[:2]: row[2:5] for row in one.differences().rows()} == turned
    else:
        assert text_report(one) == text_report(other) and one.paired.equals(other.paired)
