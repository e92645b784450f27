"""Opening zip files: GTFS feeds, TODS packages and workbooks.

A member is never read past the size that it declares, so a check of the declared sizes also
limits an archive that understates them.
"""

import lzma
import zlib
from pathlib import Path
from typing import IO
from zipfile import BadZipFile, ZipFile

UNREADABLE = (OSError, EOFError, RuntimeError, UnicodeError, BadZipFile, zlib.error, lzma.LZMAError)
"""The errors of an archive that is absent, damaged, locked or packed by an unknown method."""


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
