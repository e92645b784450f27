"""Delimited text, in whatever encoding and with whatever separator it was saved."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from rescheduler.errors import InputError

SEPARATORS = ",;\t|"

# UTF-32 goes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Western text has no whole words of accented letters, and no UTF-8 among them.
_NOT_WESTERN = re.compile(
    rb"[\x80-\x9f\xa1-\xff]{4}|[\xc2-\xc5][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]"
    rb"|[A-Za-z][\xa3\xa5\xb3\xb9][a-z]"
)


def decoded(data: bytes) -> str:
    """The text of a file in Unicode or Windows-1252."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if not marked and (head := data[:200]).count(0) > len(head) // 8:
        marked = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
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


def as_csv(rows: Iterable[Sequence[object]]) -> bytes:
    """UTF-8 with a byte order mark, without which Excel garbles other scripts."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode("utf-8-sig")
