"""An internal error is one line, and `--debug` prints its traceback from whichever process."""

import contextlib
import json
import pickle
import re
import socket
import struct
import subprocess
import sys
import time
from importlib import import_module
from multiprocessing import get_context

import pytest
from typer.main import get_command

from swaplab.experiments import ExperimentError
from swaplab.experiments.cli.main import app
from swaplab.experiments.testbed.child import Child
from tests.support.processes import free_port

COMMANDS = list(get_command(app).commands)
HERE = "tests.experiments.cli.test_debug"
ADVICE = "; --debug shows more"


def faulty(*_, **__):
    raise KeyError("bug")


@pytest.fixture
def as_doctor(monkeypatch):
    """Make `swaplab doctor` call a function."""
    module = import_module("swaplab.experiments.cli.doctor")
    return lambda function: monkeypatch.setattr(module, "checks", function)


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_has_debug_and_no_python_types(swaplab, command):
    status, out, _ = swaplab(*command.split(), "--help")
    assert status == 0 and out.count("--debug") == 1
    assert not re.search(r"<[\w\[\] |]+>|[<>]=", out)


def test_a_range_that_help_hides_is_still_checked(swaplab):
    status, _, err = swaplab("demo", "ring:3", "--port", 65536)
    assert status == 2 and "65535" in err


def test_an_internal_error_is_one_line_unless_debugging(swaplab, as_doctor):
    as_doctor(faulty)
    line = r"error: internal error at test_debug.py:\d+: KeyError\('bug'\)"
    for words in (["--debug", "doctor"], ["doctor", "--debug"]):
        status, out, err = swaplab(*words)
        assert (status, out) == (1, "") and "in faulty" in err
        assert re.fullmatch(f"(?s)Traceback.*\n{line}\n", err)
    status, out, err = swaplab("doctor")
    assert (status, out) == (1, "") and re.fullmatch(f"{line}{ADVICE}\n", err)


@pytest.mark.parametrize("words", [["plan", "abilen"], ["plan", "--tre"]])
def test_bad_input_stays_one_line(swaplab, words):
    status, _, err = swaplab(*words, "--debug")
    assert (status, len(err.splitlines())) == (2, 1)


def watch_a_faulty_child(_parent):
    """Look only at whether it lives, as the testbed does with the relay."""
    child = Child("relay", "swaplab.experiments.testbed.channel:carry_messages")
    child.process.wait()
    child.check_alive()


def test_the_traceback_comes_from_a_child_of_a_child(swaplab, as_doctor):
    with contextlib.ExitStack() as stack, pytest.raises(ExperimentError) as caught:
        child = Child("testbed", f"{HERE}:watch_a_faulty_child")
        stack.callback(child.end)
        child.receive()

    def again():
        raise caught.value

    as_doctor(again)
    status, _, err = swaplab("doctor")
    assert status == 1
    assert re.fullmatch(f"error: internal error at .*TypeError.*carry_messages.*{ADVICE}\n", err)
    err = swaplab("doctor", "--debug")[2]
    assert re.search("(?s)In the testbed:.*in watch_a_faulty_child.*In the relay:\nTraceback", err)


def test_an_agent_sends_its_traceback(monkeypatch):
    from swaplab.experiments.agents import agent

    monkeypatch.setattr(agent, "unshare_network", faulty)
    ours, theirs = get_context("fork").Pipe()
    process = get_context("fork").Process(target=agent.serve, args=(theirs,))
    process.start()
    error = ours.recv()
    process.join()
    assert re.fullmatch(r"internal error at .*KeyError\('bug'\)", str(error))
    assert "in faulty" in error.__notes__[0]


def test_a_sweep_stores_one_line_and_logs_the_traceback(swaplab, monkeypatch, write, caplog):
    from swaplab.experiments.sweeps import cluster, worker

    def outcomes(_client, jobs):
        return ((key, pickle.loads(pickle.dumps(worker.work(job)))) for key, job in jobs.items())

    monkeypatch.setattr(worker, "predict", faulty)
    monkeypatch.setattr(worker, "lock_machine", lambda alone: contextlib.nullcontext())
    monkeypatch.setattr(cluster, "connect", lambda *_: contextlib.nullcontext())
    monkeypatch.setattr(cluster, "outcomes", outcomes)
    path = write('topology = ["ring:3"]\n', "sweep.toml")
    out = path.with_name("out")
    status, _, err = swaplab("sweep", path, "--plan-only", "--out", out)
    assert status == 1 and f"KeyError('bug'){ADVICE}" in err and "in faulty" not in caplog.text
    assert swaplab("sweep", path, "--plan-only", "--out", out, "--resume", "--debug")[0] == 1
    assert "in faulty" in caplog.text
    for line in (out / "sweep.jsonl").read_text().splitlines():
        assert re.fullmatch(r"internal error at .*KeyError\('bug'\)", json.loads(line)["error"])
    assert not [file for file in out.iterdir() if b"in faulty" in file.read_bytes()]


def connect_a_switch(port):
    """Take the controller through OpenFlow's handshake, as a switch with no ports."""
    deadline = time.monotonic() + 30
    while (switch := socket.socket()).connect_ex(("127.0.0.1", port)):
        switch.close()
        assert time.monotonic() < deadline
        time.sleep(0.02)
    switch.settimeout(30)
    hello, features = (0, b""), (6, struct.pack("!QIB3xII", 1, 0, 1, 0, 0))
    port_list = 19, struct.pack("!HH4x", 13, 0)
    with switch.makefile("rb") as stream:
        for request, (kind, body) in ((0, hello), (5, features), (18, port_list)):
            asked = None
            while asked != request:
                _, asked, length, xid = struct.unpack("!BBHI", stream.read(8))
                stream.read(length - 8)
            switch.sendall(struct.pack("!BBHI", 4, kind, 8 + len(body), xid) + body)
    return switch


FAULTY_CONTROLLER = """
from swaplab.controller.app.learning.service import Service
from swaplab.experiments.cli.main import main

def in_a_thread():
    raise KeyError("thread")

def in_a_handler(self, switch, name):
    raise KeyError("handler")

Service.connected = in_a_handler
Service.disconnected = lambda self, switch: self._tasks.put(in_a_thread)
main()
"""


@pytest.mark.parametrize("debug", [[], ["--debug"]])
def test_the_controller_of_a_network_logs_its_errors(debug):
    """It outlives the fault of an event handler, but not that of a thread."""
    port = free_port()
    command = [sys.executable, "-c", FAULTY_CONTROLLER, "controller", f"--port={port}", *debug]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            connect_a_switch(port).close()
            _, err = process.communicate(timeout=30)
        finally:
            process.kill()
    assert process.returncode == 1 and ("Traceback" in err) == bool(debug)
    for place in ("handler", "thread"):
        assert (f"in in_a_{place}\n" if debug else f"KeyError('{place}'){ADVICE}\n") in err


def faulty_controller(parent, port):
    from swaplab.controller import make_plan
    from swaplab.controller.app import launcher, reconciler, switch_driver
    from swaplab.topologies import load

    reconciler.Reconciler.steps = switch_driver.SwitchDriver.connected = faulty
    launcher.serve(parent, ("127.0.0.1", port), make_plan(load("ring:3")), "none", None)


def test_the_controller_of_a_testbed_sends_its_tracebacks():
    from swaplab.controller.app.events import Fault
    from swaplab.experiments.testbed.ovs_fabric import OvsFabric

    child = Child("controller", f"{HERE}:faulty_controller", port := free_port())
    try:
        with connect_a_switch(port):
            events = [child.receive(30) for _ in range(3)]
    finally:
        child.end()
    faults = [event for event in events if isinstance(event, Fault)]
    for fault, caller in zip(faults, ("_run", "on_connected"), strict=True):
        with pytest.raises(ExperimentError) as caught:
            OvsFabric._take(None, fault)
        assert str(caught.value) == "internal error in the controller: KeyError('bug')"
        assert re.search(f"(?s)in {caller}\n.*in faulty", caught.value.__notes__[0])
