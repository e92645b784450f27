"""Delimited text, in whatever encoding and with whatever separator it was saved."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import IO

from rescheduler import InputError
from rescheduler.common.storage import marked_encoding

SEPARATORS = ";\t|,"
"""In a table of one column a comma is a decimal mark, so it must not win a tie."""
OPEN_QUOTE = 'a quote (") is never closed, or a cell is far too long'

BATCH_BYTES = 4 << 20
_LONGEST_LINE = 1 << 20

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
    """The text of a file in Unicode or Windows-1252. ``any_code_page`` accepts the others too."""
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


def decoded_parts(stream: IO[bytes], on_code_page: Callable[[], None]) -> Iterator[str]:
    """The text of a large file, in parts that end with a row.

    From the first part that is not Unicode it is read as Windows-1252, and ``on_code_page`` is
    called.
    """
    data, rest = stream.read(BATCH_BYTES), ""
    decoder = codecs.getincrementaldecoder(marked_encoding(data) or "utf-8")()
    lines = io.IncrementalNewlineDecoder(None, translate=True)
    while data:
        try:
            text = decoder.decode(data)
        except UnicodeError:
            on_code_page()
            decoder = codecs.getincrementaldecoder("cp1252")("replace")
            text = decoder.decode(data.removeprefix(codecs.BOM_UTF8))
        text = rest + lines.decode(text)
        end = _last_row_end(text)
        if len(rest := text[end:]) > _LONGEST_LINE:
            raise InputError(f"has a line of more than {_LONGEST_LINE:,} characters")
        if end:
            yield text[:end]
        data = stream.read(BATCH_BYTES)
    if rest := rest.rstrip("\x1a"):  # DOS marks the end of a file with this character.
        yield rest + "\n"


def _last_row_end(text: str) -> int:
    last = end = text.rfind("\n") + 1
    quotes = text.count('"', 0, end)
    # A quoted cell may hold line breaks. A quote that stays open much longer is a stray one.
    while quotes % 2 and last - end < 2_000:
        start = text.rfind("\n", 0, end - 1) + 1
        quotes, end = quotes - text.count('"', start, end), start
    return last if quotes % 2 or not end else end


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
    """A cell may span lines if its quote is closed, unless two stray quotes join whole rows.

    Such rows each have all cells, and digits in the same columns.
    """
    cells = next(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
    rows = [line.split(separator) for line in lines if line.strip()]
    digits = {tuple(bool(re.search(r"\d", cell)) for cell in row) for row in rows}
    if len(digits) == 1 and len(rows[0]) == len(cells) > 2:
        raise csv.Error
