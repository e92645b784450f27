"""``railcrew reserves``."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Annotated

import typer

from railcrew.commands.study import account_for_incidents, load
from railcrew.options import (
    AlternativeName,
    Folder,
    Scheduler,
    Seed,
    StudyName,
    SweepPoint,
    Workers,
)
from railcrew.printing import is_quiet, record
from rescheduler import InputError

if TYPE_CHECKING:
    from sim import Placement

_CARRY_ON = "the finished runs are stored, and the same command carries on"
_OPTIONS = {
    "reserves": "--count",
    "training_days": "--training-days",
    "fresh_days": "--fresh-days",
    "policy": "--policy",
    "curve": "--curve",
    "target": "--target",
    "point": "--point",
    "alternative": "--alternative",
    "workers": "--workers",
}
_COUNT = "How many reserves to place. By default as many as the study has."
_TARGET = (
    "Find the fewest reserves with which this share of days, such as 0.95, has no cancellation."
)
_POLICY = "By default the study's first. Name your own as file.py:Class."
_CURVE = "Further numbers of reserves, such as 5,10,30. By default half and twice the count."


def reserves(
    name: StudyName,
    out: Folder,
    count: Annotated[int | None, typer.Option("--count", "-n", metavar="N", help=_COUNT)] = None,
    target: Annotated[float | None, typer.Option(metavar="SHARE", help=_TARGET)] = None,
    policy: Annotated[str | None, typer.Option(metavar="NAME", help=_POLICY)] = None,
    training_days: Annotated[
        int | None, typer.Option(metavar="N", help="The days to search on. By default 80.")
    ] = None,
    fresh_days: Annotated[
        int | None, typer.Option(metavar="N", help="The days to judge on: 40, or 100 for a target.")
    ] = None,
    curve: Annotated[str | None, typer.Option(metavar="LIST", help=_CURVE)] = None,
    seed: Seed = None,
    point: SweepPoint = None,
    alternative: AlternativeName = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace the recommendation in DIR.")
    ] = False,
) -> None:
    """Recommend how many reserves to station where and when, and judge that on fresh days."""
    import sim
    from analysis.plots.reserves import write_reserve_curve
    from sim.policies.user_code import load_policies, names_a_file

    counts, study = _numbers(curve), load(name, seed)
    account_for_incidents(study, out)
    try:
        with redirect_stdout(sys.stderr):  # What a policy prints is no part of the result.
            placement = sim.place_reserves(
                study,
                count,
                out,
                policy=load_policies([policy])[0] if policy and names_a_file(policy) else policy,
                training_days=training_days,
                fresh_days=fresh_days,
                curve=counts,
                point=alternative or point,
                workers=workers,
                scheduler=scheduler,
                progress=not is_quiet(),
                force=force,
                target=target,
                on_result=lambda found: write_reserve_curve(found, out / "curve.png"),
            )
    except InputError as error:
        raise InputError(error.cause, _OPTIONS.get(error.place, error.place), error.file) from None
    except sim.RunError as error:
        print(f"error: {error}\n{_CARRY_ON}", file=sys.stderr)
        raise typer.Exit(1) from None
    except KeyboardInterrupt:
        print(f"interrupted: {_CARRY_ON}", file=sys.stderr)
        raise typer.Exit(130) from None
    _show(placement, out)


def _numbers(text: str | None) -> list[int] | None:
    try:
        return None if text is None else [int(number) for number in text.split(",")]
    except ValueError:
        cause = f"expected whole numbers with commas between, such as 5,10,30, got {text!r:.40}"
        raise InputError(cause, "--curve") from None


def _show(placement: "Placement", out: Path) -> None:
    from sim.experiment.statistics import Estimate
    from sim.reserves.placement import DAY, interval_text

    roster, curve = placement.roster(), placement.curve()
    print("The recommended reserves start at:" if len(roster) else "No reserves are recommended.")
    by_base = roster.group_by("base", "name", maintain_order=True).agg("starts")
    for _, name, starts in by_base.rows():
        print(fill(f"  {name}: {', '.join(starts)}", 80, subsequent_indent="    "))
    print("\nreserves   mean cost      saving   95% interval")
    for count, cost, *saving in curve.rows():
        print(f"{count:8,}{cost:12,.0f}{saving[0]:z12,.0f}   {interval_text(Estimate(*saving))}")
    print("", *(fill(line, 80) for line in placement.finding().splitlines()), sep="\n")
    print(f"\nthe day with this roster: {out / DAY}\nthe curve: {out / 'curve.png'}")
    record(
        day=out / DAY,
        policy=placement.policy,
        training_days=len(placement.training_days),
        fresh_days=len(placement.fresh_days),
        reserves=placement.reserves,
        target=placement.target,
        reaches_target=placement.reaches_target,
        shares=placement.shares().to_dicts(),
        roster=roster.to_dicts(),
        gains=placement.gains().to_dicts(),
        curve=curve.to_dicts(),
    )
