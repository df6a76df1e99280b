"""These tests run the set-up in a folder with an awkward name. Nothing is really installed."""

import importlib.util
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from tests.support.missing import skip_unless_in_ci

CHECKOUT = Path(__file__).parents[1]
PROJECT = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
NEEDS = f"needs Python {PROJECT['requires-python'].removeprefix('>=')} or later"
TOOLS = "bash", "chmod", "cksum", "cp", "dirname", "id", "ln", "ls", "make", "mkdir", "touch"

OLD_PYTHON = f"""
case $1 in
  -V) echo Python 3.10.13 ;;
  -c) exec "{sys.executable}" -c "import sys; sys.version_info = 3, 10, 13; $2" ;;
  *) echo old python >>"$LOG"; exit 1 ;;
esac
"""
# Its environments are real, but for their pip.
NEW_PYTHON = f"""
[ "$2" = venv ] || exec "{sys.executable}" "$@"
"{sys.executable}" "$@" --without-pip
for site in "$3"/lib/*/site-packages; do
  echo 'import os; print("pip", file=open(os.environ["LOG"], "a"))' >"$site/pip.py"
done
printf '#!/bin/sh\\necho pip >>"$LOG"\\n' >"$3/bin/pip"
chmod +x "$3/bin/pip"
"""


def script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


class Clone:
    """This is a checkout on a machine that has only a few tools, and no python3."""

    def __init__(self, home):
        self.folder, self.tools, self._log = home / "swaplab", home / "tools", home / "log"
        shutil.copytree(CHECKOUT / "vagrant", self.folder / "vagrant")
        shutil.copytree(CHECKOUT / "controller/app", self.folder / "controller/app")
        for name in ("Makefile", "pyproject.toml", "constraints.txt"):
            shutil.copy(CHECKOUT / name, self.folder / name)
        script(self.folder / "vagrant/provision.sh", 'echo system >>"$LOG"')
        self.old = script(home / "old/python", OLD_PYTHON)
        self.new = script(home / "new/python", NEW_PYTHON)
        self.tools.mkdir()
        for tool in TOOLS:
            (self.tools / tool).symlink_to(shutil.which(tool))
        self._env = {"PATH": str(self.tools), "HOME": str(home), "LOG": str(self._log)}

    def run(self, *command):
        self._log.write_text("")
        options = {"cwd": self.folder, "env": self._env, "capture_output": True, "text": True}
        return subprocess.run(command, **options)

    def make(self, *words):
        return self.run("make", "USED_BY_A_RUN=sys", *words)

    def installs(self, *words):
        done = self.make(*words)
        assert done.returncode == 0, done.stderr
        return self.installed()

    def installed(self):
        return self._log.read_text().splitlines()

    def python(self, code):
        done = self.run(".venv/bin/python", "-c", code)
        assert not done.stderr
        return done.stdout.strip()


@pytest.fixture
def clone(tmp_path):
    return Clone(tmp_path / "Ann's work (new)")


@pytest.mark.parametrize("goal", ["run", "test", "ryu", "lint-vm", "test-vm", "test-hosts"])
@pytest.mark.parametrize("named", [True, False])
def test_an_old_python_is_refused_before_anything_is_installed(clone, goal, named):
    (clone.tools / "python3").symlink_to(clone.new if named else clone.old)
    done = clone.make("-j2", goal, *["PYTHON=~/old/python"] * named)
    assert done.returncode and NEEDS in done.stderr and "is Python 3.10.13" in done.stderr
    assert not clone.installed() and not (clone.folder / ".venv").exists()


def test_a_misspelt_python_is_refused(clone):
    assert "pyhton is not a program" in clone.make("setup", "PYTHON=pyhton").stderr
    assert not clone.installed()


def test_the_installer_of_the_vm_refuses_an_old_python(clone):
    (clone.tools / "python3").symlink_to(clone.old)
    done = clone.run("vagrant/install.sh")
    assert done.returncode and NEEDS in done.stderr and not clone.installed()


@pytest.mark.parametrize("stamped", [False, True])
@pytest.mark.parametrize("host", ["old", "macOS", "Windows"])
def test_an_environment_that_will_not_do_is_left_as_it_is(clone, host, stamped):
    python = clone.folder / ".venv" / ("Scripts/python.exe" if host == "Windows" else "bin/python")
    python.parent.mkdir(parents=True)
    python.symlink_to(clone.old if host == "old" else "/opt/of/the/host/python")
    if stamped:
        (clone.folder / ".venv/installed").touch()
    before = set((clone.folder / ".venv").rglob("*"))
    done = clone.make("setup", f"PYTHON={clone.new}")
    assert done.returncode and ".venv has no Python" in done.stderr
    assert set((clone.folder / ".venv").rglob("*")) == before and "pip" not in clone.installed()


@pytest.mark.parametrize("kind", ["virtiofs", "vboxsf", "9p", "fuse.sshfs"])
def test_in_a_shared_folder_the_environment_is_the_guests_own(clone, tmp_path, kind):
    script(clone.tools / "findmnt", f"echo {kind}")
    home = f"HOME={tmp_path / 'guest'}"
    assert clone.installs("ryu", home, f"PYTHON={clone.new}").count("pip") == 3
    (link,) = tmp_path.glob("guest/.cache/swaplab/venv-*/src/swaplab/controller")
    assert link.resolve() == clone.folder / "controller" and not (clone.folder / ".venv").exists()


def test_a_newer_python_is_named_once(clone):
    (clone.tools / "python3").symlink_to(clone.old)
    assert clone.installs("setup", f"PYTHON={clone.new}") == ["system", *["pip"] * 3]
    assert clone.python("import sys; print(sys.version)") == sys.version

    # From now on the newer Python need not be named, and its environment is kept.
    assert clone.installs("setup") == ["system"]
    (clone.folder / ".venv/mine").touch()
    assert clone.installs("setup", "--what-if=constraints.txt") == ["system", *["pip"] * 3]
    assert (clone.folder / ".venv/mine").exists()


@pytest.mark.parametrize("age", ["old", "new"])
def test_a_machine_without_python_gets_it_from_the_system_packages(clone, age):
    script(clone.folder / "vagrant/provision.sh", f'ln -s "$HOME/{age}/python" "$PATH/python3"')
    done = clone.make("setup")
    assert (NEEDS in done.stderr) == bool(done.returncode) == (age == "old")
    assert clone.installed() == ["pip"] * 3 * (age == "new")


def test_only_the_manager_of_ryu_loads_the_framework(clone):
    clone.installs("setup", f"PYTHON={clone.new}")
    (packages,) = clone.folder.glob(".venv/lib/*/site-packages")
    for module in ("ryu/cmd/manager.py", "swaplab/controller/app/framework.py"):
        (packages / module).parent.mkdir(parents=True)
        (packages / module).write_text("print(__name__)")
    loaded = clone.python("import ryu.cmd.manager").split()
    assert loaded == ["swaplab.controller.app.framework", "ryu.cmd.manager"]
    assert not clone.python("import ryu.cmd")
    assert clone.python("import sys; print({'ryu', 'eventlet'} & {*sys.modules})") == "set()"


def test_the_real_manager_of_ryu_starts():
    if importlib.util.find_spec("ryu") is None:
        skip_unless_in_ci("Ryu is missing; run `make setup`")
    command = [Path(sys.executable).with_name("ryu-manager"), "--version"]
    assert "4.34" in subprocess.check_output(command, text=True)
