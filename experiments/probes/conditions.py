"""This module watches the machine's load and clock while probes are sent."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

_LONG_STREAM_S = 1
_TICK_S = 1 / os.sysconf("SC_CLK_TCK")


class _CoreSeconds(NamedTuple):
    """These are times summed over our cores: all, the idle part, and what a hypervisor took."""

    elapsed: float
    spare: float
    stolen: float


class ConditionMeter:
    """This meter measures how busy the cores were during batches of probes."""

    def __init__(self, idle_loops_s: Callable[[], float]) -> None:
        """Start the meter. `idle_loops_s` gives the idle loops' processor time, which is spare."""
        self._idle_loops_s = idle_loops_s
        self._batches: list[_CoreSeconds] = []
        self._long_streams: list[_CoreSeconds] = []
        self._clock_offset_ns = _clock_offset_ns()

    @contextmanager
    def sending(self, times_outage: bool) -> Iterator[None]:
        """Measure one batch of probes. `times_outage` says that it is a stream."""
        before = self._read()
        yield
        batch = _CoreSeconds(
            *(end - start for start, end in zip(before, self._read(), strict=True))
        )
        self._batches.append(batch)
        if times_outage and batch.elapsed >= _LONG_STREAM_S * len(os.sched_getaffinity(0)):
            self._long_streams.append(batch)

    def cpu_busy(self) -> float | None:
        """Return the share of the cores' time that was in use, or None before any batch.

        It is that of all batches, or of a long stream if that is more: quiet ones must not hide it.
        """
        if not self._batches:
            return None
        spare = min(span.spare / span.elapsed for span in (self._total(), *self._long_streams))
        return round(max(1 - spare, 0), 3)

    def cpu_stolen(self) -> float | None:
        """Return the share of the cores' time that a hypervisor took, or None before any batch."""
        return round(self._total().stolen / self._total().elapsed, 3) if self._batches else None

    def clock_step_ms(self) -> float:
        """Return how far the wall clock, which times the probes, was set since the start."""
        return round(abs(_clock_offset_ns() - self._clock_offset_ns) / 1e6, 3)

    def _total(self) -> _CoreSeconds:
        return _CoreSeconds(*map(sum, zip(*self._batches, strict=True)))

    def _read(self) -> _CoreSeconds:
        """Read the counters.

        The busy time of /proc/stat is not used: it is sampled at ticks, which beat with the probes.
        """
        ours = {f"cpu{core}" for core in os.sched_getaffinity(0)}
        spare_s, stolen_s = self._idle_loops_s(), 0.0
        for name, *fields in map(str.split, Path("/proc/stat").read_text().splitlines()):
            if name in ours:
                _, _, _, idle, iowait, _, _, stolen = map(int, fields[:8])
                spare_s += (idle + iowait) * _TICK_S
                stolen_s += stolen * _TICK_S
        return _CoreSeconds(time.monotonic() * len(ours), spare_s, stolen_s)


def _clock_offset_ns() -> int:
    # Being preempted between the two readings can only lower the difference.
    return max(time.time_ns() - time.monotonic_ns() for _ in range(3))
