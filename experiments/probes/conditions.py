"""This module watches the machine's load and clock while probes are sent."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from swaplab.controller.algorithms.compiled import Floats

_LONG_STREAM_S = 1
_TICK_S = 1 / os.sysconf("SC_CLK_TCK")


class Conditions:
    """How the machine and the capture have behaved during some batches of probes."""

    def __init__(self, idle_loops_s: Callable[[], float]) -> None:
        """Start watching. `idle_loops_s` gives the idle loops' processor time, which is spare."""
        self._idle_loops_s = idle_loops_s
        self.capture_drops = 0
        self.late_probes = 0
        """Sightings that came too late, of probes that were counted as lost."""
        self.refused_probes = 0
        """Probes that a host's own link had no room for."""
        self._total = np.zeros(3)
        self._least_spare = 1.0
        self._clock_offset_ns = _clock_offset_ns()

    @contextmanager
    def sending(self, times_outage: bool) -> Iterator[None]:
        """Measure one batch of probes. `times_outage` says that it is a stream."""
        before = self._read()
        yield
        batch = self._read() - before
        self._total += batch
        elapsed, spare, _ = batch.tolist()
        if times_outage and elapsed >= _LONG_STREAM_S * len(os.sched_getaffinity(0)):
            self._least_spare = min(self._least_spare, spare / elapsed)

    def cpu_busy(self) -> float | None:
        """Return the share of the cores' time that was in use, or None before any batch.

        It is that of all batches, or of a long stream if that is more: quiet ones must not hide it.
        """
        elapsed, spare, _ = self._total.tolist()
        return round(1 - min(spare / elapsed, self._least_spare), 3) if elapsed else None

    def cpu_stolen(self) -> float | None:
        """Return the share of the cores' time that a hypervisor took, or None before any batch."""
        elapsed, _, stolen = self._total.tolist()
        return round(stolen / elapsed, 3) if elapsed else None

    def clock_step_ms(self) -> float:
        """Return how far the wall clock, which times the probes, was set since the start."""
        return round(abs(_clock_offset_ns() - self._clock_offset_ns) / 1e6, 3)

    def _read(self) -> Floats:
        """Return seconds summed over our cores: all, the idle part, and what a hypervisor took.

        The busy time of /proc/stat is not used: it is sampled at ticks, which beat with the probes.
        """
        ours = {f"cpu{core}" for core in os.sched_getaffinity(0)}
        spare_s, stolen_s = self._idle_loops_s(), 0.0
        for name, *fields in map(str.split, Path("/proc/stat").read_text().splitlines()):
            if name in ours:
                _, _, _, idle, iowait, _, _, stolen = map(int, fields[:8])
                spare_s += (idle + iowait) * _TICK_S
                stolen_s += stolen * _TICK_S
        return np.array([time.monotonic() * len(ours), spare_s, stolen_s])


def _clock_offset_ns() -> int:
    # Being preempted between the two readings can only lower the difference.
    return max(time.time_ns() - time.monotonic_ns() for _ in range(3))
