"""``railcrew dispatch``."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Annotated

import typer

from railcrew.options import DayName, Folder
from railcrew.printing import record
from rescheduler import InputError
from rescheduler.common.clock import format_time
from rescheduler.common.gc_pause import collector
from rescheduler.common.wording import counted

if TYPE_CHECKING:
    from sim import Round

_POLICY = "es, wqr, sqr, hedge, or your own as file.py:Class."
_PASSENGER = "Add this to a task's cost of cancelling for each passenger, in every round."


def dispatch(
    day: DayName,
    news: Annotated[Path, typer.Argument(metavar="NEWS", help="A table of what has happened.")],
    out: Folder,
    policy: Annotated[str, typer.Option(metavar="NAME", help=_POLICY)] = "es",
    now: Annotated[
        str | None, typer.Option(metavar="HH:MM", help="By default the time of the latest event.")
    ] = None,
    trial: Annotated[
        bool, typer.Option("--try", help="Show the round, and do not keep it.")
    ] = False,
    cancelled_passenger: Annotated[int, typer.Option(metavar="COST", min=0, help=_PASSENGER)] = 0,
) -> None:
    """Decide the next round of orders after what has just happened, and list whom to call."""
    with collector(on=False):  # Imports are most of the wait, and leave no garbage.
        import sim
        from analysis.pages.call_list import call_list, write_call_list
        from scenarios.sources.loading import staffed_day
        from scenarios.study.cancel_costs import with_cancel_costs
        from sim.policies.user_code import load_policies, names_a_file

    minute = None if now is None else _minute(now)
    chosen = load_policies([policy])[0] if names_a_file(policy) else policy
    priced = with_cancel_costs(staffed_day(day), (), cancelled_passenger)
    if cancelled_passenger and not priced.passengers:
        raise InputError("needs passengers.csv in the day folder", "--cancelled-passenger")
    try:
        with redirect_stdout(sys.stderr):  # What a policy prints is no part of the result.
            found = sim.dispatch(priced, news, out, policy=chosen, now=minute, keep=not trial)
    except InputError as error:
        if error.place in ("now", "policy"):
            raise InputError(error.cause, f"--{error.place}") from None
        raise
    except sim.RunError as error:
        print(f"error: {error}; the earlier rounds are kept", file=sys.stderr)
        raise typer.Exit(1) from None
    _show(found, trial)
    page = None if trial else write_call_list(found, out)
    print("This was a trial, and nothing was kept." if trial else f"the call list is {page}")
    facts = {"round": found.number, "now": format_time(found.problem.now), "new": found.is_new}
    record(**facts, cost=found.result.cost, calls=call_list(found).to_dicts(), page=page)


def _minute(text: str) -> int:
    from scenarios.tables.cells import clock

    try:
        return clock(text)
    except ValueError as error:
        raise InputError(str(error), "--now") from None


def _show(found: "Round", in_full: bool) -> None:
    """A trial has no page, so it prints every order."""
    from analysis.pages.call_list import calls_of, without_driver
    from analysis.pages.schedule_page import way

    calls = calls_of(found)
    if not found.is_new:
        print("Nothing has happened since the last round, which is shown again.")
    print(f"Round {found.number} at {format_time(found.problem.now)}", *found.news, sep="\n")
    for note in found.notes:
        print(fill(note, 80))
    print(f"\n{counted(len(calls), 'driver')} to call")
    for call in calls:
        print(f"  by {format_time(call.by)}: {call.duty}")
        for line in [*(call.orders if in_full else ()), *(words for _, words in call.taxis)]:
            print(fill(str(line), 80, initial_indent=" " * 4, subsequent_indent=" " * 10))
    for task, why in without_driver(found):
        print(fill(f"Train {task.train}, {way(task, found.problem)}, has no driver: {why}.", 80))
