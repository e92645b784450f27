"""The cache of decisions: what counts as the same problem, and what is dropped."""

import gc
from copy import deepcopy
from dataclasses import replace
from random import Random

import rescheduler
from rescheduler import Drive, Ride, Settings
from sim import simulate
from sim.model.simulator import Simulator
from sim.policies import as_policy
from sim.policies.decisions import DecisionCache
from tests.scenarios.toy import toy_study
from tests.sim.policies import GiveUp, TaxiOnward


def test_a_key_follows_the_content():
    problem = simulate(toy_study(), GiveUp()).stages[0].problem
    duty, *others = sorted(problem.duties, key=lambda duty: not duty.legs)
    problem = replace(problem, duties=(duty, *others))
    ridden = tuple(Ride(leg.task) if type(leg) is Drive else leg for leg in duty.legs)
    changes = [
        {"now": 1},
        {"tie_seed": 1},
        {"tasks": (problem.tasks[0].delayed(1), *problem.tasks[1:])},
        {"duties": (replace(duty, legs=ridden), *others)},
        {"duties": (replace(duty, licences=frozenset("ab")), *others)},
        {"stations": problem.stations[1:]},
        {"taxis": problem.taxis[1:]},
        {"changes": {}},
        {"outlook": None},
        {"rules": replace(problem.rules, min_break=1)},
        {"costs": replace(problem.costs, taxi=1)},
    ]
    of = DecisionCache().key
    keys = [of(replace(problem, **change), "es", Settings()) for change in [{}, *changes]]
    keys += [of(problem, "wqr", Settings()), of(problem, "es", Settings(r=1))]
    assert len(set(keys)) == len(keys)
    assert of(deepcopy(problem), "es", Settings(threads=2)) == keys[0]


def test_identical_problems_are_solved_once_unless_the_cache_is_off(monkeypatch):
    solved = []

    def solve(problem, policy, settings):
        assert not gc.isenabled()
        solved.append(problem.now)
        return TaxiOnward().reschedule(problem)

    def costs(cache):
        solved.clear()
        simulator = Simulator(toy_study(vary_ties=False), cache)
        days = [simulator.simulate("es", replication) for replication in range(8)]
        return [day.cost for day in days], sum(len(day.stages) for day in days)

    monkeypatch.setattr(rescheduler, "solve", solve)
    uncached, stages = costs(DecisionCache(0))
    assert len(solved) == stages > 8
    assert costs(DecisionCache())[0] == uncached and solved == [540, 630]


def test_a_full_cache_drops_the_least_recently_used(monkeypatch):
    stage, solved = simulate(toy_study(), GiveUp()).stages[0], []

    def solve(problem, policy, settings):
        solved.append(problem.tie_seed)
        return replace(stage.result, policy=Random(1).randbytes(100_000))

    monkeypatch.setattr(rescheduler, "solve", solve)
    room_for_two, policy = DecisionCache(250_000), as_policy("es", toy_study())
    for seed in (1, 2, 1, 3, 1, 2):
        room_for_two.decide(policy, replace(stage.problem, tie_seed=seed))
    assert solved == [1, 2, 3, 2]


def test_keys_stay_distinct_when_the_cache_forgets_its_rows(monkeypatch):
    monkeypatch.setattr("sim.policies.decisions._MOST_ROWS", 0)
    problem, of = simulate(toy_study(), GiveUp()).stages[0].problem, DecisionCache().key
    tables = [tuple(task.delayed(minutes) for task in problem.tasks) for minutes in range(3)]
    assert len({of(replace(problem, tasks=tasks), "es", Settings()) for tasks in tables}) == 3
