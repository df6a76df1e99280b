"""The child's end of `process.py`: give up root, and carry out the parent's calls."""

import importlib
import json
import os
import pickle
import traceback
from contextlib import suppress
from pathlib import Path
from typing import IO, NoReturn

from ..errors import InputError
from ..gc_pause import exempt_from_collection
from . import whereabouts
from .privileges import become_sudo_user

READY = b"swaplab is ready\n"
"""The line before the first reply. Python's own start may print others."""

_replies: IO[bytes]
_closed: list[Path] = []


def serve(module_name: str, whereabouts_path: str, memory_bytes: int) -> None:
    """Call a module's functions until the parent closes the pipe.

    The module's `prepare`, if it has one, runs while this process is still root. It imports what
    the user may be unable to read.
    """
    global _replies
    requests, _replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    descriptor = whereabouts.open_in_child(whereabouts_path)
    _replies.write(READY)
    try:
        module = importlib.import_module(module_name)
        getattr(module, "prepare", bool)()
        exempt_from_collection()
        _limit_memory(memory_bytes)
        _closed.extend(become_sudo_user())
        whereabouts.start_sampling(descriptor)
        _reply(None)
        while requests.peek(1):
            function, arguments = pickle.load(requests)
            _reply(getattr(module, function)(**arguments))
    except BaseException as error:
        answer(error)


def answer(value: object) -> NoReturn:
    """Hand a value or an exception to the parent, and end at once, whatever else is running."""
    try:
        _reply(value)
    finally:
        os._exit(0)


def _reply(value: object) -> None:
    reply = {"value": value}
    if isinstance(value, InputError):
        cause = "".join(traceback.format_exception(value.__cause__)) if value.__cause__ else ""
        reply = {"error": _with_advice(value), "traceback": cause}
    elif isinstance(value, BaseException):
        cause = f"{type(value).__name__}: {value}".removesuffix(": ")
        reply = {"raised": cause, "traceback": "".join(traceback.format_exception(value))}
    line = json.dumps(reply, default=str, skipkeys=True, separators=(",", ":"))
    _replies.write(line.encode() + b"\n")
    _replies.flush()


def _with_advice(error: InputError) -> str:
    cause: BaseException | None = error
    while cause and not isinstance(cause, ImportError):
        cause = cause.__cause__ or cause.__context__
    if cause and _closed:
        return f"{error}; the user who called sudo may not read {_closed[0]}"
    return str(error)


def _limit_memory(limit: int) -> None:
    # Windows lacks the module, and elsewhere a lower limit may be in force.
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
