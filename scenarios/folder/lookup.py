"""The stations and tasks that one table names and another defines."""

from collections.abc import Collection, Iterable, Mapping

from rescheduler.errors import InputError, unknown
from scenarios.day import Place
from scenarios.folder import cells
from scenarios.folder.row import Row
from scenarios.station_names import label, station_in


def by_id(rows: Iterable[Row], column: str) -> dict[str, Row]:
    """The rows by the id in a column, which none may share."""
    found: dict[str, Row] = {}
    for row in rows:
        first = found.setdefault(row.need(column, cells.name), row)
        if first is not row:
            raise row.fault(f"{row[column]!r} stands in row {first.line} already", column)
    return found


def task_id(row: Row, column: str, tasks: Collection[str]) -> str:
    text = row.need(column, cells.name)
    if text not in tasks:
        raise row.fault(_lost_zeros("task", text, tasks) or unknown("task", text, tasks), column)
    return text


class Stations:
    """Finds the station that a cell names, by id or by name."""

    def __init__(self, places: Mapping[str, Place]) -> None:
        self._places = places
        self._found = dict(places)

    def place(self, row: Row, column: str) -> Place:
        text = row[column]
        if text not in self._found:
            try:
                self._found[text] = self._places[station_in(self._places, text or "\0")]
            except InputError as error:
                cause = _lost_zeros("station", text, self._places) or error.cause
                raise row.fault(cause if text else "is empty", column) from None
        return self._found[text]

    def relief_point(self, row: Row, column: str, rule: str) -> str:
        place = self.place(row, column)
        if not place.relief:
            cause = f"{rule} at a relief point, and the stations table says that {label(place)}"
            raise row.fault(f"{cause} is none", column)
        return place.id


def _lost_zeros(what: str, text: str, known: Iterable[str]) -> str | None:
    for name in known if text.isdigit() else ():
        if name.lstrip("0") == text.lstrip("0"):
            cause = f"unknown {what} {text!r}; did you mean {name!r}?"
            return f"{cause} A spreadsheet drops leading zeros unless the column is text"
    return None
