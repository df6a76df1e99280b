"""The commands on Windows' own Python, under Wine. They must give what they give on Linux."""

import json
import os
import re
import shlex
import shutil
import subprocess

import pytest

from swaplab.experiments.cli.main import app
from tests.hosts.windows import CHECKOUT, WINDOWS
from tests.support.missing import skip_unless_in_ci
from tests.support.own_schemes import example
from tests.support.processes import SWAPLAB, free_port

pytestmark = pytest.mark.hosts

STORED = CHECKOUT / "tests/released/stored"
PIPE_BYTES = 2**20  # room for all that a command prints
MAIN = "from swaplab.experiments.cli.main import main; main()"
SCRIPT = """
import os, pty, time
from mininet.net import Mininet
from mininet.topolib import TreeTopo
assert os.geteuid() == 0
os.system("sysctl -w net.ipv4.ip_forward=1")
Mininet(topo=TreeTopo(depth=2)).start()
"""
SCHEME = """import faulthandler
from swaplab.controller import FailoverScheme
class Theirs(FailoverScheme):
    name = "theirs"
    def next_hops(self, node, destination, came_from):
        {}
"""
FILES = {
    "Zürich.dot": 'graph { "Zürich" -- "Łódź" -- "Αθήνα" -- "Zürich" [delay=2] }',
    "script.py": SCRIPT,
    "greedy.py": example("greedy.py"),
    "hangs.py": SCHEME.format("while True: pass"),
    "crashes.py": SCHEME.format("faulthandler._read_null()"),
    "sweep.toml": 'format = 1\ntopology = ["kit*.csv", "ring:5"]\nscheme = ["swap", "lfa"]',
    "emulated.toml": 'format = 1\ntopology = ["ring:4"]\nemulate = ["ring:4"]',
}
OFFLINE = [
    "show Zürich.dot --export out/net.graphml --json",
    "show --custom script.py --json",
    "plan Zürich.dot --draw out/tree.svg --export-rules out/rules --json",
    "plan waxman:200 --tree mst --summary --json",
    "verify ring:5 --at-once 1-2 --scheme swap,ti-lfa,greedy.py --out out/sets --json",
    "traffic square.csv --demands square-demands.csv --objective load --out out/loads --json",
    "explain abilene --router Denver --scheme remote-lfa --json",
    "protocol abilene --tree mst --trace out/trace.jsonl --json",
    "sweep sweep.toml --out out/sweep --workers 2 --json",
    "report trials --figures out/figures",
]
LINUX_ONLY = [
    "run abilene",
    "run scenario:schemes",
    "shell abilene",
    "demo abilene",
    "protocol abilene --emulate",
    "sweep emulated.toml",
]


@pytest.fixture(scope="module")
def wine(tmp_path_factory):
    """The start of a command line for Wine."""
    if not (WINDOWS / "python.exe").exists():
        skip_unless_in_ci("run `make test-hosts`")
    settings = {
        "WINEPREFIX": tmp_path_factory.mktemp("wine"),
        "WINEDEBUG": "-all",
        # NumPy needs Microsoft's own C library. The others would offer downloads, or a debugger.
        "WINEDLLOVERRIDES": "ucrtbase=n,b;mscoree,mshtml,winedbg.exe=",
        "LC_ALL": "C.UTF-8",
    }
    words = ["env", *(f"{name}={value}" for name, value in settings.items())]
    subprocess.run([*words, "wine", "winecfg", "-v", "win10"], check=True)
    subprocess.run([*words, "wineserver", "--wait"], check=True)
    # Otherwise Wine's own processes would start with each command, and hold its pipes.
    subprocess.run([*words, "wineserver", "--persistent"], check=True)
    subprocess.run([*words, "wine", "wineboot"], check=True)
    yield words
    subprocess.run([*words, "wineserver", "--kill"], check=True)


def lay_out(folder):
    shutil.copytree(STORED / "inputs", folder)
    shutil.copytree(STORED / "trials", folder / "trials")
    (folder / "out").mkdir()
    for name, text in FILES.items():
        (folder / name).write_text(text)
    return folder


@pytest.fixture
def folder(tmp_path):
    return lay_out(tmp_path / "Ann's work")


def start(program, command, folder):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    words = [*program, *shlex.split(command)]
    return subprocess.Popen(words, cwd=folder, **pipes, text=True, pipesize=PIPE_BYTES)


def finish(process):
    """Wine sometimes keeps the pipes open after the process has ended, so their end is no sign."""
    process.wait(timeout=300)
    with process:
        return process.returncode, *map(waiting_in, (process.stdout, process.stderr))


def waiting_in(pipe):
    os.set_blocking(pipe.fileno(), False)
    return (pipe.buffer.read() or b"").decode(errors="replace").replace("\r\n", "\n")


@pytest.fixture
def windows(wine, folder):
    def start_there(command, *settings, code=MAIN):
        return start(
            [*wine, *settings, "wine", WINDOWS / "python.exe", "-c", code], command, folder
        )

    return start_there


def comparable(text):
    """The last digits of a sine depend on the C library."""
    if not text.startswith("{"):
        return text.replace("\\", "/")
    return json.loads(
        text,
        parse_float=lambda number: f"{float(number):.9g}",
    )


def files_in(folder):
    return sorted(path.relative_to(folder) for path in folder.rglob("*"))


def test_every_command_is_tried():
    tried = {command.split()[0] for command in OFFLINE + LINUX_ONLY} | {"doctor", "controller"}
    assert tried == {command.callback.__name__ for command in app.registered_commands}


@pytest.mark.parametrize("command", OFFLINE)
def test_an_offline_command_gives_what_it_gives_on_linux(windows, folder, tmp_path, command):
    here = lay_out(tmp_path / "linux")
    ours, theirs = start([SWAPLAB], command, here), windows(command)
    (expected_status, expected, _), (status, out, err) = finish(ours), finish(theirs)
    assert status == expected_status != 2 and "error" not in err, err
    assert comparable(out) == comparable(expected)
    assert files_in(folder) == files_in(here)
    for name in files_in(here / "out"):
        if name.suffix in (".graphml", ".flows", ".groups", ".tex", ".svg"):
            assert (folder / "out" / name).read_bytes() == (here / "out" / name).read_bytes(), name


@pytest.mark.parametrize("command", LINUX_ONLY)
def test_an_emulation_is_refused_in_one_line(windows, folder, command):
    before = files_in(folder)
    status, out, err = finish(windows(command))
    assert (status, out) == (2, "") and re.fullmatch("error: emulation needs Linux;.*VM.*\n", err)
    assert files_in(folder) == before


def test_a_drive_is_no_generator(windows, folder):
    drive = "Z:" + str(folder).replace("/", "\\")
    assert finish(windows(f'show "{drive}\\kite.csv"'))[0] == 0
    assert "check the path" in finish(windows(f'show "{drive}\\missing.csv"'))[2]


def test_the_doctor_points_to_the_vm(windows):
    status, out, _ = finish(windows("doctor"))
    assert status == 2 and "docs/vm.md" in out


def test_the_controller_listens(windows):
    port = free_port()
    with windows(f"controller ring:3 --port {port}") as process:
        try:
            assert f"listening on 127.0.0.1 port {port}" in process.stderr.readline()
        finally:
            process.kill()


@pytest.mark.parametrize(
    ("scheme", "cause"), [("hangs.py", "has not ended within"), ("crashes.py", "gave no answer")]
)
def test_a_broken_scheme_is_one_error_with_its_line(windows, scheme, cause):
    status, _, err = finish(windows(f"verify ring:3 --scheme {scheme}", "SWAPLAB_SCHEME_SECONDS=8"))
    assert status == 2 and re.search(f"error: {scheme}, line 6: next_hops.* {cause}", err), err


def test_a_folder_is_locked_until_its_writer_dies(windows):
    hold = (
        "import pathlib, sys; from swaplab.experiments.results.folder import OF_RUN, claim\n"
        "with claim(pathlib.Path('out'), OF_RUN): print(flush=True); sys.stdin.read()"
    )
    command = "verify ring:4 --at-once 2 --out out"
    with windows("", code=hold) as holder:
        assert holder.stdout.readline() == "\n"
        status, _, err = finish(windows(command))
        holder.kill()
    assert status == 2 and "another run is writing to out" in err
    assert finish(windows(command))[0] == 0
