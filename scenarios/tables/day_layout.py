"""The files of a day folder, and their columns."""

import shlex
from pathlib import Path
from typing import NamedTuple

from rescheduler import InputError
from rescheduler.common.validation import SIZE_LIMITS
from scenarios.tables.table import MAX_ROWS, Row, read_table

SUFFIXES = (".csv", ".xlsx", ".tsv")
DAY_FILE = "day.toml"
RUN_EVENTS = "run_events.txt"
"""Duties in TODS, which a folder may hold in the place of its duties table."""

TRIP_COLUMNS = ("trip_id", "first_stop_id", "last_stop_id", "service_id", "coupled")
RULE_COLUMNS = ("min_connection", "cancel_cost", "latest_end", "ends_at")
"""The columns of the optional rules, which a reader of format 1 would ignore."""


class TableSpec(NamedTuple):
    name: str
    columns: tuple[str, ...]
    optional: tuple[str, ...] = ()
    limit: int = MAX_ROWS

    def files(self, folder: Path) -> list[Path]:
        """The files that hold this table. There should be at most one."""
        names = [self.name + suffix for suffix in SUFFIXES]
        return [path for path in entries(folder) if path.name.lower() in names]

    def file(self, folder: Path) -> Path | None:
        files = self.files(folder)
        if len(files) > 1:
            both = f"{files[0].name} and {files[1].name}"
            raise InputError(f"{both} both hold the {self.name}; remove one", file=folder)
        # A table that may be absent must not go unnoticed in a format that is not read.
        for path in [] if files else entries(folder):
            if path.name.lower() in [self.name + end for end in (".xls", ".ods", ".txt")]:
                raise InputError("is in a format that is not read; use .csv or .xlsx", file=path)
        return files[0] if files else None

    def rows(self, folder: Path, *, needed: bool = False) -> list[Row]:
        path = self.file(folder)
        if path is None and needed:
            raise InputError(f"has no {self.name}.csv or {self.name}.xlsx", file=folder)
        rows = read_table(path, self.columns, self.optional) if path else []
        if path and needed and not rows:
            raise InputError("has no rows below its header", file=path)
        if len(rows) > self.limit:
            raise rows[self.limit].fault(f"more than the limit of {self.limit:,} {self.name}")
        return rows


def entries(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except FileNotFoundError:
        return []
    except OSError as error:
        raise InputError(f"cannot be read as a folder: {error.strerror}", file=folder) from None


STATIONS = TableSpec(
    "stations",
    ("station", "name", "latitude", "longitude", "relief"),
    ("canteen", "base", "turns", "min_connection"),
    SIZE_LIMITS["stations"] * 10,
)
TASKS = TableSpec(
    "tasks",
    ("task", "train", "from", "departs", "to", "arrives"),
    ("series", "category", "next", "min_turn", "requires", "cancel_cost", *TRIP_COLUMNS),
    SIZE_LIMITS["tasks"],
)
STOPS = TableSpec("stops", ("task", "station", "arrives", "departs"), ("calls", "order"))
TAXIS = TableSpec("taxis", ("from", "to", "minutes"), limit=SIZE_LIMITS["taxis"])
DUTIES = TableSpec(
    "duties",
    ("duty", "base", "starts", "ends", "task"),
    ("leg", "from", "departs", "to", "reserve", "licences", "latest_end", "ends_at"),
)
PASSENGERS = TableSpec("passengers", ("train", "station", "on", "off"))


def plan_command(folder: Path) -> str:
    return f"railcrew plan {shlex.quote(str(folder))}"


def replan(folder: Path) -> str:
    """For duties that the planner made, and that no longer fit the day."""
    return f"the day has changed since it was planned, so plan again: {plan_command(folder)}"
