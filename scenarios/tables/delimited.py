"""Delimited text, in whatever encoding and with whatever separator it was saved."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence

from rescheduler import InputError
from rescheduler.common.storage import marked_encoding

SEPARATORS = ";\t|,"
"""In a table of one column a comma is a decimal mark, so it must not win a tie."""
OPEN_QUOTE = 'a quote (") is never closed, or a cell is far too long'

# UTF-8 is among them for a file that has only a few stray bytes.
_CODE_PAGES = (
    *("cp1252", "utf-8", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("iso8859-2", "mac-roman", "cp850", "cp932", "gbk", "cp949", "cp950"),
)

# Western text has no whole words of accented letters, and no UTF-8 among them.
_NOT_WESTERN = re.compile(
    rb"[\x80-\x9f\xa1-\xff]{4}|[\xc2-\xc5][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]"
    rb"|[A-Za-z][\xa3\xa5\xb3\xb9][a-z]"
)


def decoded(data: bytes, *, any_code_page: bool = False) -> str:
    """The text of a file in Unicode or Windows-1252, or in any code page if only digits count."""
    marked = marked_encoding(data)
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        odd = None if marked or any_code_page else _NOT_WESTERN.search(data)
        if marked or odd:
            line = data.count(b"\n", 0, odd.start() if odd else error.start) + 1
            cause = "the encoding is neither Unicode nor Windows-1252; save the table as CSV UTF-8"
            raise InputError(cause, f"row {line}") from None
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError("holds a NUL character, so it is damaged or not text", f"row {line}")
    return text.replace("\N{ZERO WIDTH NO-BREAK SPACE}", "").rstrip("\x1a")


def recoded(data: bytes, words: Iterable[str]) -> bytes:
    """Text in an old code page as UTF-8. The page that spells most of the words is taken."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) or marked_encoding(data):
        return data
    try:
        data.decode()
    except UnicodeDecodeError:
        telling = [word.casefold() for word in words if not word.isascii()][:500]

        def spelt(page: str) -> int:
            text = data[:300_000].decode(page, errors="replace").casefold()
            return sum(len(word) for word in telling if word in text)

        return data.decode(max(_CODE_PAGES, key=spelt), errors="replace").encode()
    return data


def line_cells(line: str, separator: str) -> list[str]:
    """The cells of one line by itself, whatever its quotes leave open."""
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def text_rows(
    text: str, separator: str, first: int = 1, unit: str = "row"
) -> Iterator[tuple[int, Sequence[str]]]:
    """Each row with the number of its first line. Empty lines are no rows."""
    # With one more line, a quote that the last row leaves open also spans lines.
    lines = [*io.StringIO(text, newline=None), "\n"]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    done = 0
    try:
        for cells in reader:
            if reader.line_num > done + 1:
                _require_one_row(lines[done : reader.line_num], separator)
            if cells:
                yield first + done, cells
            done = reader.line_num
    except csv.Error:
        raise InputError(OPEN_QUOTE, f"{unit} {first + done}") from None


def _require_one_row(lines: Sequence[str], separator: str) -> None:
    """A note may have several lines. It ends in a proper quote, and its lines are no whole rows."""
    cells = next(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
    if all(line.count(separator) >= max(2, len(cells) - 1) for line in lines if line.strip()):
        raise csv.Error
