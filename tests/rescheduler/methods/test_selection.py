"""What the default finds beyond the thesis's core, and the bound from branching."""

from dataclasses import replace

import numpy as np
import pytest

from rescheduler import Drive, Duty, Problem, Ride, Settings, Station, Task, solve
from rescheduler.formulations.covering import Core
from rescheduler.methods.exploration import Exploration
from rescheduler.methods.full import branch_on_changed_duties
from rescheduler.methods.incumbent import Incumbent
from tests.rescheduler.brute_force import BruteForce, random_cases
from tests.rescheduler.models import model_of
from tests.rescheduler.test_solver import OPTIMA, small

STATIONS = tuple(Station(name, True) for name in "ABC")


def tasks(**trains):
    return tuple(Task(name, name, *route, *times) for name, (route, *times) in trains.items())


def duty(name, base, *driven, **more):
    return Duty(name, base, 0, 300, tuple(map(Drive, driven)), **more)


def both(problem):
    return [solve(problem, "es", Settings(selection=how, r=0)) for how in ("duals", "thesis")]


def test_a_core_duty_rides_a_train_of_a_duty_outside_the_core():
    trains = tasks(
        lost=("AB", 10, 20),
        back=("BA", 100, 110),
        by=("AC", 10, 20),
        on=("CB", 40, 50),
        home=("BA", 200, 210),
    )
    duties = duty("P", "A", "lost", "back"), duty("Q", "A", "by", "on", "home")
    problem = Problem(0, STATIONS, trains, duties, changes={"lost": None})
    default, thesis = both(problem)
    assert default.solution.completions == {"P": (Ride("by"), Ride("on"), Drive("back"))}
    assert default.cost == BruteForce(problem).optimum("es")[0] < thesis.cost


def test_the_duals_bring_in_a_duty_that_saves_a_cancellation():
    trains = tasks(lost=("AB", 10, 20), spare=("BB", 100, 110), own=("BB", 10, 20))
    duties = duty("P", "A", "lost", "spare"), duty("Q", "B", "own")
    problem = Problem(0, STATIONS, trains, duties, changes={"lost": None})
    default, thesis = both(problem)
    assert (default.cost, default.statistics["entered_duties"]) == (
        BruteForce(problem).optimum("es")[0],
        1,
    )
    assert thesis.solution.cancelled == {"spare"} and default.cost < default.core_bound


def bounds_of(problem):
    """The bound of the whole relaxation, and that after branching."""
    model = model_of(problem)
    incumbent = Incumbent(model)
    core = Core.of(incumbent.schedule, np.arange(len(problem.duties)))
    whole = Exploration(model, incumbent, incumbent.schedule, core).relax(incumbent.prove)
    before = incumbent.lower_bound
    branch_on_changed_duties(whole)
    return before, incumbent.lower_bound


def test_branching_never_lifts_the_bound_above_the_optimum():
    cases = [(b.problem, b.optimum("es")[0]) for b in random_cases(40).values()]
    cases += [(small(case), int(row["es"])) for case, row in OPTIMA.items()]
    for problem, optimum in cases:
        if problem.costs.changed_duty:
            assert (bounds_of(problem)[1] or 0) <= optimum


def test_branching_closes_the_gap_of_three_halves():
    """Each reserve may drive two of three tasks, so that half of each would do."""
    trains = tasks(x=("AA", 10, 20), y=("AA", 40, 50), z=("AA", 70, 80))
    trains = tuple(replace(task, requires=frozenset(task.id)) for task in trains)
    reserves = tuple(
        duty(two, "A", licences=frozenset(two), reserve=True) for two in ("xy", "yz", "xz")
    )
    problem = Problem(0, STATIONS, trains, reserves)
    before, after = bounds_of(problem)
    assert before == pytest.approx(1.5 * 501, abs=3)
    assert after == pytest.approx(BruteForce(problem).optimum("es")[0], abs=5)


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["es", "wqr", "sqr"])
def test_both_selections_come_near_the_optima_of_the_small_cases(policy):
    for how in ("duals", "thesis"):
        costs = [solve(small(case), policy, Settings(selection=how)).cost for case in OPTIMA]
        above = np.array(costs) / [max(1, int(row[policy])) for row in OPTIMA.values()]
        assert above.min() >= 1 == np.median(above)
