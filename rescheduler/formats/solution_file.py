"""Reading and writing a solution file."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field

from rescheduler.common.documents import (
    FORMAT,
    Json,
    LegList,
    dump_document,
    leg_to_json,
    read_document,
)
from rescheduler.common.errors import InputError, in_file
from rescheduler.common.schema import Extensible, Minutes, Name, validated
from rescheduler.common.storage import FilePath, write_atomically
from rescheduler.common.validation import SIZE_LIMITS, refuse_repeats, validate_solution
from rescheduler.model import Problem, Solution
from rescheduler.result import Result


class _CompletionEntry(Extensible):
    id: Name
    legs: LegList
    stranded: bool = False


class _SolutionFile(Extensible):
    format: int
    duties: list[_CompletionEntry] = Field(max_length=SIZE_LIMITS["duties"], fail_fast=True)
    cancelled: list[Name] = Field(default_factory=list)
    delays: dict[Name, Minutes] = Field(default_factory=dict)


def read_solution(path: FilePath, problem: Problem) -> Solution:
    """Read a schedule for a problem. Whether it is legal is for `check` to say."""
    document = read_document(path)
    with in_file(path):
        if "tasks" in document and "now" in document:
            raise InputError("this is a problem file, not a solution")
        solution = _build(validated(_SolutionFile, document))
        validate_solution(problem, solution)
    return solution


def _build(data: _SolutionFile) -> Solution:
    refuse_repeats("duties", [duty.id for duty in data.duties])
    refuse_repeats("cancelled", data.cancelled)
    return Solution(
        completions={
            duty.id: tuple(leg.build() for leg in duty.legs)
            for duty in data.duties
            if duty.legs or not duty.stranded
        },
        stranded=frozenset(duty.id for duty in data.duties if duty.stranded),
        cancelled=frozenset(data.cancelled),
        delays={task: minutes for task, minutes in data.delays.items() if minutes},
    )


def write_solution(
    schedule: Solution | Result, path: FilePath, *, figures: Mapping[str, Any] | None = None
) -> None:
    """Write a schedule as JSON. A solver's result adds its cost, bounds and reasons.

    ``figures`` are further keys to store in the file. `read_solution` ignores them.
    """
    solution = schedule.solution if isinstance(schedule, Result) else schedule
    own = schedule.figures() if isinstance(schedule, Result) else {}
    document: Json = {"format": FORMAT, **own, **(figures or {})}
    document["cancelled"] = sorted(solution.cancelled)
    if solution.delays:
        document["delays"] = dict(sorted(solution.delays.items()))
    document["duties"] = [
        {"id": duty, "legs": [leg_to_json(leg) for leg in legs]}
        for duty, legs in solution.completions.items()
        if duty not in solution.stranded
    ] + [{"id": duty, "stranded": True, "legs": []} for duty in sorted(solution.stranded)]
    write_atomically(path, dump_document(document))
