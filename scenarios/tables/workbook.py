"""Excel workbooks: checking their size, reading their cells as text, and writing one."""

import io
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from zipfile import ZipFile

from rescheduler import InputError
from scenarios.tables.archive import UNREADABLE, Archive

MAX_CELLS = 20_000_000
MAX_UNPACKED = 256 * 2**20

_COLUMN = re.compile(rb""" r=["']([A-Za-z]+)[0-9]""")
_LONG_ROW = re.compile(rb""" r=["'][A-Za-z]*([0-9]{4,})""")
_PADDING = re.compile(rb'<numFmt (?=[^<>]*numFmtId="([0-9]+)")[^<>]*formatCode="(0{2,30})"')
_STYLED_NUMBER = re.compile(rb'(<c r="\w+") s="([0-9]{1,9})"(?: t="n")?><v>([0-9]+)</v>')

_DAY_ZERO, _DAY_ZERO_1904 = datetime(1899, 12, 31), datetime(1904, 1, 1)
"""The first dates of the two date systems that workbooks use."""


def sheets(data: bytes) -> Iterator[tuple[str, list[list[str]]]]:
    """The name and the rows of each sheet."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(_checked_copy(data))
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            values = sheet.to_python(skip_empty_area=False)
            rows = [[c if type(c) is str else _text(c) for c in row] for row in values]
            for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
                _fill_down(rows, top, bottom, column)
            yield name, rows
    except (CalamineError, *UNREADABLE):
        raise InputError("is not a workbook, or a damaged one; save it again as .xlsx") from None


def _fill_down(rows: Sequence[list[str]], top: int, bottom: int, column: int) -> None:
    """Copy a merged cell's value to each of its rows that is not blank."""
    for row in rows[top + 1 : bottom + 1]:
        if column < len(row) and any(row):
            row[column] = rows[top][column]


def as_workbook(name: str, rows: Sequence[Sequence[object]]) -> bytes:
    """One sheet under a frozen header. Its columns are text, so that a typed 007 stays 007."""
    from xlsxwriter import Workbook

    data = io.BytesIO()
    with Workbook(data, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # Keeps the bytes reproducible.
        sheet = book.add_worksheet(name)
        text, plain = book.add_format({"num_format": "@"}), book.add_format()
        for index, column in enumerate(zip(*rows[:1000], strict=True)):
            width = min(40, max(len(str(cell)) for cell in column) + 3)
            sheet.set_column(index, index, width, text if isinstance(column[-1], str) else plain)
        sheet.write_row(0, 0, rows[0], book.add_format({"bold": True}))
        sheet.freeze_panes(1, 0)
        for line, row in enumerate(rows[1:], start=1):
            for index, cell in enumerate(row):
                if not isinstance(cell, str):
                    sheet.write_number(line, index, cell)
                elif cell:
                    sheet.write_string(line, index, cell)
    return data.getvalue()


def _text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, time):
        cell = datetime.combine(_DAY_ZERO, cell)
    if isinstance(cell, date) and cell.year <= 1904:  # A time past 24:00, shown as a time of day.
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        cell = moment - (_DAY_ZERO_1904 if cell.year == 1904 else _DAY_ZERO)
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"
    return str(cell)


def _checked_copy(data: bytes) -> io.BytesIO:
    """An uncompressed copy of the workbook, so that the parser reads only what was checked."""
    with Archive(io.BytesIO(data)) as archive:
        _require_size(sum(archive.sizes.values()))
        parts = {name: archive.unpacked(name) for name in archive.sizes}
    sheets = {name: xml for name, xml in parts.items() if b"sheetData" in xml}
    _require_small(list(sheets.values()), parts.get("xl/sharedStrings.xml", b""))
    widths = _padded_styles(parts.get("xl/styles.xml", b""))
    parts |= {name: _as_shown(xml, widths) for name, xml in sheets.items()}
    result = io.BytesIO()
    with ZipFile(result, "w") as target:
        for name, content in parts.items():
            target.writestr(name, content)
    result.seek(0)
    return result


def _require_size(unpacked: int) -> None:
    if unpacked > MAX_UNPACKED:
        raise InputError("unpacks to more than the limit of 256 MiB")


def _require_small(sheets: Sequence[bytes], shared: bytes) -> None:
    """The parser holds a sheet as a full rectangle, with a copy of a shared text in each cell."""
    cells = 0
    for xml in sheets:
        columns = max(map(_column_number, set(_COLUMN.findall(xml))), default=1)
        rows = max((int(digits[:12]) for digits in set(_LONG_ROW.findall(xml))), default=1000)
        cells += rows * columns
        if cells > MAX_CELLS:
            size = f"{rows:,} rows and {columns:,} columns"
            cause = f"spans {size}, which passes the limit of {MAX_CELLS:,} cells"
            raise InputError(f"{cause}; delete the rows and columns beyond the table")
    lengths = [len(text) for text in re.split(rb"</(?:\w+:)?si>", shared)]
    if max(lengths) * sum(xml.count(b"v>") for xml in sheets) > 2 * MAX_UNPACKED:
        uses = Counter(int(n) for xml in sheets for n in re.findall(rb"v>([0-9]{1,9})<", xml))
        _require_size(sum(length * uses[index] for index, length in enumerate(lengths)))


def _column_number(letters: bytes) -> int:
    return sum((code - 64) * 26**power for power, code in enumerate(letters[:8].upper()[::-1]))


def _padded_styles(styles: bytes) -> dict[int, int]:
    """For each cell style with a format such as ``000``, its number of digits."""
    digits = {number: len(zeros) for number, zeros in _PADDING.findall(styles)}
    own = styles.partition(b"<cellXfs")[2].partition(b"</cellXfs")[0]
    formats = re.findall(rb'<xf\b(?:[^<>]*numFmtId="([0-9]+)")?', own)
    return {index: digits[number] for index, number in enumerate(formats) if number in digits}


def _as_shown(xml: bytes, widths: Mapping[int, int]) -> bytes:
    """Turn a 7 shown as 007, and errors such as #N/A, into text, or the parser drops them."""

    def padded(cell: re.Match[bytes]) -> bytes:
        width = widths.get(int(cell[2]))
        return cell[1] + b' t="str"><v>' + cell[3].zfill(width) + b"</v>" if width else cell[0]

    return (_STYLED_NUMBER.sub(padded, xml) if widths else xml).replace(b' t="e"', b' t="str"')
