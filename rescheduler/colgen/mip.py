"""The best choice among given columns, as an integer program for OR-Tools' CP-SAT."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp

from rescheduler.colgen.columns import Columns
from rescheduler.colgen.lp import solve_interruptibly
from rescheduler.colgen.master import Formulation
from rescheduler.common.compiled import Ints

# One worker and a limit on work, not on time, make CP-SAT repeat its result.
_PARAMETERS = (
    "num_workers:1 max_deterministic_time:{work} linearization_level:2 cp_model_presolve:false "
    "catch_sigint_signal:false"
)


class Chosen(NamedTuple):
    columns: Columns
    proven: bool
    """No other choice among the program's columns is cheaper."""


class IntegerProgram:
    """One column a duty. A row may go short at its penalty. One with a floor has no surplus."""

    def __init__(self, formulation: Formulation, known: Columns, others: Columns) -> None:
        """``known`` is a choice to start from."""
        self._formulation, self._known = formulation, known
        self.columns = columns = known + others
        rows, self._model = formulation.rows, linear_solver_pb2.MPModelProto()
        active = np.flatnonzero(rows.active)
        for cost in np.append(columns.costs, rows.ceiling[active]).tolist():
            self._model.variable.add(
                lower_bound=0, upper_bound=1, objective_coefficient=cost, is_integer=True
            )
        self._slacks = {row: n for n, row in enumerate(active.tolist(), len(columns))}
        covers = _groups(columns.tasks[columns.drives], columns.owners[columns.drives])
        for own in _groups(columns.duties, np.arange(len(columns))).values():
            self._constrain(own, 1, 1)
        for row, slack in self._slacks.items():
            most = rows.demand[row] if rows.floor[row] else np.inf
            self._constrain([*covers.get(row, ()), slack], rows.demand[row], most)

    def require_drivers(self) -> None:
        """Let a column be chosen only if none of the rows that it rides goes short."""
        rides = self.columns.rides
        for row, needy in _groups(self.columns.tasks[rides], self.columns.owners[rides]).items():
            if row in self._slacks:
                for own in _groups(self.columns.duties[needy], np.array(needy)).values():
                    self._constrain([*own, self._slacks[row]], 0, 1)

    def limit(self, columns: Ints, most: int) -> None:
        """Let at most so many of these columns be chosen."""
        self._constrain(columns.tolist(), 0, most)

    def solve(self, work: float) -> Chosen:
        """Search for so much deterministic time."""
        solver, exact = pywraplp.Solver.CreateSolver("SAT"), pywraplp.MPSolverParameters()
        solver.LoadModelFromProto(self._model)
        solver.SetHint(solver.variables(), self._hint())
        solver.SetSolverSpecificParametersAsString(_PARAMETERS.format(work=work))
        exact.SetDoubleParam(exact.RELATIVE_MIP_GAP, 0)
        response = solve_interruptibly(solver, self._formulation.checkpoint, exact)
        if not response.variable_value:
            return Chosen(self._known, False)
        chosen = np.array(response.variable_value)[: len(self.columns)] > 0.5
        return Chosen(self.columns[chosen], response.status == linear_solver_pb2.MPSOLVER_OPTIMAL)

    def _hint(self) -> list[float]:
        demand = self._formulation.rows.demand
        short = (demand > self._known.cover(len(demand)))[list(self._slacks)]
        return [*map(float, np.arange(len(self.columns)) < len(self._known)), *map(float, short)]

    def _constrain(self, variables: Iterable[int], least: float, most: float) -> None:
        row = self._model.constraint.add(var_index=variables, lower_bound=least, upper_bound=most)
        row.coefficient.extend([1.0] * len(row.var_index))


def _groups(keys: Ints, values: Ints) -> dict[int, list[int]]:
    groups: dict[int, list[int]] = {}
    for key, value in zip(keys.tolist(), values.tolist(), strict=True):
        groups.setdefault(key, []).append(value)
    return groups
