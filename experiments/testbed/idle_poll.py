"""This module keeps the cores from halting while probes are under way.

In a VM a halted core wakes only when the host schedules it again. On a busy host that tripled the
overhead per hop. Linux's `idle=poll` does the same as this, but needs a reboot.
"""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .linux import processor_time_s

_MOST_CORES = 4
_LOWEST_NICENESS = 19


class IdlePoll:
    """This is an empty loop per core, at idle priority: it runs only when nothing else wants to."""

    def __init__(self) -> None:
        self._loops = [_start_loop(core) for core in sorted(os.sched_getaffinity(0))[:_MOST_CORES]]
        self._signal(signal.SIGSTOP)

    @contextmanager
    def polling(self) -> Iterator[None]:
        """Let the loops run for the length of the block. They are stopped at all other times."""
        self._signal(signal.SIGCONT)
        try:
            yield
        finally:
            self._signal(signal.SIGSTOP)

    def processor_s(self) -> float:
        """Return the processor time that the loops have taken, which would else have been idle."""
        return sum(processor_time_s(loop.pid) for loop in self._loops)

    def _signal(self, number: int) -> None:
        for loop in self._loops:
            loop.send_signal(number)


def _start_loop(core: int) -> subprocess.Popen[bytes]:
    loop = subprocess.Popen(
        [sys.executable, "-IS", "-c", "while True: pass"], start_new_session=True
    )
    os.sched_setaffinity(loop.pid, {core})
    os.sched_setscheduler(loop.pid, os.SCHED_IDLE, os.sched_param(0))
    # Niceness keeps its session from claiming a full share of the core.
    os.setpriority(os.PRIO_PROCESS, loop.pid, _LOWEST_NICENESS)
    with suppress(OSError):
        Path(f"/proc/{loop.pid}/autogroup").write_text(str(_LOWEST_NICENESS))
    return loop
