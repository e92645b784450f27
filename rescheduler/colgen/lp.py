"""The restricted master as a linear program, which GLOP solves again as it grows."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from copy import copy
from typing import Any, Self

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp

from rescheduler.colgen.columns import Columns
from rescheduler.colgen.master import Formulation, Optimum, Rows, matrix_of
from rescheduler.colgen.params import TOLERANCE
from rescheduler.colgen.volume import VolumeMaster
from rescheduler.common.compiled import Flags, Floats

# Presolve would throw away the basis that the next solve starts from.
_PARAMETERS = "use_preprocessing:false use_scaling:false"
_MOST_COLUMNS, _KEPT_COLUMNS = 3.0, 1.5
"""For each row and duty, the columns at which the master retires some, and those that it keeps."""


def solve_interruptibly(
    solver: pywraplp.Solver, checkpoint: Callable[[], None], *arguments: Any
) -> linear_solver_pb2.MPSolutionResponse:
    """The values are copied out, since the solver forgets them at the next edit."""
    with ThreadPoolExecutor(1) as thread:
        solving = thread.submit(solver.Solve, *arguments)
        try:
            while not wait([solving], timeout=0.01).done:
                checkpoint()
        finally:
            while not solving.done():
                solver.InterruptSolve()
                wait([solving], timeout=0.01)
    response = linear_solver_pb2.MPSolutionResponse()
    solver.FillSolutionResponseProto(response)
    return response


class LinearProgram:
    """Each duty takes one column in all. Each row has a slack and a surplus variable."""

    def __init__(self, columns: Columns, demand: Floats, rows: Flags) -> None:
        """The duties are those of these first columns."""
        self.columns, self._demand = Columns.join([]), demand
        self.solver = solver = pywraplp.Solver.CreateSolver("GLOP")
        solver.SetSolverSpecificParametersAsString(_PARAMETERS)
        self._objective = solver.Objective()
        self._choices = {duty: solver.Constraint(1, 1) for duty in np.unique(columns.duties)}
        self._covers: dict[int, pywraplp.Constraint] = {}
        self._slacks: list[tuple[pywraplp.Variable, pywraplp.Variable]] = []
        self._variables: list[pywraplp.Variable] = []
        self._places: list[int] = []
        self.require(rows)
        self.add(columns)

    def require(self, rows: Flags) -> None:
        """Add these further rows."""
        for row in np.flatnonzero(rows).tolist():
            self._covers[row] = cover = self.solver.Constraint(*[float(self._demand[row])] * 2)
            self._slacks.append((self._variable([cover]), self._variable([cover], -1)))
        columns, driven = self.columns, np.flatnonzero(self.columns.drives)
        for hop in driven[rows[columns.tasks[driven]]].tolist():
            self._covers[columns.tasks[hop]].SetCoefficient(self._variables[columns.owners[hop]], 1)

    def add(self, columns: Columns) -> None:
        driven = np.where(columns.drives, columns.tasks, -1).tolist()
        starts, covers, first = columns.starts.tolist(), self._covers, self.solver.NumVariables()
        for number, duty in enumerate(columns.duties.tolist()):
            held = driven[starts[number] : starts[number + 1]]
            rows = [self._choices[duty], *(covers[row] for row in held if row in covers)]
            self._variables.append(variable := self._variable(rows))
            self._objective.SetCoefficient(variable, float(columns.costs[number]))
        self._places += range(first, first + len(columns))
        self.columns += columns

    def solve(
        self, floor: Floats, ceiling: Floats, checkpoint: Callable[[], None]
    ) -> tuple[Floats, Floats, Floats] | None:
        """The duals of the rows, those of the duties, and the shares. None without an optimum."""
        rows, duties = list(self._covers), list(self._choices)
        for (missing, spare), low, high in zip(
            self._slacks, floor[rows], ceiling[rows], strict=True
        ):
            self._objective.SetCoefficient(missing, high)
            self._objective.SetCoefficient(spare, -low)
        response = solve_interruptibly(self.solver, checkpoint)
        if response.status != linear_solver_pb2.MPSOLVER_OPTIMAL:
            return None
        duals, duty_duals = np.zeros(len(floor)), np.zeros(max(duties) + 1)
        duty_duals[duties], duals[rows] = np.split(np.array(response.dual_value), [len(duties)])
        return duals, duty_duals, np.array(response.variable_value)[self._places]

    def _variable(self, rows: list[pywraplp.Constraint], sign: int = 1) -> pywraplp.Variable:
        # An upper bound would add nothing, but take a part of the rows' duals.
        variable = self.solver.NumVar(0, np.inf, "")
        for row in rows:
            row.SetCoefficient(variable, sign)
        return variable


class LinearMaster:
    def __init__(self, columns: Columns, formulation: Formulation, sizes: list[int]) -> None:
        """``sizes`` gains the number of rows at each solve."""
        self._formulation, self._sizes = formulation, sizes
        self._rows, self._used = formulation.rows, Columns.join([])
        self._program: LinearProgram | None = None
        self._take(columns)

    def solve(self, floor: Floats, ceiling: Floats, start: Floats) -> Optimum:
        program = self._program = self._program or self._new_program()
        self._sizes.append(program.solver.NumConstraints())
        if (found := self._solve(program, floor, ceiling)) is None:
            # GLOP can fail on costs of very different sizes. The volume algorithm cannot.
            self._program, unit = None, self._formulation.unit
            return VolumeMaster(self.columns, self._rows, unit).solve(floor, ceiling, start)
        duals, self._duty_duals, shares = found
        self._duals = duals.clip(floor, ceiling)
        self._used, shares = program.columns[shares > TOLERANCE], shares[shares > TOLERANCE]
        value = self._rows.cost(self._used, shares)
        return Optimum(value, self._duals, self._used, shares, boxed=False)

    def add(self, new: Columns, excess: Floats) -> bool:
        improves = self._admit(self._program, new) if self._program else bool(len(new))
        columns, size = self.columns, self._rows.active.sum() + len(self.matrix.first_column)
        if len(columns) > _MOST_COLUMNS * size + 500:
            kept = columns.unpriced.copy()
            kept[np.argsort(excess, kind="stable")[: int(_KEPT_COLUMNS * size)]] = True
            columns, self._program = (self._used + columns[kept]).distinct(), None
        self._take(columns + new)
        return improves

    def child(self, columns: Columns, rows: Rows) -> Self:
        self._program = None
        child = copy(self)
        child._rows, child._used = rows, Columns.join([])
        child._take(columns)
        return child

    def _take(self, columns: Columns) -> None:
        self.columns = columns[np.argsort(columns.duties, kind="stable")]
        self.matrix = matrix_of(self.columns, self._rows)

    def _reduced_costs(self, columns: Columns) -> Floats:
        """Below 0 for the columns that would improve the last optimum."""
        return columns.reduced_costs(self._duals) - self._duty_duals[columns.duties]

    def _new_program(self) -> LinearProgram:
        return LinearProgram(self.columns, self._rows.demand, self._rows.active)

    def _solve(
        self, program: LinearProgram, floor: Floats, ceiling: Floats
    ) -> tuple[Floats, Floats, Floats] | None:
        return program.solve(floor, ceiling, self._formulation.checkpoint)

    def _admit(self, program: LinearProgram, new: Columns) -> bool:
        program.add(new)
        return bool((self._reduced_costs(new) < -TOLERANCE).any())
