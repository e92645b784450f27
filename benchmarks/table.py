"""Plain tables that print a row as soon as it is measured."""

from collections.abc import Callable, Iterable, Mapping

from benchmarks.measure import Run

Columns = Mapping[str, Callable[[Run], str]]

RESOURCES: Columns = {
    "wall s": lambda run: f"{run.wall_seconds:.2f}",
    "CPU s": lambda run: f"{run.cpu_seconds:.2f}",
    "peak MB": lambda run: f"{run.megabytes:.0f}",
    "checker": lambda run: "legal" if run.legal else "ILLEGAL",
}


def print_runs(columns: Columns, runs: Iterable[Run]) -> list[Run]:
    def show(cells: Iterable[str]) -> None:
        padded = (cell.rjust(max(7, len(head))) for head, cell in zip(columns, cells, strict=True))
        print("  ".join(padded), flush=True)

    show(columns)
    done = []
    for run in runs:
        show(cell(run) for cell in columns.values())
        done.append(run)
    return done


def figure(value: float | None, form: str = ",") -> str:
    return "-" if value is None else format(value, form)
