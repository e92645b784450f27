"""The completion bounds under ``max_driving`` save work, and never hide the best column."""

import random
from functools import cache

import numpy as np
import pytest

from rescheduler import Duty, Problem, Rules, Station, Task
from rescheduler.pricing import workspace
from tests.rescheduler.brute_force import driven
from tests.rescheduler.pricing.test_pricing import KERNELS, NO_LIMIT, new_pricer, priced

LIMIT = 150


def knapsack(seed, count=60):
    """One driver may take any of the tasks, as long as their minutes fit the limit."""
    rng = random.Random(seed)
    minutes = {str(number): rng.randint(5, 25) for number in range(count)}
    tasks = [Task(n, n, "A", "A", 40 * int(n), 40 * int(n) + m) for n, m in minutes.items()]
    rules = Rules(max_driving=LIMIT, max_stretch=10_000, min_break=1_000)
    duty = Duty("D", "A", 0, 40 * count, ())
    duals = {name: 51 + 100 * length + 300 * rng.random() for name, length in minutes.items()}
    return Problem(0, (Station("A", False),), tuple(tasks), (duty,), rules=rules), minutes, duals


def least_reduced_cost(minutes, duals):
    @cache
    def gain(number, left):
        if (name := str(number)) not in minutes:
            return 0
        fits = minutes[name] <= left
        taken = duals[name] - 51 + gain(number + 1, left - minutes[name]) if fits else 0
        return max(taken, gain(number + 1, left))

    return 400 - 1 - gain(0, LIMIT)  # The first task has no transfer before it.


@pytest.mark.parametrize("pricing", KERNELS)
@pytest.mark.parametrize("cells", [workspace.DRIVING_CELLS, 2_000, 0])
def test_the_best_column_is_found_however_coarse_the_steps(pricing, cells, monkeypatch):
    monkeypatch.setattr(workspace, "DRIVING_CELLS", cells)
    for seed in range(3):
        problem, minutes, duals = knapsack(seed, 30)
        terms = duals, set(duals), set()
        (columns,) = priced(new_pricer(problem, "es", pricing), terms, [NO_LIMIT])
        least = min(cost - sum(map(duals.get, driven(legs))) for cost, legs in columns)
        assert least == pytest.approx(least_reduced_cost(minutes, duals))


def test_the_bounds_spare_most_labels(monkeypatch):
    problem, _, duals = knapsack(0)
    counts = []
    for cells in (workspace.DRIVING_CELLS, 0):
        monkeypatch.setattr(workspace, "DRIVING_CELLS", cells)
        priced(pricer := new_pricer(problem, "es"), (duals, set(duals), set()), [NO_LIMIT])
        counts.append(np.sum(pricer.memory[0][1].usage["labels"]))
    assert 20 * counts[0] < counts[1]
