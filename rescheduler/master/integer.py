"""The best choice among given columns, as an integer program for OR-Tools' CP-SAT."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp

from rescheduler.columns import Columns
from rescheduler.compiled import Flags, Floats, Ints

# One worker and a limit on work, not on time, make CP-SAT repeat its result.
_PARAMETERS = (
    "num_workers:1 max_deterministic_time:{work} linearization_level:2 cp_model_presolve:false "
    "catch_sigint_signal:false"
)


class Choice(NamedTuple):
    columns: Columns
    proven: bool
    """No other choice among the program's columns is cheaper."""


class IntegerProgram:
    """One column for each duty, and for each task a driver or its cancellation."""

    def __init__(self, known: Columns, others: Columns, tasks: Flags, cancel_costs: Floats) -> None:
        """``known`` is a choice to start from."""
        self._known, self._columns = known, (columns := known + others)
        self._model = linear_solver_pb2.MPModelProto()
        for cost in np.concatenate((columns.costs, cancel_costs[tasks])).tolist():
            self._model.variable.add(
                lower_bound=0, upper_bound=1, objective_coefficient=cost, is_integer=True
            )
        self._cancels = {t: n for n, t in enumerate(np.flatnonzero(tasks).tolist(), len(columns))}
        self._drivers = _groups(columns.tasks[columns.drives], columns.owners[columns.drives])
        for own in _groups(columns.duties, np.arange(len(columns))).values():
            self._constrain(own, 1, 1)
        for task, cancel in self._cancels.items():
            self._constrain([*self._drivers.get(task, ()), cancel], 1, np.inf)

    def forbid_rides_on_cancelled_tasks(self) -> None:
        columns = self._columns
        riders = columns.owners[columns.rides]
        for task, seats in _groups(columns.tasks[columns.rides], riders).items():
            if task in self._cancels:
                for own in _groups(columns.duties[seats], np.array(seats)).values():
                    self._constrain([*own, self._cancels[task]], 0, 1)

    def forbid_second_drivers(self, tasks: Flags) -> None:
        for task in np.flatnonzero(tasks).tolist():
            self._constrain(self._drivers.get(task, []), 0, 1)

    def solve(self, work: float, due: Callable[[], bool]) -> Choice:
        """Search for so much deterministic time, or until ``due`` says so."""
        values, proven = solve_model(self._model, self._hint(), work, due)
        if values is None:
            return Choice(self._known, False)
        return Choice(self._columns[values[: len(self._columns)]], proven)

    def _hint(self) -> list[float]:
        covered = set(self._known.tasks[self._known.drives].tolist())
        chosen = [float(column < len(self._known)) for column in range(len(self._columns))]
        return chosen + [float(task not in covered) for task in self._cancels]

    def _constrain(self, variables: list[int], least: float, most: float) -> None:
        ones = [1.0] * len(variables)
        self._model.constraint.add(
            var_index=variables, coefficient=ones, lower_bound=least, upper_bound=most
        )


def solve_model(
    model: linear_solver_pb2.MPModelProto,
    hint: list[float] | None,
    work: float,
    due: Callable[[], bool],
) -> tuple[Flags | None, bool]:
    """The best values found for a model's binary variables, and whether none are better."""
    solver = pywraplp.Solver.CreateSolver("SAT")
    solver.LoadModelFromProto(model)
    if hint is not None:
        solver.SetHint(solver.variables(), hint)
    solver.SetSolverSpecificParametersAsString(_PARAMETERS.format(work=work))
    exact = pywraplp.MPSolverParameters()
    exact.SetDoubleParam(exact.RELATIVE_MIP_GAP, 0)
    with ThreadPoolExecutor(1) as thread:
        solving = thread.submit(solver.Solve, exact)
        while not wait([solving], timeout=0.01).done:
            if due():
                solver.InterruptSolve()
    if solving.result() not in (solver.OPTIMAL, solver.FEASIBLE):
        return None, False
    response = linear_solver_pb2.MPSolutionResponse()
    solver.FillSolutionResponseProto(response)
    return np.array(response.variable_value) > 0.5, solving.result() == solver.OPTIMAL


def _groups(keys: Ints, values: Ints) -> dict[int, list[int]]:
    groups: dict[int, list[int]] = {}
    for key, value in zip(keys.tolist(), values.tolist(), strict=True):
        groups.setdefault(key, []).append(value)
    return groups
