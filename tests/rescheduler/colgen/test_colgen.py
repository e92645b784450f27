"""The engine, with each master, against HiGHS and brute force."""

from dataclasses import replace
from itertools import product
from statistics import mean

import numpy as np
import pytest
from scipy.optimize import linprog

from rescheduler import Settings, check, solve
from rescheduler.colgen.aggregation import AggregatedMaster
from rescheduler.colgen.columns import HOME, NO_TAXI, Columns, below
from rescheduler.colgen.heuristics import Dive
from rescheduler.colgen.loop import ColumnGeneration
from rescheduler.colgen.lp import LinearMaster, LinearProgram
from rescheduler.colgen.master import Formulation, Rows
from rescheduler.colgen.mip import IntegerProgram
from rescheduler.colgen.params import DiveParams
from rescheduler.common.names import POLICIES
from rescheduler.formulations.covering import Core
from rescheduler.methods.hbnp import BOXES, planned_clusters
from rescheduler.methods.incumbent import StoppedError
from tests.rescheduler.brute_force import random_cases
from tests.rescheduler.models import model_of
from tests.rescheduler.test_solver import OPTIMA, small

DUTIES, EACH, ROWS = [1, 4, 5], 9, 12
each_master = pytest.mark.parametrize("master", ["volume", "linear"])


def random_columns(rng):
    def hops(count):
        held = np.sort(rng.choice(ROWS, count, replace=False))
        return [*((t, NO_TAXI, 0, rng.random() < 0.8) for t in held), (HOME, NO_TAXI, 0, False)]

    costs = [0, 0, 0, *rng.integers(50, 90, 3 * (EACH - 1))]
    return Columns.of(DUTIES * EACH, costs, [hops(5 * bool(cost)) for cost in costs])


def random_formulation(seed):
    """Covering rows, one that is not in the master, a packing row, and one that asks for two."""
    columns, rows = (
        random_columns(np.random.default_rng(seed)),
        Rows.covering(np.linspace(40, 150, ROWS)),
    )
    rows.ceiling[[4, 7]], rows.floor[7], rows.demand[0] = 0, -500, 2
    price = lambda *arguments: below(columns, *arguments)  # noqa: E731
    return Formulation(rows, price, 20, lambda: None, offset=7), columns


def root_of(master, formulation, columns, duals, sizes=None, partition=None):
    if master == "volume":
        return ColumnGeneration.lagrangian(formulation, columns, duals)
    arguments = columns, formulation, [] if sizes is None else sizes
    made = AggregatedMaster(*arguments, partition) if partition else LinearMaster(*arguments)
    return ColumnGeneration(formulation, made, duals, BOXES)


def converged(root, precision):
    for _ in range(1000):
        root.optimise()
        root.generate()
        if root.converged(precision):
            return root
    pytest.fail(f"no convergence between {root.bound} and {root.value}")


def by_highs(rows, columns):
    covers, eye = np.zeros((ROWS, len(columns))), np.eye(ROWS)
    covers[columns.tasks[columns.drives], columns.owners[columns.drives]] = 1
    choices = np.hstack((np.equal.outer(DUTIES, columns.duties), np.zeros((3, 2 * ROWS))))
    matrix = np.vstack((np.hstack((covers, eye, -eye)), choices))
    costs = np.concatenate((columns.costs, rows.ceiling, -rows.floor))
    return linprog(costs, A_eq=matrix, b_eq=np.append(rows.demand, [1, 1, 1])).fun


def every_choice(columns):
    own = [np.flatnonzero(columns.duties == duty) for duty in DUTIES]
    return [columns[np.array(choice)] for choice in product(*own)]


@pytest.mark.slow
@each_master
@pytest.mark.parametrize("seed", range(5))
def test_generation_reaches_the_linear_optimum_from_below(master, seed):
    formulation, columns = random_formulation(seed)
    root = converged(
        root_of(master, formulation, columns[columns.costs == 0], np.zeros(ROWS)), 1e-4
    )
    optimum = 7 + by_highs(formulation.rows, columns)
    assert 0.995 * optimum <= root.bound <= optimum + 1e-6


@each_master
def test_a_dive_states_true_costs_and_mostly_finds_the_best_choice(master):
    gaps = []
    for seed in range(8):
        (formulation, columns), found = random_formulation(seed), []
        root = root_of(master, formulation, columns[columns.costs == 0], np.zeros(ROWS))
        dive = Dive(root, np.inf, DiveParams(branches=3, backtracks=4), found.append)
        dive.relax()
        dive.descend()
        best = 7 + min(map(formulation.rows.cost, every_choice(columns)))
        assert sorted(found[-1].duties) == DUTIES
        assert dive.bound - 1e-6 <= best <= dive.cost + 1e-6
        assert dive.cost == pytest.approx(7 + formulation.rows.cost(found[-1]))
        gaps.append(dive.cost / best - 1)
    assert np.median(gaps) < 1e-9


@pytest.mark.parametrize("seed", range(5))
def test_the_integer_program_finds_the_best_choice(seed):
    formulation, columns = random_formulation(seed)
    rows = replace(formulation.rows, demand=np.ones(ROWS))
    choice = IntegerProgram(
        replace(formulation, rows=rows), columns[columns.costs == 0], columns
    ).solve(1)
    packed = [one for one in every_choice(columns) if one.cover(ROWS)[7] <= 1]
    assert choice.proven and rows.cost(choice.columns) == pytest.approx(min(map(rows.cost, packed)))


def whole_root(master, problem, policy, sizes=None):
    """The relaxation of the whole problem, with no estimate of its duals to start from."""
    model = model_of(problem, policy)
    core = Core.of(model.start, np.arange(len(problem.duties)))
    partition = planned_clusters(model.tables) if master == "aggregated" else None
    formulation, columns = model.formulation(model.start, core), model.unpriced_columns(core.duties)
    root = root_of(master, formulation, columns, model.duals, sizes, partition)
    return converged(root, 1e-3 if master == "volume" else 0)


@pytest.mark.slow
@pytest.mark.parametrize("policy", POLICIES)
def test_all_masters_reach_the_same_root_and_aggregation_with_fewer_rows(policy):
    for case in list(OPTIMA)[POLICIES.index(policy) :: 3]:
        rows, fewer = [], []
        plain = whole_root("linear", small(case), policy, rows)
        aggregated = whole_root("aggregated", small(case), policy, fewer)
        assert aggregated.value == pytest.approx(plain.value, abs=2e-3)
        assert 0.97 * plain.value <= whole_root("volume", small(case), policy).bound <= plain.value
        assert mean(fewer) < mean(rows)


@pytest.mark.parametrize("master", ["volume", "linear", "aggregated"])
def test_the_root_never_lies_above_the_optimum_and_mostly_on_it(master):
    cases = random_cases(15).values()
    gaps = [
        brute.optimum("es")[0] - whole_root(master, brute.problem, "es").bound for brute in cases
    ]
    assert min(gaps) > -1e-6
    assert np.median(gaps) < 0.01


@pytest.mark.parametrize("method", ["hbnp", "dca"])
@pytest.mark.parametrize("every", [1, 3])
def test_a_solve_goes_on_where_glop_finds_no_optimum(method, every, monkeypatch):
    calls, real = [], LinearProgram.solve

    def failing(self, *arguments):
        calls.append(self)
        return real(self, *arguments) if len(calls) % every else None

    monkeypatch.setattr(LinearProgram, "solve", failing)
    result = solve(small("s01"), "es", Settings(method=method))
    assert len(calls) >= every and check(small("s01"), result.solution).legal
    assert result.cost == int(OPTIMA["s01"]["es"])


def test_a_checkpoint_stops_glop_in_mid_solve():
    def stop():
        raise StoppedError

    rng, ones = np.random.default_rng(0), np.ones(1500)
    hops = [[(t, NO_TAXI, 0, True) for t in set(held)] for held in rng.integers(0, 1500, (5000, 9))]
    columns = Columns.of(np.arange(5000) % 200, rng.integers(50, 90, 5000), hops)
    with pytest.raises(StoppedError):
        LinearProgram(columns, ones, ones > 0).solve(0 * ones, 100 * ones, stop)
