"""Users' code in its child process: who runs it, what if it hangs or dies, and what is left."""

import json
import os
import pickle
import pty
import pwd
import re
import signal
import subprocess
import sys
from contextlib import suppress

import networkx as nx
import pytest

from swaplab.controller import FailoverScheme, make_plan, verify
from swaplab.controller.schemes import capacity, choose_scheme, remote
from swaplab.topologies import InputError, from_networkx, load
from tests.support.own_schemes import example, install
from tests.support.processes import SWAPLAB, marked_processes, start_marked, wait_for

SCHEME = """\
import ctypes, json, os, re, subprocess, sys, time
from swaplab.controller import FailoverScheme
{top}
class Theirs(FailoverScheme):
    name = "theirs"
    def next_hops(self, node, destination, came_from):
        {body}
        return [destination]
"""
FIRST = "next_hops('1', '0', None)"
STUCK_IN_C = "re.match('(a+)+b', 'a' * 99)"  # no other thread runs meanwhile, nor a signal handler
RING = make_plan(load("ring:3"))


def scheme(body="pass", top=""):
    return SCHEME.format(body=body, top=top)


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def mark(monkeypatch, tmp_path):
    """Only processes that start from now on show it."""
    monkeypatch.setenv("TEST_MARK", value := f"{tmp_path}!")
    return value


@pytest.mark.parametrize(
    ("code", "message"),
    [
        (scheme("os._exit(0)"), rf"line 6: {re.escape(FIRST)} gave no answer.*with status 0$"),
        (scheme(top="os._exit(0)"), "mine.py: its loading gave no answer"),
        (scheme("ctypes.string_at(0)"), "line 7: next_hops.* signal 11"),
        (scheme("os.fork() and os._exit(4); time.sleep(999)"), "with status 4"),
        (scheme("raise KeyboardInterrupt"), "line 6: next_hops.* raised KeyboardInterrupt"),
        (scheme("bytearray(2**46)"), "line 7: next_hops.* raised MemoryError"),
    ],
    ids=["exit", "exit at once", "crash", "fork", "interrupt", "memory"],
)
def test_a_scheme_that_dies_is_one_error(swaplab, write, mark, code, message):
    write(code, "mine.py")
    status, out, err = swaplab("verify", "ring:3", "--scheme", "mine.py")
    assert (status, out, err.count("\n")) == (2, "", 1) and re.search(message, err)
    wait_for(lambda: not marked_processes(mark))


@pytest.mark.parametrize(
    ("code", "seconds", "place"),
    [
        (scheme("while node == '2': pass"), 1, "line 7: next_hops('2', '0', None)"),
        (scheme(top="time.sleep(999)"), 1, "line 3: its loading"),
        (scheme(STUCK_IN_C, "time.sleep(0.5)"), 4, f"line 7: {FIRST}"),
    ],
    ids=["loop", "loading", "compiled code"],
)
def test_a_scheme_that_hangs_is_given_up(write, monkeypatch, mark, code, seconds, place):
    monkeypatch.setenv(remote.LIMIT_VARIABLE, str(seconds))
    with pytest.raises(InputError, match=re.escape(f"ü.py, {place} has not ended within")):
        verify(RING, scheme=write(code, "ü.py"))
    assert not marked_processes(mark)


def test_the_limit_is_for_one_call_and_is_checked(write, monkeypatch):
    monkeypatch.setenv(remote.LIMIT_VARIABLE, "1")
    code = scheme("time.sleep(0.3)") + "    def __init__(self, graph): time.sleep(1.3)"
    verdict = verify(make_plan(load("ring:3"), root="0"), scheme=write(code, "mine.py"))
    assert verdict.delivered
    monkeypatch.setenv(remote.LIMIT_VARIABLE, "soon")
    with pytest.raises(InputError, match="SWAPLAB_SCHEME_SECONDS is 'soon'"):
        choose_scheme("mine.py")


@pytest.mark.parametrize("make_ends", [os.pipe, pty.openpty])
def test_a_hang_is_shown_while_it_lasts_and_at_ctrl_c(write, mark, make_ends):
    write(scheme("while destination == '2': time.sleep(0.01)"), "mine.py")
    ours, theirs = make_ends()
    process = subprocess.Popen(
        [SWAPLAB, "explain", "ring:3", "--router", "1", "--scheme", "mine.py"],
        stderr=theirs,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(theirs)
    shown, question = b"", b"next_hops('0', '2', None)"
    while b"2 of 3 destination(s) are answered" not in shown:
        shown += (more := os.read(ours, 999))
        assert more, shown
    process.send_signal(signal.SIGINT)
    with suppress(OSError):  # as a terminal ends
        while more := os.read(ours, 999):
            shown += more
    os.close(ours)
    assert process.wait() == 130 and b"Traceback" not in shown
    assert b"mine.py, line 7: " + question + b" has been running for" in shown
    assert b"mine.py, line 7: interrupted in " + question in shown
    assert not marked_processes(mark)


def test_nothing_outlives_a_parent_that_is_killed(write):
    body = f"subprocess.Popen(['sleep', '999']); print('asked'); {STUCK_IN_C}"
    process, mark = start_marked("verify", "ring:3", "--scheme", write(scheme(body), "mine.py"))
    with process:
        assert process.stderr.readline() == b"asked\n" and len(marked_processes(mark)) >= 3
        process.kill()
    wait_for(lambda: not marked_processes(mark))


def test_a_scheme_runs_once_elsewhere_and_may_finish_its_files(write, tmp_path, mark):
    top = "log = open('log', 'a'); log.write(str(os.getpid())); subprocess.Popen(['sleep', '999'])"
    choice = choose_scheme(write(scheme(top=top), "mine.py"))
    answers = choice.prepare(RING).answers
    assert int((tmp_path / "log").read_text()) < 10**8  # one process id
    assert (tmp_path / "log").read_text() != str(os.getpid())
    assert pickle.loads(pickle.dumps(choice)).prepare(RING).answers == answers
    assert list(choice.prepare(RING, only=[2]).answers.tables) == [2]
    wait_for(lambda: not marked_processes(mark))


@pytest.mark.parametrize("name", ["greedy.py", "tunnel.py"])
def test_a_child_gives_the_tables_of_the_class_in_any_order(write, name):
    exec(example(name), names := {"__name__": "theirs"})
    plan = make_plan(from_networkx(nx.MultiGraph([*nx.cycle_graph(7).edges, (0, 1), (2, 5)])))
    here = choose_scheme(names[name[:-3].title()]).prepare(plan)
    there = choose_scheme(write(example(name), name)).prepare(plan, only=(4, 0, 1, 6, 5, 3, 2))
    assert there.answers.tables == here.answers.tables


SERVING = "from swaplab.topologies.children import serving; "
CHANGED = (
    "from swaplab.controller.schemes import in_child; in_child.answers_to = lambda destination: "
)


@pytest.mark.parametrize(
    "top",
    [
        CHANGED + "(destination, [['nowhere']] * 9)",
        CHANGED + "(destination, [])",
        SERVING + "serving.answer(['../x', True, ''])",
        SERVING + "serving._replies.write(b'\\x80')",
    ],
    ids=["no neighbour", "too few", "name", "no JSON"],
)
def test_the_parent_checks_what_the_child_sends(write, top):
    with pytest.raises(InputError, match=r"mine\.py: its process sent a garbled reply"):
        verify(RING, scheme=write(scheme(top=top), "mine.py"))


def test_answers_that_would_not_fit_are_refused_after_the_first_few(monkeypatch):
    asked = set()

    class All(FailoverScheme):
        name = "all"

        def next_hops(self, node, destination, came_from):
            asked.add(destination)
            return list(self.graph[node])

    plan = make_plan(from_networkx(nx.complete_graph(12)))
    # To each destination, 11 routers list 11 neighbours, for their host and 10 senders.
    needed = 12 * 11 * 11 * 11 * capacity._BYTES_PER_NEXT_HOP
    monkeypatch.setattr(capacity, "memory_bytes", lambda: needed - 1)
    with pytest.raises(InputError, match=r"would not fit in memory.* more than 15,971 next hops"):
        choose_scheme(All).prepare(plan)
    assert asked == {"0"}
    monkeypatch.setattr(capacity, "memory_bytes", lambda: needed)
    assert choose_scheme(All).prepare(plan).answers


@pytest.mark.slow
def test_a_wheel_of_500_is_refused(swaplab, write, shared):
    wheel, path = shared / "cases/schemes/wheel500.csv", write(example("greedy.py"), "greedy.py")
    status, _, err = swaplab("verify", wheel, "--scheme", path)
    assert status == 2 and "would not fit in memory" in err and "or --root for one" in err


WHO = (
    "import fractions, json, os, sqlite3; status = dict(line.split(':', 1) for line in "
    "open('/proc/self/status')); print('WHO', json.dumps([os.getresuid(), os.getresgid(), "
    "os.getgroups(), os.environ['HOME'], int(status['CapPrm'], 16), int(status['NoNewPrivs'])]))"
)


@pytest.fixture
def nobody(monkeypatch):
    """What `WHO` prints for the user who has called sudo."""
    user = pwd.getpwnam("nobody")
    monkeypatch.setenv("SUDO_UID", str(user.pw_uid))
    monkeypatch.setenv("SUDO_GID", str(user.pw_gid))
    groups = os.getgrouplist("nobody", user.pw_gid)
    return [[user.pw_uid] * 3, [user.pw_gid] * 3, groups, user.pw_dir, 0, 1]


def who(err):
    return [json.loads(found) for found in re.findall("WHO (.*)", err)]


@pytest.mark.emulation
@pytest.mark.parametrize(
    "words",
    [
        "run ring:3 --fail-link 0 1 --streams 0 --scheme mine.py",
        "verify ring:3 --scheme theirs",
        "sweep sweep.toml --plan-only --workers 1 --scheme mine.py",
        "show --custom lab.py",
    ],
    ids=lambda words: words.split()[0],
)
def test_under_sudo_no_line_runs_as_root(write, tmp_path, monkeypatch, nobody, words):
    write(scheme(top=WHO), "mine.py")
    write('topology = "ring:3"', "sweep.toml")
    write(f"{WHO}\nfrom mininet.topo import LinearTopo\nLinearTopo(3)", "lab.py")
    (packages := tmp_path / "closed/packages").mkdir(parents=True)
    packages.parent.chmod(0o700)
    install(packages, monkeypatch, scheme(top=WHO))
    monkeypatch.setenv("PYTHONPATH", str(packages))
    done = subprocess.run([SWAPLAB, *words.split()], capture_output=True, text=True)
    assert done.returncode == words.startswith("verify"), done.stderr
    assert who(done.stderr) and all(found == nobody for found in who(done.stderr))


@pytest.mark.emulation
def test_only_pythons_folders_are_opened_to_the_user(write, tmp_path, monkeypatch, nobody):
    (packages := tmp_path / "packages").mkdir()
    (packages / "theirs.py").write_text("")
    tmp_path.chmod(0o700)
    monkeypatch.syspath_prepend(packages)
    code = scheme(f"open({str(write('secret', 'beside'))!r})", "import theirs")
    with pytest.raises(InputError, match=r"line 7: .*(FileNotFound|Permission)Error"):
        verify(RING, scheme=write(code, "mine.py"))
    assert (tmp_path / "beside").exists() and os.getuid() == 0
    packages.chmod(0o700)
    with pytest.raises(InputError, match="No module named 'theirs'; the user who called sudo may"):
        choose_scheme("mine.py")


@pytest.mark.emulation
def test_without_the_right_to_mount_a_scheme_and_a_script_still_run(write, nobody):
    write(example("greedy.py"), "greedy.py")
    write("from mininet.topo import LinearTopo\nLinearTopo(3)", "lab.py")
    command = "setpriv", "--bounding-set=-sys_admin", sys.executable, SWAPLAB
    words = "explain", "--custom", "lab.py", "--router", "s1", "--scheme", "greedy.py"
    assert b"Under greedy, s1 has" in subprocess.check_output([*command, *words])


@pytest.mark.emulation
def test_root_may_call_sudo_and_a_bad_id_runs_nothing(write, monkeypatch, capsys):
    path = write(scheme(top=WHO), "mine.py")
    monkeypatch.setenv("SUDO_UID", "0")
    choose_scheme(path).prepare(RING)
    assert who(capsys.readouterr().err)[0][0] == [0, 0, 0]
    for bad in ("-1", "someone"):
        monkeypatch.setenv("SUDO_UID", bad)
        with pytest.raises(InputError, match="cannot leave root"):
            choose_scheme(path)
    assert not who(capsys.readouterr().err)
