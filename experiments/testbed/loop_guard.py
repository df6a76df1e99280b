"""Stopping the hosts' frames that go in circles. Nothing else would, under a careless controller.

A controller's own frames, such as LLDP, and those of BFD may rightly repeat, and are left alone.
"""

import time
from collections import Counter
from typing import NamedTuple

from swaplab.topologies.model import Hop

from .ring import Ring

TRACED = 0x53575452
"""This word, "SWTR", ends a probe whose path is recorded."""
UNICAST, BROADCAST = range(2)
"""The kinds of the guard's entries, whose place is the link."""
_TRACED = TRACED.to_bytes(4)
_PROBE_BYTES = 20
_MOST_CROSSINGS = 3
_MEMORY_S = 0.5  # a host repeats an ARP request after a second


class Guarded(NamedTuple):
    """The hosts' MAC addresses, and the descriptor of the ring for the stopped frames."""

    macs: frozenset[bytes]
    ring: int


class LoopGuard:
    """It counts how often the same frame has lately crossed the same hop."""

    def __init__(self, guarded: Guarded) -> None:
        self._macs, self._ring = guarded.macs, Ring(guarded.ring)
        self._crossings: Counter[tuple[Hop, bytes]] = Counter()
        self._forget_at = 0.0

    def stops(self, hop: Hop, frame: bytes) -> bool:
        """Return whether a frame that is about to cross a hop is going in circles."""
        is_probe = frame.endswith(_TRACED)  # which is known again whatever is rewritten in it
        if not is_probe and frame[6:12] not in self._macs:
            return False
        if (now := time.monotonic()) > self._forget_at:
            self._crossings.clear()
            self._forget_at = now + _MEMORY_S
        key = hop, frame[-_PROBE_BYTES:] if is_probe else frame
        self._crossings[key] += 1
        if circles := self._crossings[key] > _MOST_CROSSINGS:
            self._ring.add(time.time_ns(), BROADCAST if frame[0] & 1 else UNICAST, 1, hop.link)
        return circles
