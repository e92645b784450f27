"""The commands, and the exit status of each kind of ending."""

import atexit
import gc
import io
import sys
from collections.abc import Callable
from typing import Annotated

import typer

import railcrew
from railcrew.commands.benchmark import benchmark
from railcrew.commands.check import check, show
from railcrew.commands.compare import compare
from railcrew.commands.day_folder import export_day, import_gtfs
from railcrew.commands.dispatch import dispatch
from railcrew.commands.init import init
from railcrew.commands.plan import plan
from railcrew.commands.report import report
from railcrew.commands.reserves import reserves
from railcrew.commands.simulate import simulate
from railcrew.commands.solve import solve
from railcrew.commands.study import study
from railcrew.commands.tods import export_tods, import_tods
from railcrew.printing import Quiet, with_printing_options
from rescheduler import InputError

app = typer.Typer(
    help="Reschedule railway crews, and compare policies for blockages of unknown length.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"railcrew {railcrew.__version__}")
        raise typer.Exit


@app.callback()
def _group(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version."),
    ] = False,
    quiet: Quiet = False,
) -> None:
    pass


_COMMANDS: tuple[Callable[..., None], ...] = (
    *(study, report, simulate, reserves, dispatch),
    *(solve, check, show, compare, benchmark),
    *(import_gtfs, plan, init, export_day, import_tods, export_tods),
)
for _command in _COMMANDS:
    app.command()(with_printing_options(_command))


def main() -> None:
    """Run a command. Bad input gets one line and exit status 2."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # Stations have names in any script.
    atexit.register(gc.freeze)  # Collecting the libraries' garbage at the exit takes half a second.
    try:
        app(prog_name="railcrew")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
