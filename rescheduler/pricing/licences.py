"""Who may drive what, as one table over the distinct sets of licences."""

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from rescheduler.compiled import Flags, Ints
from rescheduler.model import Problem, Task

Kind = TypeVar("Kind", bound=Hashable)


class Licences(NamedTuple):
    allowed: Flags
    """``[holding, requirement]``."""
    holdings: Ints
    """For each duty."""
    requirements: Ints
    """For each task."""
    lasting_requirements: Ints
    """For each task, with what it comes to require in any scenario."""


def tabulate_licences(problem: Problem, tasks: Sequence[Task]) -> Licences:
    held: dict[frozenset[str] | None, int] = {}
    required: dict[frozenset[str], int] = {}
    holdings = _numbered((duty.licences for duty in problem.duties), held)
    requirements = _numbered((task.requires for task in tasks), required)
    lasting, critical = requirements.copy(), problem.critical
    at_risk = [number for number, task in enumerate(tasks) if task.id in critical]
    lasting[at_risk] = _numbered((_lasting(problem, tasks[n]) for n in at_risk), required)
    allowed = [[has is None or needs <= has for needs in required] for has in held]
    table = np.array(allowed, np.bool_).reshape(len(held), len(required))
    return Licences(table, holdings, requirements, lasting)


def _numbered(values: Iterable[Kind], numbers: dict[Kind, int]) -> Ints:
    return np.fromiter((numbers.setdefault(value, len(numbers)) for value in values), np.int64)


def _lasting(problem: Problem, task: Task) -> frozenset[str]:
    if not problem.outlook or task.departs < problem.outlook.known_at:
        return task.requires
    versions = (scenario.changes.get(task.id) for scenario in problem.scenarios)
    return task.requires.union(*(version.requires for version in versions if version))
