"""One file of a feed as batches of rows, however it was saved."""

import codecs
import io
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import IO, NamedTuple

import polars as pl

from rescheduler import InputError
from rescheduler.common.errors import nearest
from rescheduler.common.storage import marked_encoding
from scenarios.tables.delimited import OPEN_QUOTE, text_rows

LINE = "line"
"""The column that has each row's line number."""

BATCH_BYTES = 4 << 20
_LONGEST_LINE = 1 << 20
_TITLE_LINES = 20


class _Header(NamedTuple):
    names: list[str]
    separator: str
    line: int


def batches(
    stream: IO[bytes],
    required: Sequence[str],
    optional: Sequence[str],
    on_code_page: Callable[[], None],
) -> Iterator[pl.DataFrame]:
    """The named columns as trimmed text. An absent optional column is blank."""
    texts = _whole_lines(_decoded(stream, on_code_page))
    first = next(texts, "")
    if not first.strip():
        return
    lines = first.split("\n", _TITLE_LINES)
    columns = [*required, *optional]
    header = _header(lines[:_TITLE_LINES], required, columns)
    line = header.line + 1
    positions = {name: header.names.index(name) for name in columns if name in header.names}
    if not positions:
        return
    for text in chain(["\n".join(lines[header.line :])], texts):
        rows = _regular(text, header, positions, line)
        if rows is None:
            rows = _irregular(text, header, positions, line)
        rows = rows.with_columns(pl.col(pl.String).fill_null("").str.strip_chars())
        yield rows.filter(pl.any_horizontal(pl.col(pl.String) != "")).select(
            LINE, *(name if name in positions else pl.lit("").alias(name) for name in columns)
        )
        line += text.count("\n")


def _decoded(stream: IO[bytes], on_code_page: Callable[[], None]) -> Iterator[str]:
    data = stream.read(BATCH_BYTES)
    decoder = codecs.getincrementaldecoder(marked_encoding(data) or "utf-8")()
    lines = io.IncrementalNewlineDecoder(None, translate=True)
    while data:
        try:
            text = decoder.decode(data)
        except UnicodeError:
            on_code_page()
            decoder = codecs.getincrementaldecoder("cp1252")("replace")
            text = decoder.decode(data.removeprefix(codecs.BOM_UTF8))
        yield lines.decode(text)
        data = stream.read(BATCH_BYTES)


def _whole_lines(texts: Iterator[str]) -> Iterator[str]:
    """The same text, cut only between rows."""
    rest = ""
    for text in texts:
        text = rest + text
        end = _last_row_end(text)
        if len(rest := text[end:]) > _LONGEST_LINE:
            raise InputError(f"has a line of more than {_LONGEST_LINE:,} characters")
        if end:
            yield text[:end]
    if rest := rest.rstrip("\x1a"):  # The end-of-file mark of DOS.
        yield rest + "\n"


def _last_row_end(text: str) -> int:
    last = end = text.rfind("\n") + 1
    quotes = text.count('"', 0, end)
    # A quoted cell may hold line breaks. A quote that stays open much longer is a stray one.
    while quotes % 2 and last - end < 2_000:
        start = text.rfind("\n", 0, end - 1) + 1
        quotes, end = quotes - text.count('"', start, end), start
    return last if quotes % 2 or not end else end


def _header(lines: Sequence[str], required: Sequence[str], columns: Sequence[str]) -> _Header:
    headers = (
        _Header([_column_name(cell) for cell in line.split(separator)], separator, number)
        for number, line in enumerate(lines, start=1)
        for separator in ",;\t|"
    )
    header = max(headers, key=lambda header: sum(name in header.names for name in columns))
    for name in required:
        if header.names.count(name) > 1:
            raise InputError(f"has more than one column {name!r}", f"line {header.line}")
        if name not in header.names:
            slip = nearest(name, set(header.names).difference(columns), cutoff=0.85)
            hint = f"; is {slip!r} a slip for it?" if slip else ""
            raise InputError(f"has no column {name!r}{hint}", f"line {header.line}")
    return header


def _column_name(cell: str) -> str:
    return "_".join(cell.strip().strip('"\ufeff').lower().split())


def _regular(
    text: str, header: _Header, positions: dict[str, int], line: int
) -> pl.DataFrame | None:
    """The rows at full speed, unless their quotes need a more forgiving reader."""
    if ' "' in text or not text.strip():
        return None
    try:
        rows = pl.read_csv(
            (header.separator.join(map(str, range(len(header.names)))) + "\n" + text).encode(),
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


def _irregular(text: str, header: _Header, positions: dict[str, int], line: int) -> pl.DataFrame:
    rows = []
    for number, cells in text_rows(text, header.separator, line, "line"):
        if len(cells) != len(header.names) and any("\n" in cell for cell in cells):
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
