import numpy as np
import pytest
from scipy.optimize import linprog

from rescheduler.columns import HOME, NO_TAXI, Columns
from rescheduler.master.linear import LinearMaster
from rescheduler.methods.watch import StoppedError

DUTIES = [1, 4, 5]
TASKS = np.array([True] * 4 + [False] + [True] * 7)
CANCEL_COSTS = np.linspace(40, 150, len(TASKS))


def random_columns(rng, each):
    def hops():
        held = np.sort(rng.choice(len(TASKS), 5, replace=False))
        return [*((t, NO_TAXI, 0, rng.random() < 0.8) for t in held), (HOME, NO_TAXI, 0, False)]

    duties = DUTIES * each
    return Columns.of(duties, rng.integers(50, 90, len(duties)), [hops() for _ in duties])


def by_highs(columns):
    covers = np.zeros((len(TASKS), len(columns)))
    covers[columns.tasks[columns.drives], columns.owners[columns.drives]] = 1
    rows = TASKS.sum()
    choices = np.equal.outer(DUTIES, columns.duties)
    return linprog(
        np.concatenate((columns.costs, CANCEL_COSTS[TASKS])),
        -np.hstack((covers[TASKS], np.eye(rows))),
        -np.ones(rows),
        np.hstack((choices, np.zeros((len(DUTIES), rows)))),
        np.ones(len(DUTIES)),
    ).fun


@pytest.mark.parametrize("seed", range(5))
def test_value_and_duals_are_optimal_as_columns_come_in(seed):
    rng = np.random.default_rng(seed)
    master = LinearMaster(random_columns(rng, 1), TASKS, CANCEL_COSTS)
    for _ in range(3):
        master.add(random_columns(rng, 4))
        optimum, columns = master.solve(), master.columns
        assert optimum.value == pytest.approx(by_highs(columns))
        assert optimum.multipliers.sum() + optimum.duty_duals.sum() == pytest.approx(optimum.value)
        excess = columns.reduced_costs(optimum.multipliers) - optimum.duty_duals[columns.duties]
        assert excess.min() > -1e-6
        assert excess @ optimum.shares == pytest.approx(0, abs=1e-6)
        assert np.bincount(columns.duties, optimum.shares)[DUTIES] == pytest.approx(1)


def test_tasks_may_get_their_rows_later():
    rng, early = np.random.default_rng(0), TASKS & (np.arange(len(TASKS)) < 6)
    master = LinearMaster(random_columns(rng, 4), early, CANCEL_COSTS)
    relaxed = master.solve()
    master.require(TASKS & ~early)
    master.add(random_columns(rng, 1))
    assert master.rows == len(DUTIES) + TASKS.sum()
    assert relaxed.value < master.solve().value == pytest.approx(by_highs(master.columns))


@pytest.mark.parametrize("seed", range(5))
def test_boxed_duals_prove_the_boxed_value(seed):
    columns = random_columns(np.random.default_rng(seed), 3)
    optimum = LinearMaster(columns, TASKS, CANCEL_COSTS).solve(CANCEL_COSTS / 8, CANCEL_COSTS / 4)
    reduced = columns.reduced_costs(optimum.multipliers)
    least = sum(reduced[columns.duties == duty].min() for duty in DUTIES)
    assert optimum.multipliers.sum() + least == pytest.approx(optimum.value)
    assert optimum.value < by_highs(columns)


def test_a_checkpoint_stops_glop_in_mid_solve():
    def stop():
        raise StoppedError

    rng, tasks = np.random.default_rng(0), np.ones(1500, np.bool_)
    hops = [[(t, NO_TAXI, 0, True) for t in set(held)] for held in rng.integers(0, 1500, (5000, 9))]
    columns = Columns.of(np.arange(5000) % 200, rng.integers(50, 90, 5000), hops)
    with pytest.raises(StoppedError):
        LinearMaster(columns, tasks, np.full(1500, 100.0), stop).solve()
