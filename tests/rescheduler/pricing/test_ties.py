"""The seed breaks ties, and the order of a problem's lists never does."""

from dataclasses import replace
from random import Random

import pytest

from rescheduler import InputError, Settings, read_problem, solve, write_problem
from tests.rescheduler.random_problems import random_problem
from tests.rescheduler.test_solver import METHODS, small


def shuffled(problem, random):
    def mixed(items):
        return tuple(random.sample(list(items), len(items)))

    outlook = problem.outlook and replace(
        problem.outlook,
        scenarios=mixed(
            [replace(one, changes=dict(mixed(one.changes.items()))) for one in problem.scenarios]
        ),
    )
    lists = {n: mixed(getattr(problem, n)) for n in ("stations", "tasks", "duties", "taxis")}
    return replace(problem, **lists, changes=dict(mixed(problem.changes.items())), outlook=outlook)


VARIANTS = [
    *((policy, {"method": method}) for method in METHODS for policy in ("es", "sqr")),
    ("hedge", {}),
    ("wqr", {"retime": "iner"}),
]


@pytest.mark.slow
@pytest.mark.parametrize(("policy", "settings"), VARIANTS, ids=str)
def test_a_shuffled_problem_gets_the_same_schedule(policy, settings):
    problems = [small("s08"), *(random_problem(seed, seed % 3 == 0) for seed in range(12))]
    for seed, problem in enumerate(problems):
        one, other = (
            solve(version, policy, Settings(**settings, seed=seed))
            for version in (problem, shuffled(problem, Random(seed)))
        )
        assert one.solution == other.solution
        assert one.figures() | {"solver_seconds": 0} == other.figures() | {"solver_seconds": 0}


def test_seeds_choose_among_equally_good_schedules(tmp_path):
    problem = small("s01")
    twins = [replace(d, id=f"{d.id} {n}") for d in problem.duties if d.reserve for n in range(3)]
    problem = replace(problem, duties=(*problem.duties, *twins))
    results = [solve(problem, "es", Settings(method="full", seed=seed)) for seed in range(6)]
    assert len({result.cost for result in results}) == 1
    assert any(result.solution != results[0].solution for result in results)
    write_problem(replace(problem, tie_seed=3), tmp_path / "problem.json")
    again = solve(read_problem(tmp_path / "problem.json"), "es", Settings(method="full", seed=2))
    assert again.solution == results[5].solution


@pytest.mark.parametrize("seed", [-1, 0.5, "1", 2**63])
def test_a_seed_is_a_whole_number(seed):
    with pytest.raises(InputError, match="seed"):
        Settings(seed=seed)
