"""A child process for users' code and unsafe input, with limits of time and memory.

Under `sudo` it runs as the user who called that. Calls go to it pickled, and replies come back as
lines of JSON, whose shape each caller checks: nothing that a child writes is ever unpickled.
"""

import codecs
import json
import logging
import os
import pickle
import signal
import subprocess
import sys
import threading
import weakref
from collections.abc import Callable, Collection
from contextlib import closing, suppress
from queue import Empty, SimpleQueue
from typing import IO, Any

from ..errors import InputError
from . import serving
from .whereabouts import Activity, Whereabouts

MEMORY_BYTES = 2 * 2**30
_BOOTSTRAP = (
    "import json, sys; sys.path[:], *call = json.loads(sys.argv.pop()); "
    f"from {serving.__name__} import serve; serve(*call)"
)
_GUARD = 'read _; kill -s KILL -- "-$0"'
_ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",  # each thread reserves memory
    "PYTHONHASHSEED": "0",  # code that walks a set does the same each time
    "PYTHONIOENCODING": "utf-8:backslashreplace",
    "MPLBACKEND": "Agg",  # a script that draws its network opens no window
}
_TICK_S = 0.1
_GRACE_S = 1
_LONGEST_REPLY = 2**30
_PRINTED_KEPT = 2**16

Watch = Callable[[Activity, float, float], None]
"""Called while a reply is awaited, with the seconds spent on the child's task and on the wait.

It raises an `InputError` to give up.
"""


class ChildError(Exception):
    """An exception in a child, with the text of its traceback."""


class Child:
    """A process that calls the functions of one module, in turn.

    It ends, with the processes that it started, at `close`, at any error, when this object is
    dropped, and when the parent dies.
    """

    def __init__(
        self,
        module: str,
        start: Activity,
        files: Collection[str],
        show: Callable[[str], object],
        memory_bytes: int = MEMORY_BYTES,
    ) -> None:
        """Start it. Messages name a line of `files`, and `show` gets all that the child prints."""
        self._memory_bytes = memory_bytes
        self._whereabouts = Whereabouts(start, files)
        self._process = _Process(module, self._whereabouts, show, memory_bytes)
        self._finalizer = weakref.finalize(self, self._process.end)
        self.receive(lambda *_: None)
        self._whereabouts.unlink()

    def send(self, function: str, **arguments: object) -> None:
        """Have a function called, once the earlier calls are done."""
        self._process.send(pickle.dumps((function, arguments)))

    def receive(self, watch: Watch) -> Any:
        """Return the value of the next call, or raise an `InputError` that says why it has none."""
        try:
            return self._value_of(self._next_line(watch))
        except BaseException as error:
            try:
                if isinstance(error, KeyboardInterrupt):
                    place, task = self._whereabouts.read()
                    logging.getLogger("swaplab").warning("%s: interrupted in %s", place, task)
            finally:
                self._finalizer()
            raise

    def close(self) -> None:
        """End the process, after a moment in which it can finish writing its own files."""
        try:
            self._process.let_finish()
        finally:
            self._finalizer()

    def _next_line(self, watch: Watch) -> bytes:
        # Counting ticks leaves out the time for which the parent was suspended.
        task, on_task, in_all = "", 0, 0
        while True:
            with suppress(Empty):
                return self._process.lines.get(timeout=_TICK_S)
            if self._process.has_ended():  # a process that it forked may keep the pipe open
                with suppress(Empty):
                    return self._process.lines.get(timeout=_GRACE_S)
                return b""
            activity = self._whereabouts.read()
            on_task = on_task + 1 if activity.task == task else 1
            task, in_all = activity.task, in_all + 1
            watch(activity, on_task * _TICK_S, in_all * _TICK_S)

    def _value_of(self, line: bytes) -> Any:
        if not line:
            raise self._death()
        reply = None
        with suppress(ValueError, RecursionError):
            reply = json.loads(line)
        match reply:
            case {"value": value}:
                return value
            case {"error": str(message), "traceback": str(text)}:
                raise InputError(message) from (ChildError(f"\n{text}") if text else None)
            case {"raised": str(cause), "traceback": str(text)}:
                place, task = self._whereabouts.read(has_ended=True)
                advice = self._memory_advice if cause.startswith("MemoryError") else ""
                raise InputError(f"{place}: {task} raised {cause}{advice}") from ChildError(text)
        raise garbled(self._whereabouts.read(has_ended=True).place)

    def _death(self) -> InputError:
        status = self._process.status()
        place, task = self._whereabouts.read(has_ended=True)
        how = (
            f"signal {-status} ({signal.strsignal(-status)})" if status < 0 else f"status {status}"
        )
        advice = self._memory_advice if status else ""
        return InputError(
            f"{place}: {task} gave no answer; its process ended early, with {how}{advice}"
        )

    @property
    def _memory_advice(self) -> str:
        return f"; if it lacked memory, the limit is {self._memory_bytes / 2**30:.3g} GiB"


class _Process:
    """The process and its three pipes. Each has a thread, so that no pipe can block the parent."""

    def __init__(
        self, module: str, whereabouts: Whereabouts, show: Callable[[str], object], memory: int
    ) -> None:
        self.lines: SimpleQueue[bytes] = SimpleQueue()
        """The replies, and then an empty line."""
        self._requests: SimpleQueue[bytes] = SimpleQueue()
        self._due = threading.Semaphore()  # so that a child cannot fill the parent's memory
        self._whereabouts, self._parent = whereabouts, os.getpid()
        call = json.dumps([sys.path, module, whereabouts.path, memory], default=str)
        pipe = subprocess.PIPE
        # In a session of its own it has no terminal to type into, and Ctrl-C is the parent's.
        self._popen = child = subprocess.Popen(
            [sys.executable, "-P", "-u", "-c", _BOOTSTRAP, call],
            stdin=pipe,
            stdout=pipe,
            stderr=pipe,
            env=os.environ | _ENVIRONMENT,
            start_new_session=True,
        )
        self._guard = None
        if os.name == "posix":  # its pipe closes even if the parent gets `kill -9`
            self._guard = subprocess.Popen(
                ["/bin/sh", "-c", _GUARD, str(child.pid)],
                stdin=pipe,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
        _start(self._write, child.stdin)
        _start(self._read, child.stdout)
        self._relay = _start(_relay, child.stderr, show)

    def send(self, request: bytes) -> None:
        self._requests.put(request)
        self._due.release()

    def has_ended(self) -> bool:
        return self._popen.poll() is not None

    def let_finish(self) -> None:
        self.send(b"")
        with suppress(subprocess.TimeoutExpired):
            self._popen.wait(_GRACE_S)

    def status(self) -> int:
        self.let_finish()
        self._popen.kill()
        return self._popen.wait()

    def end(self) -> None:
        if os.getpid() != self._parent:  # a fork of the parent has a copy of this object
            return
        if self._guard:
            with suppress(OSError):
                os.killpg(self._popen.pid, signal.SIGKILL)
            self._guard.kill()
            self._guard.communicate()
        self._popen.kill()
        self._popen.wait()
        self.send(b"")
        self._whereabouts.close()
        if self._relay is not threading.current_thread():  # any thread may collect garbage
            self._relay.join(_GRACE_S)

    def _write(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            while request := self._requests.get():
                pipe.write(request)
                pipe.flush()

    def _read(self, pipe: IO[bytes]) -> None:
        with pipe:
            any(line.endswith(serving.READY) for line in pipe)
            while self._due.acquire() and (line := pipe.readline(_LONGEST_REPLY)):
                self.lines.put(line)
        self.lines.put(b"")


def _start(function: Callable[..., None], *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=function, args=arguments, daemon=True)
    thread.start()
    return thread


def _relay(pipe: IO[bytes], show: Callable[[str], object]) -> None:
    decode = codecs.getincrementaldecoder("utf-8")("replace").decode
    with pipe:
        while chunk := os.read(pipe.fileno(), _PRINTED_KEPT):
            with suppress(OSError, ValueError):  # nobody reads it any more
                show(decode(chunk))


def garbled(place: str) -> InputError:
    """Return the error for a reply that swaplab's own code in the child would never give."""
    return InputError(
        f"{place}: its process sent a garbled reply; leave swaplab's part in it alone"
    )


def call(
    module: str, arguments: dict[str, Any], name: str, seconds: float, files: Collection[str] = ()
) -> tuple[Any, str]:
    """Return what `read(**arguments)` of a module answers, and what it printed.

    `name` is what is being read, and `files` are those of its code.
    """
    printed = ""

    def keep(text: str) -> None:
        nonlocal printed
        printed += text[: _PRINTED_KEPT - len(printed)]

    def watch(activity: Activity, _: float, waited_s: float) -> None:
        if waited_s > seconds:
            raise InputError(
                f"{activity.place}: too large, or without end; "
                f"the limit for reading it is {seconds:.0f} s"
            )

    start = Activity(name, "its reading")
    with closing(Child(module, start, files, keep)) as child:
        child.send("read", **arguments)
        value = child.receive(watch)
    return value, printed
