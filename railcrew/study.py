"""``railcrew study``."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from scenarios import Study

StudyName = Annotated[str, typer.Argument(metavar="STUDY", help="A TOML file or a built-in name.")]
Folder = Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="The folder to write.")]
Seed = Annotated[int | None, typer.Option(min=0, metavar="S", help="Instead of the study's.")]


def study(
    name: StudyName,
    out: Folder,
    replications: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Instead of the study's.")
    ] = None,
    seed: Seed = None,
    workers: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="By default one for each core.")
    ] = None,
) -> None:
    """Play out many days under each policy, and report on them."""
    import sim
    from railcrew.report import show_results

    chosen = load(name, seed)
    if replications is not None:
        chosen = replace(chosen, replications=replications)
    days, policies = chosen.replications, ", ".join(chosen.policy_names)
    points = f" at each of {len(chosen.points())} points" if len(chosen.points()) > 1 else ""
    print(f"{chosen.name}: {days} day{'s' * (days > 1)} under {policies}{points}", file=sys.stderr)
    with failed_runs_exit():
        sim.run_study(chosen, out, workers=workers, progress=True)
    show_results(out)


def load(name: str, seed: int | None) -> "Study":
    from scenarios import load_study

    loaded = load_study(name)
    return loaded if seed is None else replace(loaded, seed=seed)


@contextmanager
def failed_runs_exit() -> Iterator[None]:
    """Turn a failed run into one line and exit status 1."""
    from sim import RunError

    try:
        yield
    except RunError as error:
        print(f"error: {error}", file=sys.stderr)
        raise typer.Exit(1) from None
