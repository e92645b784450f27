"""Reading a delimited table of any size, such as a GTFS file, in batches of rows.

This is the only module of the package that imports polars, which is slow to load.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import IO

import polars as pl

from rescheduler import InputError
from rescheduler.common.errors import nearest
from scenarios.tables.delimited import OPEN_QUOTE, decoded_parts, text_rows
from scenarios.tables.table import Header, heading, text_header

LINE = "line"
"""The column that has each row's line number."""

_SEPARATORS = ",;\t|"  # GTFS prescribes the comma, so it wins a tie.


def batches(
    stream: IO[bytes],
    required: Sequence[str],
    optional: Sequence[str],
    on_code_page: Callable[[], None],
) -> Iterator[pl.DataFrame]:
    """The named columns as trimmed text. An absent optional column is blank."""
    texts = decoded_parts(stream, on_code_page)
    first = next(texts, "")
    if not first.strip():
        return
    columns = [*required, *optional]
    header = text_header(first.replace("\ufeff", ""), columns, _SEPARATORS)
    if not (positions := _positions(header, required, columns)):
        return
    line = header.line + 1
    for text in chain(first.split("\n", header.line)[header.line :], texts):
        rows = _regular(text, header, positions, line)
        if rows is None:
            rows = _irregular(text, header, positions, line)
        rows = rows.with_columns(pl.col(pl.String).fill_null("").str.strip_chars())
        yield rows.filter(pl.any_horizontal(pl.col(pl.String) != "")).select(
            LINE, *(name if name in positions else pl.lit("").alias(name) for name in columns)
        )
        line += text.count("\n")


def _positions(header: Header, required: Sequence[str], columns: Sequence[str]) -> dict[str, int]:
    """GTFS allows columns of any name, so only the required ones are checked."""
    names, place = list(map(heading, header.cells)), f"line {header.line}"
    for name in required:
        if names.count(name) > 1:
            raise InputError(f"has more than one column {name!r}", place)
        if name not in names:
            slip = nearest(name, set(names).difference(columns), cutoff=0.85)
            hint = f"; is {slip!r} a slip for it?" if slip else ""
            raise InputError(f"has no column {name!r}{hint}", place)
    return {name: names.index(name) for name in columns if name in names}


def _regular(
    text: str, header: Header, positions: dict[str, int], line: int
) -> pl.DataFrame | None:
    """The rows as polars parses them, or None if their quotes need the slower `_irregular`."""
    if ' "' in text or not text.strip():
        return None
    try:
        rows = pl.read_csv(
            (header.separator.join(map(str, range(len(header.cells)))) + "\n" + text).encode(),
            separator=header.separator,
            columns=sorted(positions.values()),
            infer_schema=False,
            truncate_ragged_lines=True,
        )
    except pl.exceptions.PolarsError:
        return None
    if len(rows) != text.count("\n"):
        return None
    return rows.select(
        pl.int_range(line, line + len(rows)).alias(LINE),
        *(pl.col(str(position)).alias(name) for name, position in positions.items()),
    )


def _irregular(text: str, header: Header, positions: dict[str, int], line: int) -> pl.DataFrame:
    rows = []
    for number, cells in text_rows(text, header.separator, line, "line"):
        if len(cells) != len(header.cells) and any("\n" in cell for cell in cells):
            raise InputError(OPEN_QUOTE, f"line {number}")
        rows.append([number, *(cells[p] if p < len(cells) else "" for p in positions.values())])
    schema = {LINE: pl.Int64, **dict.fromkeys(positions, pl.String)}
    return pl.DataFrame(rows, schema=schema, orient="row")


def seconds(column: str) -> pl.Expr:
    """A time such as ``7:05``, ``07:05:30`` or ``49:10:00``, or null."""
    parts = pl.col(column).str.extract_groups(r"^([0-9]{1,3}):([0-5]?[0-9])(?::([0-5]?[0-9]))?$")
    hours, minutes, rest = (parts.struct[index].cast(pl.Int64) for index in range(3))
    return (hours * 3600 + minutes * 60 + rest.fill_null(0)).alias(column)


def number(column: str) -> pl.Expr:
    """A finite number, with a decimal point or comma, or null."""
    value = pl.col(column).str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    return pl.when(value.is_finite()).then(value).alias(column)
