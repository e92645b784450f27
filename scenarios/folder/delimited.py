"""Delimited text, in whatever encoding and with whatever separator it was saved."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from rescheduler.errors import InputError
from rescheduler.storage import marked_encoding

SEPARATORS = ",;\t|"

# Western text has no whole words of accented letters, and no UTF-8 among them.
_NOT_WESTERN = re.compile(
    rb"[\x80-\x9f\xa1-\xff]{4}|[\xc2-\xc5][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]"
    rb"|[A-Za-z][\xa3\xa5\xb3\xb9][a-z]"
)


def decoded(data: bytes) -> str:
    """The text of a file in Unicode or Windows-1252."""
    marked = marked_encoding(data)
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        odd = None if marked else _NOT_WESTERN.search(data)
        if marked or odd:
            line = data.count(b"\n", 0, odd.start() if odd else error.start) + 1
            cause = "the encoding is neither Unicode nor Windows-1252; save the table as CSV UTF-8"
            raise InputError(cause, f"row {line}") from None
        text = data.decode("cp1252")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError("holds a NUL character, so it is damaged or not text", f"row {line}")
    return text.replace("\N{ZERO WIDTH NO-BREAK SPACE}", "").rstrip("\x1a")


def text_rows(text: str, separator: str, path: Path) -> Iterator[tuple[int, Sequence[str]]]:
    """Each row with the number of its first line."""
    source = io.StringIO(text, newline=None)
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and any(_swallows_rows(c, separator) for c in cells):
                raise csv.Error
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        cause = 'a quote (") is never closed, or a cell is far too long'
        raise InputError(cause, f"row {line}", path) from None


def _swallows_rows(cell: str, separator: str) -> bool:
    """A note may have several lines, but these look like the rows after an open quote."""
    lines = cell.split("\n")
    return len(lines) > 1 and (not lines[-1] or lines[1].count(separator) > 1) and separator in cell
