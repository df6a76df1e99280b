"""Watch the machine while probes are sent."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class ConditionMeter:
    def __init__(self) -> None:
        self._idle_ticks = self._all_ticks = 0
        self._clock_offset_ns = _clock_offset_ns()

    @contextmanager
    def sending(self) -> Iterator[None]:
        idle_before, all_before = _ticks()
        yield
        idle_after, all_after = _ticks()
        self._idle_ticks += idle_after - idle_before
        self._all_ticks += all_after - all_before

    def cpu_busy(self) -> float | None:
        """The share of all cores' time that was used, or stolen by a hypervisor."""
        return round(1 - self._idle_ticks / self._all_ticks, 3) if self._all_ticks else None

    def clock_step_ms(self) -> float:
        """Kernel timestamps come from the wall clock, which somebody may set."""
        return round(abs(_clock_offset_ns() - self._clock_offset_ns) / 1e6, 3)


def _ticks() -> tuple[int, int]:
    with Path("/proc/stat").open() as file:
        ticks = [int(field) for field in file.readline().split()[1:9]]
    return ticks[3] + ticks[4], sum(ticks)


def _clock_offset_ns() -> int:
    # Being preempted between the two readings can only lower the difference.
    return max(time.time_ns() - time.monotonic_ns() for _ in range(3))
