"""Do things on time. Scapy's own `send` paces too unevenly to measure an outage with."""

import gc
import heapq
import itertools
import time
from collections.abc import Callable, Iterable

Step = tuple[float, Callable[[], object]]
"""Seconds from the start, and what to do then."""


def play(*schedules: Iterable[Step]) -> int:
    """Each schedule is in order, and is read only one step ahead. Returns when it started."""
    ordered = heapq.merge(*schedules, key=lambda step: step[0])
    gc.disable()
    try:
        first = list(itertools.islice(ordered, 1))  # this starts every schedule, which takes time
        start, started_ns = time.monotonic(), time.time_ns()
        for offset, action in itertools.chain(first, ordered):
            if (wait := start + offset - time.monotonic()) > 0:
                time.sleep(wait)
            action()
    finally:
        gc.enable()
    return started_ns
