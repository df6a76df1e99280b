"""A log of events in shared memory, which one process writes and another reads when it likes.

Neither ever waits for the other, so it can be read between two probes.
"""

import mmap
import os
import struct
from typing import NamedTuple

_ENTRY = struct.Struct("=qIIQQ")
_ENTRIES = 2**19
_COUNT_BYTES = 8


class Entry(NamedTuple):
    """So many events of one kind at one time, on the wall clock."""

    time_ns: int
    kind: int
    times: int
    place: int
    port: int


class Ring:
    """It keeps the latest half a million entries."""

    def __init__(self, descriptor: int | None = None) -> None:
        """Make a ring, or join the one with this descriptor."""
        if descriptor is None:
            descriptor = os.memfd_create("ring")
            os.ftruncate(descriptor, _COUNT_BYTES + _ENTRIES * _ENTRY.size)
        self.descriptor, self._memory = descriptor, mmap.mmap(descriptor, 0)
        self._written = memoryview(self._memory)[:_COUNT_BYTES].cast("Q")
        self._taken = 0

    def add(self, time_ns: int, kind: int, times: int = 1, place: int = 0, port: int = 0) -> None:
        """Write an entry."""
        at = _position(self._written[0])
        _ENTRY.pack_into(self._memory, at, time_ns, kind, times, place, port)
        self._written[0] += 1

    def take(self) -> list[Entry]:
        """Return the entries that were written since the last call."""
        written = self._written[0]
        first, self._taken = max(self._taken, written - _ENTRIES), written
        return [
            Entry(*_ENTRY.unpack_from(self._memory, _position(number)))
            for number in range(first, written)
        ]


def _position(number: int) -> int:
    return _COUNT_BYTES + number % _ENTRIES * _ENTRY.size
