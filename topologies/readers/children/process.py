"""This module calls a function in a child process that has limits of time and memory."""

import importlib
import json
import os
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from typing import Any, NoReturn

from ...errors import InputError

MEMORY_BYTES = 2 * 2**30
_BOOTSTRAP = (
    "import json, sys; call = json.load(sys.stdin); sys.path[:] = call['path']; "
    f"from {__name__} import serve; serve(call)"
)
_GRACE_S = 1.5  # to start, and to name the line at which the time ran out
_ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",  # each thread reserves memory
    "PYTHONHASHSEED": "0",  # a script that walks a set builds the same network each time
    "MPLBACKEND": "Agg",  # a script that draws its network opens no window
}
_answers: list[int] = []


def call(module: str, arguments: dict[str, Any], name: str, seconds: float) -> tuple[Any, str]:
    """Return what `read(**arguments)` of a module in this folder answers, and what it printed.

    An `InputError` in the child is raised here. `name` is what is being read.
    """
    with tempfile.TemporaryFile() as answers, tempfile.TemporaryFile() as printed:
        request: dict[str, object] = {"path": sys.path, "module": module, "arguments": arguments}
        request |= {"answers": answers.fileno(), "seconds": seconds}
        try:
            status = subprocess.run(
                [sys.executable, "-P", "-u", "-c", _BOOTSTRAP],
                input=json.dumps(request, default=str).encode(),
                stdout=printed,
                stderr=printed,
                pass_fds=[answers.fileno()],
                env=os.environ | _ENVIRONMENT,
                timeout=seconds + _GRACE_S,
            ).returncode
        except subprocess.TimeoutExpired:
            status = -signal.SIGALRM
        answers.seek(0)
        printed.seek(0)
        data, output = answers.read(), printed.read(2**16).decode(errors="replace")
    if status == -signal.SIGALRM:
        raise too_slow(name, seconds)
    if status or not data:
        raise InputError(
            f"{name}: its reading ended early, with status {status}; if it is large, "
            f"the limit is {MEMORY_BYTES // 2**30} GiB of memory"
        )
    found = json.loads(data)
    if "error" in found:
        raise InputError(found["error"])
    return found["value"], output


def too_slow(place: str, seconds: float) -> InputError:
    """Return the error for a child that has used up its time."""
    return InputError(
        f"{place}: too large, or without end; the limit for reading it is {seconds:.0f} s"
    )


def serve(request: dict[str, Any]) -> NoReturn:
    """Set the limits, and answer the call. This is the child's main function."""
    import resource  # which Windows lacks

    _answers.append(request["answers"])
    with suppress(ValueError, OSError):  # a lower limit is in force, or the system knows none
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_REAL, request["seconds"], _GRACE_S)
    module = importlib.import_module(f"{__package__}.{request['module']}")
    try:
        answer(module.read(**request["arguments"]))
    except InputError as error:
        answer(error)


def answer(value: object) -> NoReturn:
    """Hand a value or an `InputError` to the parent, and end at once, whatever else is running."""
    signal.setitimer(signal.ITIMER_REAL, 0)
    found = {"error": str(value)} if isinstance(value, InputError) else {"value": value}
    with os.fdopen(_answers[0], "w", encoding="ascii") as file:
        file.write(json.dumps(found, default=str, skipkeys=True))
    os._exit(0)
