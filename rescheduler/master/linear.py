"""The restricted master problem as a linear program, which GLOP solves again as it grows."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp

from rescheduler.columns import Columns
from rescheduler.compiled import Flags, Floats

# Presolve would throw away the basis that the next solve starts from.
_PARAMETERS = "use_preprocessing:false use_scaling:false"


@dataclass(frozen=True, eq=False)
class Optimum:
    """A solution of the linear program. Its arrays go by the numbers of tasks and duties."""

    value: float
    multipliers: Floats
    """The tasks' duals, and 0 for those outside the master."""
    duty_duals: Floats
    """A column improves the master only if its reduced cost lies below its duty's dual."""
    shares: Floats
    """For each column, in the order in which they were added."""

    def reduced_costs(self, columns: Columns) -> Floats:
        """Below 0 for the columns that would improve the master."""
        return columns.reduced_costs(self.multipliers) - self.duty_duals[columns.duties]


class LinearMaster:
    """Each duty takes one column in all, and each task is driven at least once or cancelled."""

    def __init__(
        self,
        columns: Columns,
        tasks: Flags,
        cancel_costs: Floats,
        checkpoint: Callable[[], None] = lambda: None,
    ) -> None:
        """The master's duties are those of its first columns. ``checkpoint`` may raise to stop."""
        self.columns = Columns.join([])
        self._cancel_costs, self._checkpoint = cancel_costs, checkpoint
        self._solver = solver = pywraplp.Solver.CreateSolver("GLOP")
        solver.SetSolverSpecificParametersAsString(_PARAMETERS)
        self._objective = solver.Objective()
        self._duties = np.unique(columns.duties)
        self._choices = {duty: solver.Constraint(1, 1) for duty in self._duties.tolist()}
        self._covers: dict[int, pywraplp.Constraint] = {}
        self._slacks: list[tuple[pywraplp.Variable, pywraplp.Variable]] = []
        self._variables: list[pywraplp.Variable] = []
        self._places: list[int] = []
        self.require(tasks)
        self.add(columns)

    @property
    def rows(self) -> int:
        return len(self._choices) + len(self._covers)

    def require(self, tasks: Flags) -> None:
        """Give each of these further tasks a row."""
        for task in np.flatnonzero(tasks).tolist():
            self._covers[task] = row = self._solver.Constraint(1, 1)
            self._slacks.append((self._variable([row]), self._variable([row], -1)))
        columns, driven = self.columns, np.flatnonzero(self.columns.drives)
        for hop in driven[tasks[columns.tasks[driven]]].tolist():
            self._covers[columns.tasks[hop]].SetCoefficient(self._variables[columns.owners[hop]], 1)

    def add(self, columns: Columns) -> None:
        """The columns are numbered on from those at hand."""
        driven = np.where(columns.drives, columns.tasks, -1).tolist()
        starts, covers, first = columns.starts.tolist(), self._covers, self._solver.NumVariables()
        for number, duty in enumerate(columns.duties.tolist()):
            held = driven[starts[number] : starts[number + 1]]
            rows = [self._choices[duty], *(covers[task] for task in held if task in covers)]
            self._variables.append(variable := self._variable(rows))
            self._objective.SetCoefficient(variable, float(columns.costs[number]))
        self._places += range(first, first + len(columns))
        self.columns += columns

    def solve(self, floor: Floats | None = None, ceiling: Floats | None = None) -> Optimum:
        """Hold each multiplier between a floor and a ceiling: by default 0 and its cancel cost.

        A missing driver then costs the ceiling, and a spare one earns the floor.
        """
        tasks, count = list(self._covers), len(self._cancel_costs)
        lows = (np.zeros(count) if floor is None else floor)[tasks]
        highs = (self._cancel_costs if ceiling is None else ceiling)[tasks]
        for (missing, spare), low, high in zip(self._slacks, lows, highs, strict=True):
            self._objective.SetCoefficient(missing, high)
            self._objective.SetCoefficient(spare, -low)
        response = self._run()
        duals, duties = np.array(response.dual_value), len(self._duties)
        multipliers, duty_duals = np.zeros(count), np.zeros(self._duties.max() + 1)
        multipliers[tasks] = duals[duties:].clip(lows, highs)
        duty_duals[self._duties] = duals[:duties]
        shares = np.array(response.variable_value)[self._places]
        return Optimum(response.objective_value, multipliers, duty_duals, shares)

    def _run(self) -> linear_solver_pb2.MPSolutionResponse:
        """The values are copied out, since GLOP forgets them at the next edit."""
        with ThreadPoolExecutor(1) as thread:
            solving = thread.submit(self._solver.Solve)
            try:
                while not wait([solving], timeout=0.02).done:
                    self._checkpoint()
            finally:
                while not solving.done():
                    self._solver.InterruptSolve()
                    wait([solving], timeout=0.02)
        if (status := solving.result()) != pywraplp.Solver.OPTIMAL:
            raise RuntimeError(f"the linear master ended with GLOP's status {status}")
        response = linear_solver_pb2.MPSolutionResponse()
        self._solver.FillSolutionResponseProto(response)
        return response

    def _variable(self, rows: list[pywraplp.Constraint], sign: int = 1) -> pywraplp.Variable:
        # An upper bound would add nothing, but take a part of the rows' duals.
        variable = self._solver.NumVar(0, np.inf, "")
        for row in rows:
            row.SetCoefficient(variable, sign)
        return variable
