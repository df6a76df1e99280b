"""This module calls a function in another Python process, and exchanges values with it."""

import importlib
import os
import pickle
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, NoReturn

from swaplab.topologies.errors import InputError
from swaplab.topologies.gc_pause import no_collection

from ..spec.errors import ControllerError, ExperimentError, portable_error

_BOOTSTRAP = f"from {__name__} import main; main()"


class Parent:
    """This is a child's connection to its parent, and the first argument of its function.

    Calling it sends a value, from any thread.
    """

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self._lock = threading.Lock()

    def __call__(self, value: object) -> None:
        with self._lock:
            self.connection.send(value)

    def receive(self) -> Any:
        """Wait for the parent's next value, and return it."""
        return self.connection.recv()

    def hand_over(self, value: object) -> Any:
        """Send a value out of the sandbox, and return the parent's answer once it is idle."""
        self(value)
        return self.receive()


class Child:
    """A child is a process that runs `module:function`, and exits when its parent does.

    Naming the function by text spares this process the module's imports.
    """

    def __init__(
        self,
        role: str,
        function: str,
        *arguments: object,
        wrapper: Sequence[str] = (),
        share_fds: Sequence[int] = (),
        interactive: bool = False,
    ) -> None:
        self.role = role
        ours, theirs = socket.socketpair()
        lifeline, self._lifeline = os.pipe()
        # -P keeps the user's working directory off the module path.
        command = [sys.executable, "-P", "-c", _BOOTSTRAP, str(theirs.fileno()), str(lifeline)]
        with theirs, open(lifeline, "rb"):  # noqa: PTH123
            self.process = subprocess.Popen(
                [*wrapper, *command, f"swaplab-{role}"],
                pass_fds=[theirs.fileno(), lifeline, *share_fds],
                stdin=None if interactive else subprocess.DEVNULL,
                process_group=None if interactive else 0,
            )
        self.connection = Connection(ours.detach())
        self.send(sys.path)
        self.send((function, arguments))

    def send(self, value: object) -> None:
        """Send a value to the child, or raise an `ExperimentError` if it has ended."""
        try:
            self.connection.send(value)
        except OSError:
            raise self._death() from None

    def receive(self, timeout: float | None = None) -> Any:
        """Return the child's next value, or None once its function has returned.

        An error in the child is raised here. Unless it is bad input, its traceback is in a note.
        """
        try:
            if timeout is not None and not self.connection.poll(timeout):
                raise ExperimentError(f"the {self.role} did not answer within {timeout:g} s")
            pickled = self.connection.recv_bytes()
        except (EOFError, OSError):
            raise self._death() from None
        with no_collection():  # a trial's result has tens of thousands of lists
            value = pickle.loads(pickled)
        if isinstance(value, InputError | ExperimentError):
            raise value
        return value

    def check_alive(self) -> None:
        """Raise an `ExperimentError` if the child has ended."""
        if self.process.poll() is not None:
            raise self._death()

    def end(self) -> None:
        """Tell the child to exit, and wait until it has."""
        os.close(self._lifeline)
        try:
            self.process.wait(timeout=20)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        self.connection.close()

    def _death(self) -> ExperimentError:
        """Return the error that the child sent before it exited, or else one with its status."""
        status = self.process.wait()
        with suppress(EOFError, OSError):
            while self.connection.poll():
                if isinstance(value := self.connection.recv(), ExperimentError):
                    return value
        return ExperimentError(f"the {self.role} ended unexpectedly ({describe_exit(status)})")


def describe_exit(status: int) -> str:
    """Return a process's return code in words, as an exit status or a signal."""
    return f"exit status {status}" if status >= 0 else f"signal: {signal.strsignal(-status)}"


def main() -> None:
    """Run the function that the parent names, send back None or its error, and exit."""
    channel, lifeline = map(int, sys.argv[1:3])
    os.set_inheritable(channel, False)
    os.set_inheritable(lifeline, False)
    threading.Thread(target=_exit_with_parent, args=(lifeline,), daemon=True).start()
    # Ctrl-C is the parent's to handle. Unlike SIG_IGN, a handler is not inherited by commands.
    signal.signal(signal.SIGINT, lambda *_: None)
    parent = Parent(Connection(channel))
    outcome: Exception | None = None
    try:
        sys.path.extend(path for path in parent.connection.recv() if path not in sys.path)
        function, arguments = parent.connection.recv()
        module, _, name = function.partition(":")
        getattr(importlib.import_module(module), name)(parent, *arguments)
    except (InputError, ControllerError) as error:
        outcome = error
    except Exception as error:
        prefix = "the testbed failed: " if isinstance(error, OSError) else ""
        outcome = portable_error(error, sys.argv[3].removeprefix("swaplab-"), prefix)
    try:
        parent(outcome)
        sys.stdout.flush()
    finally:
        os._exit(0)


def _exit_with_parent(lifeline: int) -> NoReturn:
    """Exit when the pipe closes, as it does when the parent ends us or dies, even by `kill -9`."""
    os.read(lifeline, 1)
    os._exit(0)
