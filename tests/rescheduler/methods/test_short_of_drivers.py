"""The further search where drivers are short, and that other problems are spared it."""

from dataclasses import replace

import numpy as np
import pytest

from rescheduler import Drive, Duty, Problem, Settings, Station, Task, solve
from rescheduler.formulations.covering import Core
from rescheduler.methods import cgdds, full
from rescheduler.methods.chains import covering_chain
from rescheduler.methods.incumbent import Incumbent
from scenarios.benchmark import Benchmark
from tests.rescheduler.brute_force import random_cases
from tests.rescheduler.models import model_of


def relay(links, spare=True):
    """Each driver can take the task before their own, so all must move up to cover the first."""
    names = [f"t{number}" for number in range(links + 1)]
    tasks = [Task(name, name, "A", "A", 10, 20, frozenset({name})) for name in names]
    duties = [
        Duty(f"D{n}", "A", 0, 300, (Drive(names[n + 1]),), licences=frozenset(names[n : n + 2]))
        for n in range(links)
    ]
    idle = Duty("idle", "A", 0, 300, (), licences=frozenset(names[-1:]))
    return Problem(0, (Station("A", True),), tuple(tasks), (*duties, *[idle] * spare))


def test_a_chain_hands_each_task_on_to_the_next_duty():
    model = model_of(relay(4))
    chain = covering_chain(model, model.start)
    assert len(chain) == 5
    assert model.start.with_columns(chain).cost == 5 * 450


def test_there_is_no_chain_without_a_driver_to_end_it():
    model = model_of(relay(4, spare=False))
    assert not len(covering_chain(model, model.start))


def test_there_is_no_chain_while_nobody_is_on_duty():
    problem = relay(0)
    model = model_of(replace(problem, duties=(replace(problem.duties[0], starts=200),)))
    assert not len(covering_chain(model, model.start))


def test_scaled_and_polished_duals_never_prove_more_than_the_optimum():
    for brute in random_cases(40).values():
        incumbent = Incumbent(model := model_of(brute.problem))
        core = Core.of(incumbent.schedule, np.arange(len(brute.problem.duties)))
        full._polished(full._whole(model, incumbent, core).relax(incumbent.prove))
        assert (incumbent.lower_bound or 0) <= brute.optimum("es")[0]


@pytest.mark.slow
def test_only_a_problem_without_a_spare_reserve_gets_the_further_selection(monkeypatch):
    cases, restarts, restart = Benchmark(), [], cgdds.restart
    monkeypatch.setattr(cgdds, "restart", lambda *given: restarts.append(restart(*given)))
    solve(cases.problem("franeker"), "es", Settings(threads=1))
    assert not restarts
    problem = cases.problem(name := "franeker-no-reserves")
    assert solve(problem, "es", Settings(threads=1)).cost <= 1.01 * cases.record(name, problem).cost
