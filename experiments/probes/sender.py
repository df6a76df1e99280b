"""Do things on time. Scapy's own `send` paces too unevenly to measure an outage with."""

import gc
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

Step = tuple[float, Callable[[], object]]
"""Seconds from the start, and what to do then."""


def play(steps: list[Step]) -> None:
    ordered = sorted(steps, key=lambda step: step[0])
    with _undisturbed():
        start = time.monotonic()
        for offset, action in ordered:
            if (wait := start + offset - time.monotonic()) > 0:
                time.sleep(wait)
            action()


@contextmanager
def _undisturbed() -> Iterator[None]:
    """Real-time priority is safe here: the list of steps is finite, and we sleep between them."""
    gc.disable()
    # Containers may refuse it. The pacing error is measured either way.
    with suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
    try:
        yield
    finally:
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
        gc.enable()
