"""What a policy of one's own is told, and that it cannot change what the checker sees."""

from dataclasses import replace

import pytest

from scenarios import Uniform
from scenarios.study.sampling import drawn_day
from sim import simulate
from tests.scenarios.toy import toy_study
from tests.sim.policies import GiveUp

# The estimates are 120 and 150 minutes, and news comes 30 minutes before each ends.
DISRUPTION = replace(toy_study().disruptions[0], duration=Uniform(101, 200), steps=2)
STUDY = toy_study(disruptions=(DISRUPTION,))


class Observer(GiveUp):
    def __init__(self):
        self.seen = []

    def observe(self, blockages):
        self.seen += blockages


def observed(replication):
    day = simulate(STUDY, policy := Observer(), replication)
    return day.duration, policy.seen


def test_the_distribution_follows_the_news_and_not_the_truth():
    days = [k for k in range(20) if drawn_day(STUDY, k).blockages[0].minutes > 150]
    (truth, seen), (other_truth, other) = observed(days[0]), observed(days[1])
    assert truth != other_truth and seen[:2] == other[:2]
    first, second, last = seen
    assert [(one.announced_end, one.next_news) for one in seen] == [
        (660, 630),
        (690, 660),
        (540 + truth, None),
    ]
    assert first.duration.cdf(150) == pytest.approx(50 / 100)
    assert (second.duration.cdf(120), second.duration.cdf(150)) == pytest.approx((0, 30 / 80))
    assert (last.duration.cdf(truth - 1), last.duration.cdf(truth)) == (0, 1)


def test_a_policy_may_empty_the_tables_of_its_problem():
    class Untidy(GiveUp):
        def reschedule(self, problem):
            solution = super().reschedule(problem)
            for table in (problem.open_tasks, problem.timetable, problem.changes):
                table.clear()
            for scenario in problem.scenarios:
                scenario.changes.clear()
            return solution

    untidy, tidy = simulate(STUDY, Untidy(), 1), simulate(STUDY, GiveUp(), 1)
    assert untidy.cost == tidy.cost > 0
    assert [stage.problem for stage in untidy.stages] == [stage.problem for stage in tidy.stages]
