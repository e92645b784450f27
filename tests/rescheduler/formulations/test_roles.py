"""Which of two drivers of a task keeps the controls when both stages count."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from rescheduler import read_problem
from rescheduler.colgen.columns import STRANDED
from rescheduler.formulations.two_stage.recourse import ScenarioOutcome, one_driver_each
from rescheduler.pricing.tables import Tables

PLANNED, OTHER = 0, 1


@pytest.fixture(scope="module")
def tables():
    return Tables(read_problem(Path(__file__).parents[2] / "cases" / "small" / "s01.json"))


@pytest.fixture(scope="module")
def doubly_driven(tables):
    """A duty's plan, and the same legs for another duty."""
    first, second = np.unique(tables.plan.duties[tables.plan.owners[tables.plan.drives]])[:2]
    return replace(tables.plan[np.array([first, first])], duties=np.array([first, second]))


def drivers(columns):
    return columns.owners[columns.drives].tolist()


def recovery_by(completion, chance, tables, doubly_driven):
    """A scenario in which this completion stands, and so drives all of its tasks."""
    driven = np.zeros((2, len(tables.tasks)), np.bool_)
    driven[completion, doubly_driven.tasks[doubly_driven.drives]] = True
    return ScenarioOutcome(
        chance, driven, np.arange(2) == completion, np.zeros(2, np.bool_), driven[0] & False
    )


def test_in_one_stage_alone_the_planned_driver_keeps_every_task(tables, doubly_driven):
    chosen = one_driver_each(tables, doubly_driven, [])
    assert drivers(chosen) == [PLANNED] * (doubly_driven.drives.sum() // 2)


@pytest.mark.parametrize(("chance", "driver"), [(0.001, PLANNED), (0.99, OTHER)])
def test_a_likely_recovery_takes_the_task_from_a_duty_that_changes_anyway(
    tables, doubly_driven, chance, driver
):
    stranded = replace(doubly_driven, hops=doubly_driven.hops.copy())
    stranded.hops["task"][doubly_driven.starts[1] - 1] = STRANDED
    chosen = one_driver_each(tables, stranded, [recovery_by(OTHER, chance, tables, doubly_driven)])
    assert drivers(chosen) == [driver] * (doubly_driven.drives.sum() // 2)
