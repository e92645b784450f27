"""A few of the benchmark's random days, on the toy railway."""

from collections import Counter

from benchmarks.blockages import COUNTED, simulate_one
from scenarios.study.policies import POLICY_NAMES
from tests.scenarios.toy import toy_day


def test_days_with_every_source_of_chance_pass_the_audit():
    days = [simulate_one(toy_day(), 1, number) for number in range(12)]
    assert [day.failure for day in days] == [None] * 12
    assert {day.policy for day in days} == set(POLICY_NAMES)
    assert set(sum((day.events for day in days), Counter())) >= set(COUNTED[:5])
    assert any(day.events["blocked"] > 1 for day in days)
    assert any(day.events["estimate"] > 2 * day.events["blocked"] for day in days)
    assert simulate_one(toy_day(), 1, 3).events == days[3].events
