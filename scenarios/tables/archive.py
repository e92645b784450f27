"""Opening zip files: GTFS feeds, TODS packages and workbooks.

A member is never read past the size that it declares, so a check of the declared sizes also
limits an archive that understates them.
"""

import lzma
import zlib
from pathlib import Path
from typing import IO, NamedTuple
from zipfile import BadZipFile, ZipFile

from rescheduler import InputError
from rescheduler.common.storage import MAX_BYTES

UNREADABLE = (OSError, EOFError, RuntimeError, UnicodeError, BadZipFile, zlib.error, lzma.LZMAError)
"""The errors of an archive that is absent, damaged, locked or packed by an unknown method."""


class SizeLimit(NamedTuple):
    """The most bytes that something may unpack to, and the message if it has more."""

    most: int
    cause: str

    def require(self, size: int, place: str = "") -> None:
        if size > self.most:
            raise InputError(self.cause.format(gigabytes=size / 1e9), place)


FEED_LIMIT = SizeLimit(10 * 10**9, "unpacks to {gigabytes:,.1f} GB, and the limit is 10 GB")
WORKBOOK_LIMIT = SizeLimit(256 * 2**20, "unpacks to more than the limit of 256 MiB")
TABLE_LIMIT = SizeLimit(MAX_BYTES, f"unpacks past the limit of {MAX_BYTES >> 20} MiB")


class Archive(ZipFile):
    """A zip file that is open for reading. Any use of it may raise one of `UNREADABLE`."""

    def __init__(self, source: Path | IO[bytes]) -> None:
        super().__init__(source)
        self.sizes = {member.filename: member.file_size for member in self.infolist()}

    def is_locked(self, name: str) -> bool:
        return bool(self.getinfo(name).flag_bits & 1)

    def unpacked(self, name: str) -> bytes:
        """The content of a member, whose size the caller has checked."""
        with self.open(self.getinfo(name)) as member:
            return member.read(self.sizes[name])
