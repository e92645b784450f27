import numpy as np
import pytest

from analysis import Threshold, threshold
from analysis.threshold import cheapest_ranges, threshold_interval
from tests.analysis.synthetic import ABCOUDE, synthetic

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
        assert row == ("wqr", "es", "above", pytest.approx(1304 / 3353), None, None)


def test_es_is_the_baseline_wherever_it_stands():
    results = synthetic({"wqr": ABCOUDE["wqr"], "es": ABCOUDE["es"]})
    assert results.thresholds().select("policy", "baseline").rows() == [("wqr", "es")]


def test_the_interval_covers_the_true_q_at_about_the_stated_rate():
    rng = np.random.default_rng(1)
    intervals = [
        threshold_interval(rng.normal(100, 60, 12), rng.normal(-300, 250, 12)) for _ in range(120)
    ]
    assert 0.9 <= np.mean([low <= 0.25 <= high for low, high in intervals]) < 1
    assert np.median([high - low for low, high in intervals]) < 0.3


def test_one_long_day_gives_no_interval():
    assert threshold_interval(np.array([5.0, 6.0]), np.array([-9.0])) is None
