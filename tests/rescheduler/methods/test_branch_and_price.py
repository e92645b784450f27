"""Branch and price, constraint aggregation and the sizes of the core."""

from pathlib import Path

import numpy as np
import pytest

from rescheduler import InputError, Settings, check, read_problem, solve
from rescheduler.colgen.aggregation import Partition
from rescheduler.colgen.columns import HOME, NO_TAXI, Columns
from rescheduler.common.compiled import NONE
from rescheduler.common.names import POLICIES
from rescheduler.formulations.covering import initial_duties
from rescheduler.pricing.tables import Tables
from tests.rescheduler.random_problems import random_problem

SMALL = [
    read_problem(path)
    for path in sorted((Path(__file__).parents[2] / "cases" / "small").glob("s??.json"))
]
NATIONAL = Path(__file__).parents[4] / "shared" / "cases" / "national" / "Bl_A.json.gz"
SIZES = ("small", "medium", "large")
CHAINS = Partition(np.array([NONE, 0, 1, NONE, 3, NONE]))
"""The clusters 0-1-2, 3-4 and 5."""


def driving(*task_lists):
    home = (HOME, NO_TAXI, 0, False)
    hops = [[*((task, NO_TAXI, 0, True) for task in tasks), home] for tasks in task_lists]
    return Columns.of([0] * len(hops), [0] * len(hops), hops)


def test_results_hold_the_size_of_each_master():
    plain, aggregated = (
        solve(SMALL[0], "es", Settings(method=method)).statistics for method in ("hbnp", "dca")
    )
    assert plain["master_rows"][0] == plain["core_duties"] + plain["core_tasks"]
    assert plain["core_duties"] < aggregated["master_rows"][0] < plain["master_rows"][0]


def test_incompatibility_is_the_number_of_further_clusters():
    for subset in range(64):
        tasks = [task for task in range(6) if subset >> task & 1]
        cuts = sum((one in tasks) != (one + 1 in tasks) for one in (0, 1, 3))
        finer = CHAINS.split_for(column := driving(tasks))
        assert CHAINS.incompatibility(column) == [cuts]
        assert (finer.incompatibility(column), finer.firsts.sum()) == ([0], 3 + cuts)


def test_disaggregation_prices_out_the_columns_that_it_can():
    # The first two cannot both lose: they split one cluster's dual between them.
    columns, room = driving([0], [1, 2], [2, 3]), np.full(6, 10.0)
    reduced = np.array([-4.0, -1.0, -3.0])
    shifts = CHAINS.shifts(columns, reduced, room, room)
    assert CHAINS.totals(shifts) == pytest.approx(0)
    assert (abs(shifts) <= room).all()
    assert list(reduced + columns.reduced_costs(shifts) > -1e-9) == [True, False, True]


def test_larger_cores_contain_smaller_ones():
    for problem in (*SMALL, *map(random_problem, range(20))):
        small, medium, large = (set(initial_duties(Tables(problem), s)) for s in SIZES)
        assert small <= medium <= large


@pytest.mark.skipif(not NATIONAL.exists(), reason="needs the national cases")
def test_national_cores_grow_with_their_size():
    problem = read_problem(NATIONAL)
    small, medium, large = (set(initial_duties(Tables(problem), s)) for s in SIZES)
    assert small < medium < large < set(range(len(problem.duties)))


@pytest.mark.parametrize("method", ["cgdds", "full", "hbnp", "dca"])
@pytest.mark.parametrize("core", SIZES[1:])
def test_a_larger_core_gets_a_legal_schedule_above_its_bound(method, core):
    for policy, problem in zip(POLICIES, SMALL[3:6], strict=True):
        result = solve(problem, policy, Settings(method=method, core=core))
        assert check(problem, result.solution, policy).legal
        assert result.core_bound <= result.core_cost


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"method": "manual", "core": "large"}, "no core"),
        ({"method": "hbnp", "r": 1}, "no neighbourhoods"),
        ({"method": "dca", "s": 1}, "no neighbourhoods"),
        ({"core": "huge"}, "huge"),
        ({"method": "hbnp", "selection": "thesis"}, "selects no further duties"),
    ],
)
def test_settings_without_a_meaning_are_refused(settings, reason):
    with pytest.raises(InputError, match=reason):
        Settings(**settings)
