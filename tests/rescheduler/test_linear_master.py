import numpy as np
import pytest
from scipy.optimize import linprog

from rescheduler.columns import HOME, NO_TAXI, Columns
from rescheduler.master.linear import LinearMaster

DUTIES = [1, 4, 5]
TASKS = np.array([True] * 4 + [False] + [True] * 7)
CANCEL_COSTS = np.linspace(40, 150, len(TASKS))


def random_columns(rng, each):
    def hops():
        held = np.sort(rng.choice(len(TASKS), 5, replace=False))
        return [*((t, NO_TAXI, 0, rng.random() < 0.8) for t in held), (HOME, NO_TAXI, 0, False)]

    duties = DUTIES * each
    return Columns.of(duties, rng.integers(50, 90, len(duties)), [hops() for _ in duties])


def by_highs(columns, fixed=()):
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
        [(int(number in fixed), None) for number in range(len(columns) + rows)],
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


def test_a_column_is_taken_while_it_is_fixed():
    master = LinearMaster(random_columns(np.random.default_rng(0), 8), TASKS, CANCEL_COSTS)
    free = master.solve()
    unused = np.flatnonzero(free.shares == 0)[:1]
    master.fix(unused)
    fixed = master.solve()
    assert fixed.shares[unused] == pytest.approx(1)
    assert free.value < fixed.value == pytest.approx(by_highs(master.columns, unused))
    master.unfix(unused)
    assert master.solve().value == pytest.approx(free.value)
