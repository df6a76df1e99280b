"""This module starts a local Dask cluster or joins one, and has the jobs done there."""

import logging
import tempfile
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib.metadata import version
from itertools import islice
from queue import Empty, SimpleQueue
from traceback import format_exc
from typing import Any
from uuid import uuid4

import dask.config
from distributed import Client, Future, KilledWorker, LocalCluster, Status

from swaplab.topologies.errors import InputError

from ..spec.errors import ExperimentError
from .jobs import Emulation, JobResult, Prediction
from .worker import why_unfit, work

CONNECT_S = 10
_POLL_S = 5
_JOBS_PER_WORKER = 8  # enough to keep it busy; the rest wait here and not in the scheduler
_LOOPBACK = "127.0.0.1"
_SCHEDULER_LOST = "the connection to the Dask scheduler was lost"
_LOCAL: dict[str, Any] = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    # Compiled code does not let the heartbeat through, and the profiler would disturb probing.
    "distributed.scheduler.worker-ttl": None,
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.tick.limit": "1h",
    # By default each large array goes back to the system, and costs page faults the next time.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 2**28,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 2**25,
}


class ClusterLostError(ExperimentError):
    """No further job can be done on this cluster."""


@contextmanager
def connect(scheduler: str | None, workers: int) -> Iterator[Client]:
    """Yield a client of this scheduler, or of a new local cluster of so many workers."""
    with ExitStack() as stack:
        # What matters of Dask's own messages comes back as an outcome or an error.
        dask_log = logging.getLogger("distributed")
        stack.callback(dask_log.setLevel, dask_log.level)
        dask_log.setLevel(logging.CRITICAL)
        target = _local_cluster(stack, workers) if scheduler is None else scheduler
        try:
            client = Client(target, timeout=CONNECT_S if scheduler else 60, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"cannot reach a Dask scheduler at {scheduler!r}: {error}; "
                "give the address that `dask scheduler` prints"
            ) from None
        yield stack.enter_context(client)


def _local_cluster(stack: ExitStack, workers: int) -> LocalCluster:
    folder = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
    stack.enter_context(dask.config.set(_LOCAL | {"temporary-directory": folder}))
    cluster = LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host=_LOOPBACK,
        scheduler_port=0,
        # Workers run what they are sent, perhaps as root. So other users must not get in.
        security=True,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
        memory_limit=0,
        silence_logs=logging.CRITICAL,
    )
    stack.enter_context(cluster)
    return cluster


def check_workers(client: Client, needs: list[str] | None) -> None:
    """Wait for a worker, and raise an `InputError` if any has another swaplab or lacks a need.

    `needs` are the optional programs that the emulations use, or None if nothing is emulated.
    """
    while not _count_workers(client):
        time.sleep(_POLL_S)
    with _using_scheduler(client):
        answers = client.run(why_unfit, version("swaplab"), needs, on_error="return")
    for address, answer in answers.items():
        if isinstance(answer, OSError):  # lost just now
            continue
        if isinstance(answer, Exception):
            answer = f"{answer}; install the same swaplab on it"
        if answer:
            raise InputError(f"the worker {address} cannot take part: {answer}")


def outcomes(
    client: Client, jobs: Mapping[str, Prediction | Emulation]
) -> Iterator[tuple[str, JobResult]]:
    """Yield each job's key and outcome as it ends. Dask gives a lost worker's job to another."""
    waiting, sweep = iter(jobs.items()), uuid4().hex
    started: dict[Future[JobResult], str] = {}
    finished: SimpleQueue[Future[JobResult]] = SimpleQueue()
    workers, polled = 1, 0.0
    for _ in jobs:
        future = None
        while future is None:
            if time.monotonic() - polled > _POLL_S:
                workers, polled = _count_workers(client), time.monotonic()
            room = max(1, workers) * _JOBS_PER_WORKER - len(started)
            for key, job in islice(waiting, max(0, room)):
                call = partial(work, job)  # Dask would search an argument, link by link, for tasks
                with _using_scheduler(client):
                    submitted = client.submit(call, key=f"swaplab-{sweep}{key}", pure=False)
                started[submitted] = key
                submitted.add_done_callback(finished.put)
            with suppress(Empty):
                future = finished.get(timeout=_POLL_S)
        yield started.pop(future), _outcome(future)


def _outcome(future: "Future[JobResult]") -> JobResult:
    try:
        outcome: JobResult = future.result()
    except KilledWorker:
        return JobResult({}, "every worker that took this run died, perhaps for lack of memory")
    except (OSError, CancelledError):
        raise ClusterLostError(_SCHEDULER_LOST) from None
    except Exception as error:  # as from a worker that joined later, with no swaplab
        return JobResult({}, f"the worker could not start the run: {error!r}", None, format_exc())
    return outcome


def _count_workers(client: Client) -> int:
    with _using_scheduler(client):
        count = len(client.nthreads())
    # A nanny starts a dead worker again, but ends with one that has lost its connection.
    if client.cluster and all(n.status != Status.running for n in client.cluster.workers.values()):
        raise ClusterLostError("every local worker has lost its connection to the Dask scheduler")
    if not count:
        logging.getLogger("swaplab").info("the scheduler has no worker; waiting for one")
    return count


@contextmanager
def _using_scheduler(client: Client) -> Iterator[None]:
    """Raise a `ClusterLostError` if the scheduler is lost, before or during the block."""
    try:
        if client.status != "running":
            raise OSError
        yield
    except (OSError, CancelledError):
        raise ClusterLostError(_SCHEDULER_LOST) from None
