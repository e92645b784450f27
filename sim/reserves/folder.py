"""The folder of a recommendation: a journal while it runs, and then its day and its tables."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rescheduler import InputError
from rescheduler.common.storage import write_atomically
from scenarios import Study, write_day
from scenarios.tables.day_layout import entries
from sim.reserves.placement import Placement
from sim.store.incidents import write_unused_records
from sim.store.journal import Journal
from sim.store.output_folder import UNUSED_RECORDS, as_csv
from sim.store.study import locked, unwritable

JOURNAL, DAY = "reserves.log", "day"


@contextmanager
def open_journal(folder: Path | None, study: Study, force: bool) -> Iterator[Journal | None]:
    """The runs stored so far. A folder that holds anything else is refused before any work."""
    if folder is None:
        yield None
        return
    held = [path.name for path in entries(folder) if not path.name.startswith(".")]
    if held and JOURNAL not in held:
        cause = f"holds {held[0]}, and no search for reserves; choose another output folder"
        raise InputError(cause, file=folder)
    if set(held) - {JOURNAL, UNUSED_RECORDS} and not force:
        cause = "holds a recommendation already; choose another folder, or replace it with --force"
        raise InputError(cause, file=folder)
    with unwritable(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder), (folder / JOURNAL).open("a+b") as file:
            (folder / UNUSED_RECORDS).unlink(missing_ok=True)
            write_unused_records(folder, study)
            yield Journal(file)


def write_placement(placement: Placement, folder: Path) -> None:
    write_day(placement.day, folder / DAY, force=True)
    tables = {
        "roster": placement.roster(),
        "gains": placement.gains(),
        "curve": placement.curve(),
        "costs": placement.runs,
    }
    for name, table in tables.items():
        write_atomically(folder / f"{name}.csv", as_csv(table))
