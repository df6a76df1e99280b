"""Do things on time. Scapy's own `send` paces too unevenly to measure an outage with."""

import gc
import time
from collections.abc import Callable

Step = tuple[float, Callable[[], object]]
"""Seconds from the start, and what to do then."""


def play(steps: list[Step]) -> None:
    ordered = sorted(steps, key=lambda step: step[0])
    gc.disable()
    try:
        start = time.monotonic()
        for offset, action in ordered:
            if (wait := start + offset - time.monotonic()) > 0:
                time.sleep(wait)
            action()
    finally:
        gc.enable()
