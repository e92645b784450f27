"""The best choice among given columns, as an integer program in OR-Tools."""

import os
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from collections.abc import Callable

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp

from rescheduler.columns import Columns
from rescheduler.compiled import Flags, Floats, Ints


@dataclass(frozen=True)
class Choice:
    columns: Columns
    proven: bool
    """No other choice among the given columns is cheaper."""


def choose(
    columns: Columns,
    tasks: Flags,
    cancel_costs: Floats,
    hint: Columns,
    nodes: int,
    due: Callable[[], bool],
    strict_rides: bool = False,
) -> Choice:
    """One column for each duty, no dearer than the hint, after at most so many search nodes."""
    columns = hint + columns
    model = _model(columns, tasks, cancel_costs, strict_rides)
    covered = np.zeros(len(tasks), np.bool_)
    covered[hint.tasks[hint.drives]] = True
    values = np.concatenate((np.arange(len(columns)) < len(hint), ~covered[tasks]))
    backend = os.environ.get("MIP", "SCIP")
    solver = pywraplp.Solver.CreateSolver(backend)
    solver.LoadModelFromProto(model)
    solver.SetHint(solver.variables(), values.astype(float).tolist())
    solver.SetSolverSpecificParametersAsString(os.environ.get("PAR", "").replace(";", "\n"))
    solver.SetTimeLimit(10000)
    parameters = pywraplp.MPSolverParameters()
    parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, float(os.environ.get("GAP", 0)))
    status = solver.Solve(parameters)
    if status not in (solver.OPTIMAL, solver.FEASIBLE):
        return Choice(hint, False)
    response = linear_solver_pb2.MPSolutionResponse()
    solver.FillSolutionResponseProto(response)
    chosen = np.array(response.variable_value[: len(columns)]) > 0.5
    return Choice(columns[chosen], status == solver.OPTIMAL)


def _model(columns: Columns, tasks: Flags, cancel_costs: Floats, strict_rides: bool):
    model = linear_solver_pb2.MPModelProto()
    for cost in np.concatenate((columns.costs, cancel_costs[tasks])).tolist():
        model.variable.add(
            lower_bound=0, upper_bound=1, objective_coefficient=cost, is_integer=True
        )

    def constrain(variables: list[int], least: float, most: float) -> None:
        ones = [1.0] * len(variables)
        model.constraint.add(
            var_index=variables, coefficient=ones, lower_bound=least, upper_bound=most
        )

    for own in _groups(columns.duties, np.arange(len(columns))).values():
        constrain(own, 1, 1)
    drivers = _groups(columns.tasks[columns.drives], columns.owners[columns.drives])
    cancelled = {task: n for n, task in enumerate(np.flatnonzero(tasks).tolist(), len(columns))}
    for task, variable in cancelled.items():
        constrain([*drivers.get(task, ()), variable], 1, np.inf)
    if strict_rides:
        riders = columns.owners[columns.rides]
        seats = columns.duties[riders] * len(tasks) + columns.tasks[columns.rides]
        for seat, rides in _groups(seats, riders).items():
            if (task := seat % len(tasks)) in cancelled:
                constrain([*rides, cancelled[task]], 0, 1)
    return model


def _groups(keys: Ints, values: Ints) -> dict[int, list[int]]:
    groups: dict[int, list[int]] = {}
    for key, value in zip(keys.tolist(), values.tolist(), strict=True):
        groups.setdefault(key, []).append(value)
    return groups
