"""``railcrew study``."""

import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from railcrew.commands.report import show_results
from railcrew.options import Folder, Scheduler, Seed, StudyName, StudyPricing, Workers, as_typed
from railcrew.printing import is_quiet, note, record
from rescheduler import InputError
from rescheduler.common.wording import counted

if TYPE_CHECKING:
    from scenarios import Study
    from sim import FailedRunsError, Policy

_SHOWN_FAILURES = 20
_ERROR_SAMPLE = "Measure the solver's error with the method full on the first N days."
_POLICY = "Add a policy of your own to the study's, or a built-in one by its name. Repeatable."
_RUN_TIMEOUT = "End a run that takes longer. It counts as failed, and the others go on."
_UNTIL = "Add days until there is a verdict, up to --replications, which is then 1,000 by default."
_RERUN = "Drop this policy's stored runs and simulate them again. Repeatable."


def study(
    name: StudyName,
    out: Folder,
    replications: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Instead of the study's.")
    ] = None,
    precision: Annotated[
        float | None,
        typer.Option(metavar="P", help="Stop once the intervals are within this share: 0.01."),
    ] = None,
    seed: Seed = None,
    error_sample: Annotated[int | None, typer.Option(metavar="N", help=_ERROR_SAMPLE)] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    cache: Annotated[bool, typer.Option(help="Solve equal problems only once.")] = True,
    policy: Annotated[list[str] | None, typer.Option(metavar="FILE.py:CLASS", help=_POLICY)] = None,
    run_timeout: Annotated[float | None, typer.Option(metavar="SECONDS", help=_RUN_TIMEOUT)] = None,
    rerun: Annotated[list[str] | None, typer.Option(metavar="NAME", help=_RERUN)] = None,
    until: Annotated[str | None, typer.Option(metavar="verdict", help=_UNTIL)] = None,
    pricing: StudyPricing = None,
) -> None:
    """Simulate many days under each policy, and report on them.

    Each run is stored as it finishes, and the same command carries on after any interruption.
    """
    import sim

    chosen = load(name, seed, pricing, until)
    if replications is not None:
        chosen = replace(chosen, replications=replications)
    if precision is not None:
        chosen = replace(chosen, precision=precision)
    if error_sample is not None:
        with as_typed():
            chosen = replace(chosen, error_sample=error_sample)
    added, sources = _added_policies(policy or [], chosen)
    note(_plan(chosen, [one if isinstance(one, str) else one.name for one in added]))
    account_for_incidents(chosen, out)
    again = "the same command" + " without --rerun" * bool(rerun)
    carry_on = f"the finished runs are stored, and {again} carries on"
    try:
        # What a policy prints goes where it would from a worker.
        with as_typed("run_timeout", "rerun"), redirect_stdout(sys.stderr):
            sim.run_study(
                chosen,
                out,
                policies=[*chosen.policies, *added],
                workers=workers,
                scheduler=scheduler,
                cache=cache,
                progress=not is_quiet(),
                source=name,
                run_timeout=run_timeout,
                rerun=rerun or (),
                policy_sources=sources,
                source_options=("--pricing", pricing) if pricing else (),
            )
        show_results(out)
    except sim.FailedRunsError as error:
        _show_failures(error, out, again)
        raise typer.Exit(1) from None
    except sim.RunError as error:
        print(f"error: {error}\n{carry_on}", file=sys.stderr)
        raise typer.Exit(1) from None
    except KeyboardInterrupt:
        print(f"interrupted: {carry_on}", file=sys.stderr)
        raise typer.Exit(130) from None


def _added_policies(
    texts: Sequence[str], chosen: "Study"
) -> tuple[list["str | Policy"], dict[str, str]]:
    """What ``--policy`` adds to a study, and the text that names each policy from a file."""
    from scenarios.study.policies import known_policy
    from sim.policies.user_code import load_policies, names_a_file

    files = [text for text in texts if names_a_file(text)]
    with redirect_stdout(sys.stderr):
        own = dict(zip(files, load_policies(files), strict=True))
    added: list[str | Policy] = []
    sources: dict[str, str] = {}
    for text in dict.fromkeys(texts):
        if text in own:
            if (name := own[text].name) in (*chosen.policy_names, *texts, *sources):
                cause = f"the name {name!r} is taken; give each policy a name of its own"
                raise InputError(cause, f"--policy {text}")
            added.append(own[text])
            sources[name] = text
        elif text not in chosen.policy_names:
            try:
                added.append(known_policy(text))
            except InputError as error:
                cause = f"{error.cause} (name one of your own as file.py:Class)"
                raise InputError(cause, "--policy") from None
    return added, sources


def account_for_incidents(chosen: "Study", out: Path) -> None:
    from sim.store.output_folder import UNUSED_RECORDS

    if log := chosen.incidents:
        listed = [f"{out / UNUSED_RECORDS} lists them all"] * bool(log.remarks)
        note("\n".join([*log.summary(), *listed]))
        record(incidents=log.account())


def _plan(chosen: "Study", added: Sequence[str]) -> str:
    from scenarios.study.schema import grows_plans

    days, policies = counted(chosen.replications, "day"), ", ".join([*chosen.policy_names, *added])
    goals = ["a verdict"] * bool(chosen.until)
    goals += [f"a precision of {100 * chosen.precision:g}%"] if chosen.precision else []
    if goals:
        days = f"until {' and '.join(goals)}, at most {days}"
    points = f" at each of {len(chosen.points())} points" if len(chosen.points()) > 1 else ""
    if chosen.alternatives:
        points = f" in {counted(len(chosen.points()), 'alternative')}"
    plans = min(chosen.crew_plans, chosen.replications)
    crews = f", on {counted(plans, 'generated crew plan')}" if chosen.crew_plans > 1 else ""
    crews = ", on generated crew plans that grow with the days" if grows_plans(chosen) else crews
    sample = min(chosen.error_sample, chosen.replications)
    error = f", measuring the solver's error on {counted(sample, 'day')}" if sample else ""
    return f"{chosen.name}: {days} under {policies}{points}{crews}{error}"


def _show_failures(error: "FailedRunsError", out: Path, again: str) -> None:
    """Report on the runs that finished, if they allow it, and list those that did not."""

    try:
        show_results(out)
    except InputError as obstacle:
        print(f"no report: {obstacle}", file=sys.stderr)
    record(folder=out, failures=[failure._asdict() for failure in error.failures])
    sys.stdout.flush()
    for failure in error.failures[:_SHOWN_FAILURES]:
        print(f"error: {failure}", file=sys.stderr)
    failed = len(error.failures)
    print(
        f"{failed:,} of {failed + len(error.runs):,} runs failed; {out / 'failures.csv'} lists"
        f" them all, and {again} tries them again",
        file=sys.stderr,
    )


def load(
    name: str, seed: int | None, pricing: str | None = None, until: str | None = None
) -> "Study":
    from scenarios import load_study
    from scenarios.study.schema import UNTIL_REPLICATIONS

    loaded = load_study(name)
    if pricing is not None:
        with as_typed("pricing"):
            loaded = replace(loaded, solver=replace(loaded.solver, pricing=pricing))
    if until is not None:
        with as_typed("until"):
            loaded = replace(loaded, until=until, replications=UNTIL_REPLICATIONS)
    return loaded if seed is None else replace(loaded, seed=seed)
