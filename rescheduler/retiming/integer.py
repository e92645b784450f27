"""The master with copies as an integer program."""

from collections.abc import Callable

import numpy as np
from ortools.linear_solver import linear_solver_pb2

from rescheduler.columns import Columns
from rescheduler.master.integer import solve_model
from rescheduler.retiming.program import Program


def best_choice(program: Program, work: float, due: Callable[[], bool]) -> Columns | None:
    """The best column for each duty that so much deterministic time finds."""
    matrix, model = program.matrix, linear_solver_pb2.MPModelProto()
    for cost in matrix.costs.tolist():
        model.variable.add(
            lower_bound=0, upper_bound=1, objective_coefficient=cost, is_integer=True
        )
    for group in np.split(np.arange(len(matrix.costs)), matrix.first_variable[1:-1]):
        model.constraint.add(
            var_index=group.tolist(), coefficient=[1.0] * len(group), lower_bound=1, upper_bound=1
        )
    rows = [
        model.constraint.add(lower_bound=least, upper_bound=least if exact else np.inf)
        for least, exact in zip(matrix.least.tolist(), program.exact.tolist(), strict=True)
    ]
    variables = np.repeat(np.arange(len(matrix.costs)), np.diff(matrix.first_entry)).tolist()
    for variable, row, sign in zip(variables, matrix.rows.tolist(), matrix.signs, strict=True):
        rows[row].var_index.append(variable)
        rows[row].coefficient.append(sign)
    values, _ = solve_model(model, None, work, due)
    return None if values is None else program.columns[values[: len(program.columns)]]
