"""This module has the error of a failed experiment, and turns any error into one line."""

import traceback
from pathlib import Path

from swaplab.topologies.errors import InputError

INTERNAL = "internal error"
"""These words mark the message of an exception that swaplab did not expect."""


class ExperimentError(RuntimeError):
    """An experiment could not be carried out. The message is one line that names the cause."""


class ControllerError(ExperimentError):
    """A user's own controller could not be measured. The other runs of a comparison can."""


def describe_error(error: BaseException) -> str:
    """Return the cause of an exception that was caught, in one line for the user."""
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    if isinstance(error, InputError | ExperimentError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory; try a smaller network"
    frames = traceback.extract_tb(error.__traceback__)
    place = f" at {Path(frames[-1].filename).name}:{frames[-1].lineno}" if frames else ""
    return f"{INTERNAL}{place}: {error!r}"


def portable_error(error: Exception, process: str, prefix: str = "") -> ExperimentError:
    """Return a stand-in for an exception, to send from this process to another.

    Pickling drops a traceback, so the whole of it travels as a note, which `--debug` prints.
    """
    portable = ExperimentError(prefix + describe_error(error))
    portable.add_note(f"\nIn the {process}:\n{''.join(traceback.format_exception(error))}")
    return portable
