"""What `--controller` names: Ryu applications, or a command for the shell."""

import hashlib
import os
import re
import shlex
import sys
from contextlib import suppress
from pathlib import Path

from swaplab.topologies.errors import InputError, option

_MODULE = re.compile(r"(?:ryu|os_ken)\.app\.[\w.]+")


def applications_in(controller: str) -> list[str]:
    """Return the files or modules of Ryu applications, or nothing if this is a command."""
    words = _words(controller)
    are_all = all(word.endswith(".py") or _MODULE.fullmatch(word) for word in words)
    return words if are_all else []


def command_of(controller: str) -> list[str]:
    """Return the program and the arguments that start a controller."""
    if applications := applications_in(controller):
        return [sys.executable, "-P", "-m", "swaplab.controller.app.ryu_runner", *applications]
    return ["/bin/sh", "-c", controller]


def require_startable(controller: str) -> None:
    """Raise an `InputError` if the controller is blank, or names an application that is missing."""
    if not controller.strip() or "\0" in controller:
        raise InputError(f"{option('controller')} needs a command, or a Ryu application's file")
    for name in applications_in(controller):
        if name.endswith(".py") and not os.path.isfile(name):  # noqa: PTH113
            raise InputError(f"{option('controller')}: there is no file {name!r}; check the path")


def source_sha256(controller: str) -> str | None:
    """Return one hash of the Python files that the controller names, or None if it names none."""
    contents = []
    for word in _words(controller):
        with suppress(OSError):
            contents += [Path(word).read_bytes()] if word.endswith(".py") else []
    return hashlib.sha256(b"".join(contents)).hexdigest() if contents else None


def _words(controller: str) -> list[str]:
    if os.path.isfile(controller):  # noqa: PTH113 - its name may hold a space
        return [controller]
    try:
        return shlex.split(controller)
    except ValueError:
        return []  # the shell will say what is wrong with it
