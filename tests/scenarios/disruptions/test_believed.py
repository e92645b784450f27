"""Policies are told the believed distribution, and days follow the true one."""

from dataclasses import replace

import pytest

import rescheduler
from scenarios import Disruption, Incidents, TwoPoint, Uniform
from scenarios.disruptions.blockages import idle_warning
from scenarios.disruptions.incidents import Incident
from sim import simulate
from tests.scenarios.toy import toy_day, toy_study

(BLOCKAGE,) = toy_study().disruptions


class Listening:
    name = "listening"

    def __init__(self):
        self.told = []

    def observe(self, blockages):
        self.told.append(blockages[0].duration)

    def reschedule(self, problem):
        return rescheduler.solve(problem)


def test_a_wrong_belief_reaches_the_policy_and_not_the_day():
    wrong = replace(BLOCKAGE, duration=Uniform(200, 200), believed=TwoPoint(120, 180, 0.25))
    day = simulate(toy_study(disruptions=(wrong,)), policy := Listening())
    assert day.duration == 200
    assert policy.told[0].cdf(120) == pytest.approx(0.75)
    assert [one.probability for one in day.stages[0].problem.outlook.weighted] == [0.25]


def test_the_belief_and_the_truth_are_swept_apart():
    believing = replace(BLOCKAGE, believed=TwoPoint(120, 180, 0.25))
    study = toy_study(disruptions=(believing,), sweep={"believed.p_long": [0.1], "p_long": [0.9]})
    (swept,) = study.at(0).disruptions
    assert (swept.believed.p_long, swept.duration.p_long) == (0.1, 0.9)


@pytest.mark.parametrize("minutes", [(100, 150, 200), (150,)])
def test_a_days_own_record_is_left_out_of_what_its_policy_knows(minutes):
    log = Incidents("log", tuple(Incident(540, n, (("c", "d"),), None, str(n)) for n in minutes))
    study = toy_study(disruptions=(Disruption.replaying(log, 120, 180),))
    for replication in range(len(minutes)):
        own = simulate(study, policy := Listening(), replication).duration
        chances = {n: policy.told[0].cdf(n) - policy.told[0].cdf(n - 1) for n in minutes}
        assert chances == pytest.approx({n: 0 if n == own else 0.5 for n in minutes})


def test_a_blockage_that_meets_no_train_is_named_with_the_time_that_was_probably_meant():
    assert idle_warning(BLOCKAGE, toy_day()) is None
    assert "meets no train" in (words := idle_warning(replace(BLOCKAGE, starts=120), toy_day()))
    assert "write" not in words
    late = replace(toy_day(), tasks=tuple(task.delayed(180) for task in toy_day().tasks))
    late = replace(late, stops={k: tuple(s.delayed(180) for s in v) for k, v in late.stops.items()})
    assert 'write "24:10"' in idle_warning(replace(BLOCKAGE, starts=10), late)
