import re
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from analysis import Results, StudyFacts, Threshold, text_report, threshold
from analysis.threshold import Difference, cheapest_ranges
from tests.analysis import reference
from tests.analysis.synthetic import ABCOUDE, changed, on_plans, synthetic

# Table 6.5 of Potthoff (2010): es and wqr on a short and a long day, and the q that follows.
THESIS = {
    "Ac_C": ((27_760, 37_837), (29_064, 35_788), 0.389),
    "Bl_A": ((10_586, 14_248), (10_989, 14_599), None),
    "Bl_B": ((9_439, 15_159), (9_789, 13_748), 0.199),
    "Ht_A": ((38_050, 49_243), (38_300, 47_483), 0.124),
    "Ztm_A": ((11_596, 17_618), (11_842, 17_311), 0.445),
}


@pytest.mark.parametrize("case", THESIS)
def test_the_thresholds_of_the_thesis(case):
    es, wqr, q = THESIS[case]
    found = threshold(es, wqr)
    assert (found.pays, found.q and round(found.q, 3)) == ("above" if q else "never", q)


@pytest.mark.parametrize(
    ("policy", "expected"),
    [
        ((150, 350), Threshold("above", 0.25)),
        ((50, 650), Threshold("below", 0.25)),
        ((90, 490), Threshold("always")),
        ((100, 490), Threshold("always")),
        ((110, 510), Threshold("never")),
        ((110, 500), Threshold("never")),
        ((100, 500), Threshold("equal")),
    ],
)
def test_each_way_two_lines_can_lie(policy, expected):
    assert threshold((100, 500), policy) == expected


def test_the_cheapest_ranges_agree_with_trying_each_probability():
    rng = np.random.default_rng(1)
    for _ in range(50):
        costs = {name: tuple(rng.random(2)) for name in "abcde"}
        ranges = cheapest_ranges(costs)
        for p in rng.random(20):
            best = min(costs, key=lambda name: (1 - p) * costs[name][0] + p * costs[name][1])
            assert [name for low, high, name in ranges if low <= p < high] == [best]


def test_two_point_runs_give_q_exactly_whichever_days_were_drawn():
    for seed in (1, 2):
        row = synthetic(days=7, seed=seed).thresholds().row(0)
        assert row == ("wqr", "es", "above", pytest.approx(1304 / 3353), None, None, "exact")


def test_es_is_the_baseline_wherever_it_stands():
    results = synthetic({"wqr": ABCOUDE["wqr"], "es": ABCOUDE["es"]})
    assert results.thresholds().select("policy", "baseline").rows() == [("wqr", "es")]


def threshold_interval(short, long):
    """From days that each give one outcome."""
    values, is_long = np.append(short, long), np.arange(len(short) + len(long)) >= len(short)
    return Difference(values, values, ~is_long, is_long).undecided()


def test_the_interval_covers_the_true_q_at_about_the_stated_rate():
    rng = np.random.default_rng(1)
    intervals = [
        threshold_interval(rng.normal(100, 60, 12), rng.normal(-300, 250, 12)) for _ in range(120)
    ]
    assert 0.9 <= np.mean([low <= 0.25 <= high for low, high in intervals]) < 1
    assert np.median([high - low for low, high in intervals]) < 0.3


def test_one_long_day_gives_no_interval():
    assert threshold_interval(np.array([5.0, 6.0]), np.array([-9.0])) is None


ONE_BLOCKAGE = {"disruptions": [{}]}


@pytest.mark.parametrize("plans", [30, 10])
def test_long_days_alone_give_q_and_the_probabilities_whose_interval_holds_zero(plans):
    results = changed(on_plans(synthetic(noise=500, p_long=1), plans, 200), ONE_BLOCKAGE)
    short, long = (
        (results.sample("wqr", column) - results.sample("es", column)).reshape(-1, plans).mean(0)
        for column in ("stage1_cost", "total_cost")
    )
    q, low, high = results.thresholds().select("q", "low", "high").row(0)
    assert q == pytest.approx(short.mean() / (short.mean() - long.mean()))
    for side, p in enumerate((low, high)):  # The intervals of the three pairs hold together.
        ends = reference.interval((1 - p) * short + p * long, 1 - 0.05 / 3)
        assert ends[side] == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize(
    ("settings", "paired"),
    [
        (ONE_BLOCKAGE, True),
        ({"seed": 1}, True),
        (ONE_BLOCKAGE | {"train_delays": {"probability": 0}}, True),
        (ONE_BLOCKAGE | {"train_delays": {"probability": 0.1}}, False),
        (ONE_BLOCKAGE | {"sweep": {"values": {"train_delays.probability": [0, 1]}}}, False),
    ],
)
def test_the_first_stage_is_the_short_day_unless_trains_run_late(settings, paired):
    results = changed(synthetic(noise=500), settings)
    days = results.runs.filter(pl.col("policy") == "wqr", paired | ~pl.col("long"))
    assert results.scenario_costs["wqr"][0] == pytest.approx(days["stage1_cost"].mean())


def test_a_bare_table_is_paired_only_if_its_short_days_cost_nothing_later():
    late = changed(synthetic(noise=500), total_cost=pl.col("total_cost") + 9)
    short = late.runs.filter(policy="es", long=False)["total_cost"].mean()
    assert late.scenario_costs["es"][0] == pytest.approx(short)
    assert Results(synthetic(noise=500, p_long=1).runs, StudyFacts("x")).thresholds().is_empty()


@pytest.mark.parametrize("name", ["oracle", "unknown"])
def test_a_first_stage_that_knows_the_duration_is_no_short_day(name):
    seer = pl.when(policy=name).then("total_cost").otherwise("stage1_cost")
    results = changed(synthetic({"es": (100, 500), name: (100, 300)}), stage1_cost=seer)
    assert results.scenario_costs[name] == (100, 300)
    only_long = Results(results.runs.filter("long"), replace(results.study, p_long=1))
    assert only_long.scenario_costs == {"es": (100, 500)}


@pytest.mark.parametrize(
    ("wqr", "undecided", "words"),
    [
        (
            (5_100, 8_000),
            True,
            r"cannot tell which is cheaper at a probability from 0\.000 to 0\.\d+; about \d+ more",
        ),
        ((4_900, 4_000), True, r"less than es on both.*would tell whether the lines cross"),
        ((7_000, 9_000), False, r"more than es on both.*excludes zero, whatever the"),
        ((6_000, 5_000), True, r"above q = 0\.\d+\..*more days would halve that range"),
    ],
)
def test_sampled_lines_claim_only_what_the_runs_show(wqr, undecided, words):
    results = synthetic({"es": (5_000, 6_000), "wqr": wqr}, noise=500, seed=3)
    text = " ".join(text_report(results).split())
    assert re.search(words, text)
    assert not re.search("exact|always|at any probability|at no probability", text)
    assert (results.thresholds()["low"][0] is not None) == undecided
