"""A file in which a child keeps what it is doing, for its parent to read at any time.

It needs no answer from the child, which may be dead, or stuck in compiled code. A heading names the
child's task, and `faulthandler` writes the stacks of its threads after that.
"""

import faulthandler
import mmap
import os
import re
import tempfile
import threading
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_HEADING_BYTES = 4096
_STACK_BYTES = 2**20
_SAMPLE_S = 0.2
_STUCK_S = 2
_FRAME = re.compile(r'^  File "(.*)", line (\d+) in ', re.MULTILINE)
_CRASH = re.compile("(?:Fatal Python error|Windows fatal exception)(.*)", re.DOTALL)

_heading: mmap.mmap | None = None


class Activity(NamedTuple):
    """A place in the user's files, and the task that led there."""

    place: str
    task: str


class Whereabouts:
    """The parent's end of the file. `start` holds until the child announces something else."""

    def __init__(self, start: Activity, files: Collection[str]) -> None:
        descriptor, self.path = tempfile.mkstemp(prefix="swaplab-")
        self._file = os.fdopen(descriptor, "r+b", buffering=0)
        self._file.write(bytes(_HEADING_BYTES))
        self._start = start
        # `faulthandler` writes ASCII only.
        self._files = {file.encode("ascii", "backslashreplace").decode(): file for file in files}

    def read(self, has_ended: bool = False) -> Activity:
        """Return the child's task, with the line of the user's files that is running if one is."""
        self._file.seek(0)
        content = self._file.read(_HEADING_BYTES + _STACK_BYTES)
        place, task, *_ = content[:_HEADING_BYTES].decode(errors="replace").split("\0") + [""] * 2
        activity = Activity(place, task) if task else self._start
        stacks = content[_HEADING_BYTES:].decode(errors="replace")
        if has_ended:  # the last sample is from before the end
            stacks = "".join(_CRASH.findall(stacks))
        for stack in reversed(stacks.split("(most recent call first)")):  # the main thread is last
            for file, line in _FRAME.findall(stack):
                if file in self._files:
                    return activity._replace(place=f"{self._files[file]}, line {line}")
        return activity

    def unlink(self) -> None:
        """Remove the file's name, where the system allows that while it is open."""
        with suppress(OSError):
            Path(self.path).unlink()

    def close(self) -> None:
        """Remove the file."""
        self._file.close()
        self.unlink()


def open_in_child(path: str) -> int:
    """Open the child's end of the file, and return its descriptor."""
    global _heading
    descriptor = os.open(path, os.O_RDWR | os.O_APPEND)
    _heading = mmap.mmap(descriptor, _HEADING_BYTES)
    faulthandler.enable(descriptor)
    return descriptor


def start_sampling(descriptor: int) -> None:
    """Keep the stacks in the file up to date, from a thread."""

    def sample() -> None:
        never = threading.Event()  # `time.sleep` does nothing while a Mininet script is read
        while not never.wait(_SAMPLE_S):
            with suppress(OSError, MemoryError, RuntimeError):
                # This fires only if compiled code keeps all threads from running, and so this one.
                faulthandler.dump_traceback_later(_STUCK_S, file=descriptor)
                os.ftruncate(descriptor, _HEADING_BYTES)
                faulthandler.dump_traceback(descriptor)

    threading.Thread(target=sample, daemon=True).start()


def announce(place: str, task: str) -> None:
    """Tell the parent, if this is a child, what it is about to do. It makes no system call."""
    if _heading is not None:
        text = f"{place}\0{task}\0".encode(errors="replace")[:_HEADING_BYTES]
        _heading[: len(text)] = text
