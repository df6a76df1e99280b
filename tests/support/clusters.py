"""A real Dask scheduler and two worker processes, on loopback."""

import json
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

from distributed import Client

_LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


def wait_for(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return value


@contextmanager
def cluster(folder):
    """The workers live in `folder`, where the sweep's relative paths lead nowhere."""
    note = folder / "scheduler.json"

    def address():
        with suppress(OSError, ValueError):
            return json.loads(note.read_text())["address"]

    with ExitStack() as stack:

        def start(*words):
            command = [Path(sys.executable).with_name("dask"), *words, *_LOOPBACK]
            process = subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", "0", "--scheduler-file", note)
        options = "--no-nanny", "--nthreads", "1", "--local-directory", folder
        workers = [start("worker", "--scheduler-file", note, *options) for _ in range(2)]
        client = stack.enter_context(Client(wait_for(address), set_as_default=False, timeout=240))
        wait_for(lambda: len(client.nthreads()) == 2)
        yield SimpleNamespace(
            address=address(), scheduler=scheduler, workers=workers, client=client
        )
