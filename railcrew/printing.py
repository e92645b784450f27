"""What every command prints under ``--quiet`` and ``--json``.

A command prints its text as usual, and passes the same facts to `record`. Either option drops the
text. Errors and warnings go to standard error, and are never dropped.
"""

import inspect
import json
import math
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext, redirect_stdout
from contextvars import ContextVar
from dataclasses import asdict, dataclass, field
from functools import wraps
from io import StringIO
from typing import Annotated, Any

import typer

from rescheduler import Breakdown, Problem, Result, Verdict, Violation

Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print only errors and warnings.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]


@dataclass
class _Printing:
    quiet: bool
    facts: dict[str, object] = field(default_factory=dict)


_current = ContextVar[_Printing]("printing")


def record(**facts: object) -> None:
    """Add to what ``--json`` prints, also if the exit status is then 1. Paths become text."""
    _current.get().facts.update(facts)


def is_quiet() -> bool:
    return _current.get().quiet


def note(text: str) -> None:
    """Say what is going on, on standard error."""
    if not is_quiet():
        print(text, file=sys.stderr)


def with_printing_options(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def run(context: typer.Context, quiet: bool, as_json: bool, **arguments: Any) -> None:
        with _printing(quiet or context.find_root().params["quiet"], as_json):
            command(**arguments)

    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=False, annotation=kind)
        for name, kind in {"context": typer.Context, "quiet": Quiet, "as_json": AsJson}.items()
    ]
    signature = inspect.Signature([*inspect.signature(command).parameters.values(), *added])
    run.__signature__ = signature  # type: ignore[attr-defined]
    run.__annotations__ = {name: one.annotation for name, one in signature.parameters.items()}
    return run


@contextmanager
def _printing(quiet: bool, as_json: bool) -> Iterator[None]:
    token = _current.set(printing := _Printing(quiet))
    ending = None
    try:
        with (
            warnings.catch_warnings(),
            redirect_stdout(StringIO()) if quiet or as_json else nullcontext(),
        ):
            warnings.showwarning = _show_warning
            yield
    except typer.Exit as error:
        ending = error
    finally:
        _current.reset(token)
    if as_json and (printing.facts or not ending):
        print(json.dumps(_plain(printing.facts), indent=1))
    if ending:
        raise ending


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _plain(value: Any) -> object:
    """The value in JSON's own types, which have no infinity and no NaN."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if hasattr(value, "tolist"):  # A number or an array of NumPy's.
        return _plain(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, int | str | None) else str(value)


def withdrawn_tasks(problem: Problem) -> int:
    """How many tasks the emergency timetable drops. They are no decision of the rescheduler's."""
    return len(problem.planned) - len(problem.timetable)


def result_facts(problem: Problem, result: Result) -> dict[str, object]:
    bounds: dict[str, object] = {"lower_bound": result.lower_bound, "core_bound": result.core_bound}
    if result.policy == "hedge":
        bounds |= {"expected_cost": result.expected_cost, "expected_bound": result.expected_bound}
    return result.figures() | bounds | _counts(problem, result.breakdown)


def verdict_facts(problem: Problem, verdict: Verdict, policy: str) -> dict[str, object]:
    return {
        "legal": verdict.legal,
        "policy": policy,
        "cost": verdict.cost,
        "breakdown": verdict.breakdown.by_cause,
        **_counts(problem, verdict.breakdown),
        "violations": list(map(violation_facts, verdict.violations)),
    }


def violation_facts(one: Violation) -> dict[str, object]:
    return {"rule": one.rule, "duty": one.duty, "minutes": one.minutes, "message": str(one)}


def _counts(problem: Problem, parts: Breakdown) -> dict[str, int]:
    counts = {name: count for name, count in asdict(parts).items() if name not in parts.by_cause}
    return counts | {"withdrawn_tasks": withdrawn_tasks(problem)}
