"""Packed decisions, kept within a bound on their memory."""

import pickle
import zlib
from collections import OrderedDict

from rescheduler import Result

SHELF_BYTES = 32 * 2**20
_ENTRY_BYTES = 200
"""What a key and its place in the dictionary take."""


def pack(result: Result) -> bytes:
    return zlib.compress(pickle.dumps(result), 1)


def unpack(packed: bytes) -> Result:
    result: Result = pickle.loads(zlib.decompress(packed))
    return result


class Shelf:
    """When it holds too many entries or bytes, it drops what has gone unused for longest."""

    def __init__(self, entries: int | None = None, room: int = SHELF_BYTES) -> None:
        self._entries, self._room = room if entries is None else entries, room
        self._packed: OrderedDict[bytes, bytes] = OrderedDict()

    def get(self, key: bytes) -> bytes | None:
        if key in self._packed:
            self._packed.move_to_end(key)
        return self._packed.get(key)

    def put(self, key: bytes, packed: bytes) -> None:
        if key in self._packed:
            return
        self._packed[key] = packed
        self._room -= len(packed) + _ENTRY_BYTES
        while self._room < 0 or len(self._packed) > self._entries:
            self._room += len(self._packed.popitem(last=False)[1]) + _ENTRY_BYTES
