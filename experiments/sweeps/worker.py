"""This module is the part of a sweep that runs on a Dask worker."""

import os
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path

from swaplab.topologies.errors import InputError
from swaplab.topologies.gc_pause import no_collection

from ..spec.errors import describe_error
from ..testbed.prerequisites import require_prerequisites
from .jobs import Emulation, JobResult, Prediction
from .measurement import emulate
from .prediction import predict

# Not the user's own folder for temporary files: all workers of a machine must mean the same one.
# A folder can be locked by any user, whoever made it.
MACHINE_LOCK = Path("/tmp/swaplab-sweep.lock")
_ONE_THREAD = threading.Lock()  # compiling the algorithms is not thread-safe


def work(job: Prediction | Emulation) -> JobResult:
    """Carry out one job, and return its outcome. A job that fails gives an outcome too."""
    try:
        with _ONE_THREAD, lock_machine(alone=isinstance(job, Emulation)):
            if isinstance(job, Emulation):
                return emulate(job)
            with no_collection():
                return predict(job)
    except InputError as error:
        return JobResult({}, str(error))
    except Exception as error:
        return JobResult({}, describe_error(error), traceback=traceback.format_exc())


def why_unfit(client_version: str, needs: list[str] | None) -> str | None:
    """Return why this worker cannot take part, or None. `needs` is None if nothing is emulated."""
    if (own := version("swaplab")) != client_version:
        return f"it has swaplab {own} and this is {client_version}; install the same on both"
    try:
        if needs is not None:
            require_prerequisites(*needs)
    except InputError as error:
        return f"{error}, or add --plan-only"
    return None


@contextmanager
def lock_machine(alone: bool) -> Iterator[None]:
    """Lock this machine: shared among predictions, or `alone` to keep an emulation's times clean.

    Dask's own resources count per process, and its locks outlive a worker that is killed.
    """
    if sys.platform != "linux":  # nothing is emulated there
        yield
        return

    import fcntl

    with suppress(FileExistsError):
        MACHINE_LOCK.mkdir()
        MACHINE_LOCK.chmod(0o755)
    descriptor = os.open(MACHINE_LOCK, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX if alone else fcntl.LOCK_SH)
        yield
    finally:
        os.close(descriptor)
