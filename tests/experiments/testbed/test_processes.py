"""swaplab as a program: signals, pipes, a terminal, and an installed copy."""

import json
import os
import pty
import re
import select
import shutil
import signal
import socket
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.support.emulated import assert_as_predicted
from tests.support.processes import SWAPLAB, marked_processes, start_marked, wait_for

pytestmark = pytest.mark.emulation

CHECKOUT = Path(__file__).parents[3]


def machine_state():
    return socket.if_nameindex(), Path("/proc/self/mounts").read_text()


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL], ids=["Ctrl-C", "kill -9"])
def test_nothing_is_left_behind_and_the_run_can_be_resumed(swaplab, tmp_path, how):
    before, out = machine_state(), tmp_path / "out"
    command = "run", "ring:4", "--pcap", "--out", out
    process, mark = start_marked(*command)
    wait_for((out / "pcap").exists)
    namespaces = {(path / "ns" / "net").readlink() for path in marked_processes(mark)}
    assert len(namespaces) == 10  # ours, the sandbox's, and one per host and switch
    os.killpg(process.pid, how)
    status = process.wait()
    if how == signal.SIGKILL:
        wait_for(lambda: not marked_processes(mark))
    else:
        assert status == 130 and not marked_processes(mark)
        assert not json.loads((out / "result.json").read_text())["complete"]
    assert b"Traceback" not in process.communicate()[1]
    assert machine_state() == before

    _, first, *_ = map(json.loads, (out / "trials.jsonl").read_text().split("\n")[:-1])
    with (out / "trials.jsonl").open("a") as journal:
        journal.write('{"kind": "li')
    assert "--resume" in swaplab(*command)[2]
    assert "differs from this one in streams" in swaplab(*command, "--resume", "--streams", 1)[2]
    result = swaplab.json(*command, "--resume")
    assert_as_predicted(result)
    assert result["failures"][0] == first and result["resumed"][0]["trials_before"] >= 1
    assert len({str(failure["element"]) for failure in result["failures"]}) == 8
    assert not (out / "trials.jsonl").exists()


def test_a_kill_during_the_start_leaves_nothing(tmp_path):
    before = machine_state()
    for processes in (2, 6, 16):
        process, mark = start_marked("run", "ring:4", "--out", tmp_path / "out")
        wait_for(lambda: len(marked_processes(mark)) >= processes)  # noqa: B023
        process.kill()
        process.communicate()
        wait_for(lambda: not marked_processes(mark))  # noqa: B023
    assert machine_state() == before


def test_a_piped_shell():
    script = """
        ping Denver "Kansas City"
        fail link Denver "Kansas City"
        ping Denver "Kansas City"
        h7 ping -c 1 h8
        fail node "Kansas City"
        ping Denver "Kansas City" -c 1 -W 0.3
        restore
        ping Denver "Kansas City"
        fail node Denvr
        dpctl dump-groups
    """
    done = subprocess.run(
        [SWAPLAB, "shell", "abilene"], input=script, text=True, capture_output=True
    )
    assert re.findall(r"(\d+)% packet loss", done.stdout) == ["0", "0", "0", "100", "0"]
    _, detour, *_ = map(float, re.findall(r"mdev = ([\d.]+)/", done.stdout))
    assert detour > 2 * 26.28  # by way of Sunnyvale, Los Angeles and Houston
    assert "type=ff" in done.stdout
    assert done.returncode == 2 and "did you mean 'Denver'?" in done.stderr


def test_a_shell_on_a_terminal_survives_ctrl_c():
    ours, theirs = pty.openpty()
    process = subprocess.Popen(
        ["setsid", "--ctty", SWAPLAB, "shell", "ring:3"],
        stdin=theirs,
        stdout=theirs,
        stderr=theirs,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )

    def type_and_await(keys, text):
        os.write(ours, keys)
        screen = b""
        while text not in screen:
            assert select.select([ours], [], [], 60)[0], screen
            screen += os.read(ours, 4096)

    try:
        type_and_await(b"", b"mininet> ")
        type_and_await(b"ping 0 1 -c 1000\n", b"icmp_seq")
        type_and_await(b"\x03", b"mininet> ")
        type_and_await(b"fail link 0 1\n", b"failed link 0 - 1")
        os.write(ours, b"exit\n")
        assert process.wait(60) == 0
    finally:
        process.kill()
        os.close(ours)
        os.close(theirs)


@pytest.mark.parametrize("afresh", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_wheel_runs_outside_the_checkout(tmp_path, afresh):
    """Unless `afresh`, it borrows its dependencies from this environment."""
    source, venv = tmp_path / "source", tmp_path / "venv"
    strays = shutil.ignore_patterns(".*", "results", "build", "*.egg-info")
    shutil.copytree(
        CHECKOUT, source, ignore=lambda at, names: strays(at, names) if at == str(CHECKOUT) else []
    )
    subprocess.run([sys.executable, "-m", "build", "--wheel", source], check=True)
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", venv], check=True)
    (wheel,) = (source / "dist").iterdir()
    pip = [sys.executable, "-m", "pip", "--python", venv, "install", "--quiet", "--no-compile"]
    extent = ["-c", source / "constraints.txt"] if afresh else ["--no-deps"]
    subprocess.run([*pip, *extent, wheel], check=True)
    if not afresh:
        (packages,) = venv.glob("lib/*/site-packages")
        (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    shutil.rmtree(source)
    for shadow in ("controller.py", "random.py"):
        (tmp_path / shadow).write_text("raise SystemExit('a file of the user was imported')")

    command = [venv / "bin" / "swaplab", "run", "abilene", "--fail-node", "Denver"]
    done = subprocess.run(command, cwd=tmp_path, text=True, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert "node Denver" in done.stdout and "paths are as predicted" in done.stdout
    assert len(list(tmp_path.glob("results/abilene-*/result.json"))) == 1
