"""This module keeps a script from starting programs while it is read. It is no sandbox."""

import gc
import io
import os
import re
import subprocess
import sys
import time
import traceback
from collections.abc import Callable
from multiprocessing.process import BaseProcess
from typing import Any, NoReturn, Self

_REFUSED = ("os.exec", "os.fork", "os.forkpty", "os.posix_spawn", "os.spawn", "subprocess.Popen")
_EFFECTS = re.compile(
    r"os\.(?:remove|rename|mkdir|rmdir|truncate|chmod|chown|link|symlink|utime)|shutil\..*"
    r"|socket\.(?:connect|send.*|get.*)|sqlite3\.connect"
)


def forbid_commands() -> list[str]:
    """Make this process pass over commands and pauses, and return the list that collects them."""
    commands: list[str] = []

    def skip(command: object = "", *_: object) -> int:
        stack = traceback.extract_stack()
        if not any("importlib" in frame.filename for frame in stack):  # a library's own business
            commands.append(
                " ".join(map(str, command)) if isinstance(command, list | tuple) else str(command)
            )
        return 0

    class Process:
        """This is a process that has ended well, and printed nothing."""

        returncode, pid = 0, os.getpid()

        def __init__(self, args: object = "", *_: object, **options: object) -> None:
            skip(args)
            is_text = any(map(options.get, ("text", "universal_newlines", "encoding")))
            self.args = args
            self.stdin = self.stdout = self.stderr = io.StringIO() if is_text else io.BytesIO()
            self._output = self.stdout.read()

        def __class_getitem__(cls, _: object) -> Any:
            return cls

        def __enter__(self) -> Self:
            return self

        def wait(self, *_: object, **__: object) -> int:
            return 0

        poll = kill = terminate = send_signal = __exit__ = wait

        def communicate(self, *_: object, **__: object) -> tuple[object, object]:
            return self._output, self._output

    def refuse(event: str, arguments: tuple[Any, ...]) -> None:
        # Libraries bind port 0 to see whether IPv6 works.
        is_server = event == "socket.bind" and arguments[1][1:2] != (0,)
        if is_server or event in _REFUSED:
            raise PermissionError("no process or server may start while a network is being read")

    vars(subprocess).update(Popen=Process)
    ended = dict.fromkeys(("join", "terminate", "kill"), Process.wait)
    for name, method in {**ended, "start": lambda process: skip(process.name)}.items():
        setattr(BaseProcess, name, method)
    vars(time).update(sleep=lambda _: None)
    vars(os).update(system=skip, getuid=lambda: 0, geteuid=lambda: 0)
    vars(os).update(dict.fromkeys(("kill", "killpg"), lambda pid, _: skip(f"kill {pid}")))
    sys.addaudithook(refuse)
    return commands


def before_any_effect(end: Callable[[], NoReturn]) -> None:
    """From now on print nothing, and call `end` in place of writing a file or sending."""

    def watch(event: str, arguments: tuple[Any, ...]) -> None:
        writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        # By a descriptor, it is this process that keeps its own file short.
        if writes or (_EFFECTS.fullmatch(event) and not isinstance(arguments[0], int)):
            end()

    nowhere = os.open(os.devnull, os.O_WRONLY)
    for stream in sys.stdout, sys.stderr:
        stream.flush()
    files = (file for file in gc.get_objects() if type(file) is io.FileIO and not file.closed)
    logs = [file.fileno() for file in files if file.writable() and not isinstance(file.name, int)]
    for descriptor in 1, 2, *logs:
        os.dup2(nowhere, descriptor)
    sys.dont_write_bytecode = True
    sys.addaudithook(watch)
