"""The restricted master problem as a linear program, which GLOP solves again as it grows."""

from dataclasses import dataclass

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp

from rescheduler.columns import Columns
from rescheduler.compiled import Flags, Floats, Ints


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


class LinearMaster:
    """Each duty takes one column in all, and each task is driven at least once or cancelled."""

    def __init__(self, columns: Columns, tasks: Flags, cancel_costs: Floats) -> None:
        """The master's duties are those of its first columns."""
        self.tasks, self.duties = tasks, np.unique(columns.duties)
        self.columns = Columns.join([])
        self._cancel_costs = cancel_costs
        self._solver = solver = pywraplp.Solver.CreateSolver("GLOP")
        # Presolve would throw away the basis that the next solve starts from.
        solver.SetSolverSpecificParametersAsString("use_preprocessing: false")
        self._covers = {
            task: solver.Constraint(1, np.inf) for task in np.flatnonzero(tasks).tolist()
        }
        self._choices = {duty: solver.Constraint(1, 1) for duty in self.duties.tolist()}
        for task, row in self._covers.items():
            self._variable(cancel_costs[task], [row])
        self._variables: list[pywraplp.Variable] = []
        self.add(columns)

    def add(self, columns: Columns) -> None:
        """The columns are numbered on from those at hand."""
        driven = np.where(columns.drives, columns.tasks, -1).tolist()
        starts, covers = columns.starts.tolist(), self._covers
        for number, duty in enumerate(columns.duties.tolist()):
            held = driven[starts[number] : starts[number + 1]]
            rows = [self._choices[duty], *(covers[task] for task in held if task in covers)]
            self._variables.append(self._variable(columns.costs[number], rows))
        self.columns += columns

    def fix(self, chosen: Ints) -> None:
        """Give their duties these columns, at most one for each, until they are unfixed."""
        for number in chosen.tolist():
            self._variables[number].SetLb(1)

    def unfix(self, chosen: Ints) -> None:
        for number in chosen.tolist():
            self._variables[number].SetLb(0)

    def solve(self) -> Optimum:
        """The values are copied out, since GLOP forgets them at the next edit."""
        if (status := self._solver.Solve()) != pywraplp.Solver.OPTIMAL:
            raise RuntimeError(f"the linear master ended with GLOP's status {status}")
        response = linear_solver_pb2.MPSolutionResponse()
        self._solver.FillSolutionResponseProto(response)
        duals, covers = np.array(response.dual_value), len(self._covers)
        multipliers, duty_duals = np.zeros(len(self.tasks)), np.zeros(self.duties.max() + 1)
        multipliers[self.tasks] = duals[:covers].clip(0, self._cancel_costs[self.tasks])
        duty_duals[self.duties] = duals[covers:]
        shares = np.array(response.variable_value)[covers:]
        return Optimum(response.objective_value, multipliers, duty_duals, shares)

    def _variable(self, cost: float, rows: list[pywraplp.Constraint]) -> pywraplp.Variable:
        # An upper bound would add nothing, but take a part of the rows' duals.
        variable = self._solver.NumVar(0, np.inf, "")
        self._solver.Objective().SetCoefficient(variable, float(cost))
        for row in rows:
            row.SetCoefficient(variable, 1)
        return variable
