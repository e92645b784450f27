"""CSV that a spreadsheet may open without taking anyone's text for a formula."""

import csv
import io
import re
from collections.abc import Iterable

FORMULA = r"^([=+\-@\t\r])"
"""Text that begins so gets a quote in front."""


def as_cell(value: object) -> str:
    if isinstance(value, str):
        return re.sub(FORMULA, r"'\1", value)
    return "" if value is None else str(value)


def rows_as_csv(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(as_cell, row) for row in rows)
    return text.getvalue()
