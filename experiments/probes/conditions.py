"""Watch the machine while probes are sent."""

import os
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_TICKS_TO_JUDGE = 200  # a second of two cores; the kernel only samples


class ConditionMeter:
    def __init__(self) -> None:
        self._ticks: Counter[str] = Counter()
        self._long_streams: list[Counter[str]] = []
        self._clock_offset_ns = _clock_offset_ns()

    @contextmanager
    def sending(self, times_outage: bool) -> Iterator[None]:
        before = _ticks()
        yield
        batch = _ticks() - before
        self._ticks += batch
        if times_outage and batch["all"] >= _TICKS_TO_JUDGE:
            self._long_streams.append(batch)

    def cpu_share(self, kind: str) -> float | None:
        """The share of the cores' time that was `busy`, or `stolen` by a hypervisor.

        Over all batches, or in a long stream if that is more: calm ones must not hide it.
        """
        if not self._ticks["all"]:
            return None
        return round(max(t[kind] / t["all"] for t in (self._ticks, *self._long_streams)), 3)

    def clock_step_ms(self) -> float:
        """Kernel timestamps come from the wall clock, which somebody may set."""
        return round(abs(_clock_offset_ns() - self._clock_offset_ns) / 1e6, 3)


def _ticks() -> Counter[str]:
    ours = {f"cpu{core}" for core in os.sched_getaffinity(0)}
    ticks: Counter[str] = Counter()
    for name, *fields in map(str.split, Path("/proc/stat").read_text().splitlines()):
        if name in ours:
            user, nice, system, idle, iowait, irq, softirq, stolen = map(int, fields[:8])
            # Niced time is spare: it is our own idle loops, or work that gives way to probes.
            busy = user + system + irq + softirq + stolen
            ticks.update(busy=busy, stolen=stolen, all=busy + nice + idle + iowait)
    return ticks


def _clock_offset_ns() -> int:
    # Being preempted between the two readings can only lower the difference.
    return max(time.time_ns() - time.monotonic_ns() for _ in range(3))
