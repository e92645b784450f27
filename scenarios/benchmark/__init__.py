"""The benchmark: stored problems, each with its best known schedule and a lower bound.

``plan.json.gz`` is a problem file without changes, which all cases share. ``blockages.json.gz``
holds the changes and the outlook of each blockage. ``best/`` has a solution file for each case,
and ``best-two-stage/`` one with the least known expected cost.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from rescheduler import (
    InputError,
    Problem,
    Solution,
    check,
    disrupted,
    read_problem,
    read_solution,
    recovery_cost,
    write_solution,
)
from rescheduler.common.documents import Json, read_document
from rescheduler.common.errors import unknown
from rescheduler.common.wording import counted

FORMAT = 1
FOLDER = Path(__file__).parent
PLAN, BLOCKAGES = "plan.json.gz", "blockages.json.gz"
WITHOUT_RESERVES = "-no-reserves"


@dataclass(frozen=True)
class BestKnown:
    """The best that is known of a case: its cost under ``es``, or its expected cost."""

    solution: Solution
    cost: float
    lower_bound: float | None = None
    seeds: tuple[int, ...] = ()
    """The seeds with which ``full`` has tried to improve it."""


class Benchmark:
    """The cases in a folder: each blockage with the plan's reserves, and without them."""

    def __init__(self, folder: Path = FOLDER, *, two_stage: bool = False) -> None:
        """With ``two_stage``, costs and bounds are those of both stages in expectation."""
        self._folder, self.two_stage = folder, two_stage
        self._keys = ("expected_cost", "expected_bound") if two_stage else ("cost", "lower_bound")
        stored = read_document(folder / BLOCKAGES, FORMAT)["blockages"]
        self._blockages: dict[str, Json] = {one["name"]: one for one in stored}
        self.names = [name + end for name in self._blockages for end in ("", WITHOUT_RESERVES)]

    @cached_property
    def plan(self) -> Problem:
        return read_problem(self._folder / PLAN)

    def chosen(self, names: str | None) -> list[str]:
        """The cases that ``--cases`` names, each once. By default all."""
        if names is None:
            return self.names
        listed = list(dict.fromkeys(name.strip() for name in names.split(",")))
        for name in listed:
            if name not in self.names:
                raise InputError(unknown("case", name, self.names), "--cases")
        return listed

    def problem(self, name: str) -> Problem:
        problem = disrupted(self.plan, self._blockages[name.removesuffix(WITHOUT_RESERVES)])
        if name.endswith(WITHOUT_RESERVES):
            return replace(problem, duties=tuple(d for d in problem.duties if not d.reserve))
        return problem

    def record(self, name: str, problem: Problem) -> BestKnown:
        path = self._record_file(name)
        stored, solution = read_document(path), read_solution(path, problem)
        cost, bound = (stored[key] for key in self._keys)
        return BestKnown(solution, cost, bound, tuple(stored["seeds"]))

    def store(self, name: str, problem: Problem, record: BestKnown) -> None:
        """Replace a case's record. Duties that keep their plan are left out of the file."""
        solution = record.solution
        planned = {duty.id: problem.planned_rest(duty) for duty in problem.duties}
        changed = {d: legs for d, legs in solution.completions.items() if legs != planned[d]}
        cost, bound = self._keys
        figures = {cost: record.cost, bound: record.lower_bound, "seeds": record.seeds}
        path = self._record_file(name)
        write_solution(replace(solution, completions=changed), path, figures=figures)

    def _record_file(self, name: str) -> Path:
        return self._folder / ("best-two-stage" if self.two_stage else "best") / f"{name}.json"


def judge(problem: Problem, solution: Solution) -> tuple[int, str | None]:
    """A schedule's cost by the checker, and why it is illegal in the benchmark, if it is."""
    verdict = check(problem, solution)
    if solution.delays:
        return verdict.cost, "it delays trains, which the benchmark does not allow"
    if faults := verdict.violations:
        return verdict.cost, f"{counted(len(faults), 'violation')}, the first: {faults[0]}"
    return verdict.cost, None


def expected_cost(problem: Problem, solution: Solution) -> float:
    """A legal schedule's cost plus that of its second stages, each solved by the default method.

    Every schedule is scored in this one way, so none gains from a better solver for those stages.
    """
    scenarios = problem.outlook.weighted if problem.outlook else ()
    later = ((one.probability or 0) * recovery_cost(problem, solution, one) for one in scenarios)
    return check(problem, solution).cost + sum(later)
