"""Start swaplab as a program, and find all that it starts."""

import os
import signal
import socket
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager
from pathlib import Path

SWAPLAB = Path(sys.executable).with_name("swaplab")


def start_marked(*arguments):
    """Everything that a run starts inherits its environment, whatever namespace it is in."""
    mark = uuid.uuid4().hex
    process = subprocess.Popen(
        [SWAPLAB, *map(str, arguments)],
        env={**os.environ, "TEST_MARK": mark},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        process_group=0,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    return process, mark


def marked_processes(mark):
    found = []
    for environ in Path("/proc").glob("[0-9]*/environ"):
        try:
            if mark.encode() in environ.read_bytes():
                found.append(environ.parent)
        except OSError:
            continue
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def wait_for(condition, patience_s=120):
    deadline = time.monotonic() + patience_s
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@contextmanager
def live_demo(*arguments):
    """Gives the address that it prints."""
    command = [SWAPLAB, "demo", *arguments, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().split()[1]
        finally:
            process.terminate()  # as Ctrl-C, which a job in the background would ignore
    assert process.returncode == 0
