"""The list of the records of an incident log that a study could not use as they stand."""

from pathlib import Path

import polars as pl

from rescheduler.common.storage import write_atomically
from scenarios import Study
from sim.store.output_folder import UNUSED_RECORDS, as_csv

_COLUMNS = {"file": str, "row": int} | dict.fromkeys(("record", "status", "cause", "detail"), str)


def write_unused_records(folder: Path, study: Study) -> None:
    if study.incidents:
        table = pl.DataFrame(list(study.incidents.remarks), _COLUMNS, orient="row")
        write_atomically(folder / UNUSED_RECORDS, as_csv(table))
