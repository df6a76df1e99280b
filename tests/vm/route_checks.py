"""The manual's ways to a VM, followed by an ordinary user on the host that isolated.sh makes."""

import json
import re
import shlex
import subprocess
import tempfile
import time
from pathlib import Path

import httpx
import pytest

from tests.support.manual import blocks_of
from tests.support.processes import wait_for
from tests.vm.verdicts import assert_paths_as_predicted

HOME = Path("/srv/teacher")
AS_USER = [
    *("runuser", "-u", "teacher", "--", "env", "-i", f"HOME={HOME}", "USER=teacher"),
    *("PATH=/usr/bin", "LANG=C.UTF-8", "CURL_CA_BUNDLE=/srv/site.pem", "bash", "-ec"),
]
# Vagrant merges this into every project. It is all that a host without KVM needs.
EMULATED = """
Vagrant.configure("2") do |config|
  config.vm.boot_timeout = 900
  config.vm.provider "libvirt" do |libvirt|
    libvirt.driver = "qemu"
    libvirt.cpu_mode = "custom"
    libvirt.cpu_model = "Nehalem"
  end
end
"""
# The probes are few, since the processor is emulated.
RUN = "sudo swaplab run ring:4 --fail-link 0 1 --streams 1 --interval 10 --traces 1 --out"


def as_user(script, folder=HOME):
    print(f"\n{time.strftime('%X')} $ {script}", flush=True)
    with tempfile.TemporaryFile("a+") as log:  # a pipe would stay open as long as a VM runs
        streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
        status = subprocess.call([*AS_USER, script], cwd=folder, timeout=3600, **streams)
        log.seek(0)
        printed = log.read()
    print(*printed.splitlines()[-40:], sep="\n", flush=True)
    assert status == 0
    return printed


@pytest.fixture
def checkout(request):
    """It has the `.venv` of a Windows host."""
    folder = HOME / request.node.name / "my swaplab"
    subprocess.run([Path(__file__).with_name("copy_checkout.sh"), folder], check=True)
    (folder / ".venv/Scripts").mkdir(parents=True)
    (folder / ".venv/Scripts/python.exe").write_text("the host's")
    subprocess.run(["chown", "-R", "teacher:", folder.parent], check=True)
    return folder


def assert_a_report_reaches_the_host(in_guest, checkout, out):
    in_guest(f"cd /vagrant && {RUN} {out}")
    assert_paths_as_predicted(json.loads((checkout / out / "result.json").read_text()))
    assert "<title>swaplab report" in (checkout / out / "report.html").read_text()
    assert {path.owner() for path in (checkout / "results").rglob("*")} == {"teacher"}


def assert_the_demo_reaches_the_host(in_guest):
    demo = "swaplab demo ring:4 --host 0.0.0.0"
    in_guest(f"sudo systemd-run -u demo -p StandardOutput=file:/tmp/demo {demo}")
    printed = in_guest("timeout 900 sh -c 'until sudo grep ^Open /tmp/demo; do sleep 2; done'")
    address = re.search(r"Open (\S+)", printed)[1].replace("//swaplab:", "//localhost:")
    base, token = address.split("?token=")
    assert "<title>" in httpx.get(address, timeout=60).raise_for_status().text
    page = httpx.Client(base_url=base, headers={"Authorization": f"Bearer {token}"}, timeout=60)
    wait_for(lambda: any(kind == "path" for _, kind, _ in page.get("state").json()["log"]))
    with pytest.raises(httpx.ConnectError):  # the host's other address
        httpx.get(base.replace("localhost", "198.18.0.1"))
    in_guest("sudo systemctl stop demo")


def test_vagrant(checkout):
    def vagrant(words):
        return as_user(f"vagrant {words}", checkout / "vagrant")

    def in_guest(command):
        return vagrant(f"ssh -c {shlex.quote(command)}")

    as_user(f"mkdir -p .vagrant.d && echo {shlex.quote(EMULATED)} >.vagrant.d/Vagrantfile")
    printed = vagrant("up")
    assert "checksum is right" in printed and "on the kernel datapath" in printed
    assert int(re.search(r" (\d+)G", in_guest("df -BG --output=size /"))[1]) > 12
    assert_a_report_reaches_the_host(in_guest, checkout, "results/first")

    in_guest("cd /vagrant && make setup")
    kept = [path for path in (checkout / ".venv").rglob("*") if path.is_file()]
    assert [path.read_text() for path in kept] == ["the host's"]

    vagrant("halt")
    assert "Downloading" not in vagrant("up")
    assert_the_demo_reaches_the_host(in_guest)
    assert "insecure" not in in_guest("cat ~/.ssh/authorized_keys")
    main = checkout / "experiments/cli/main.py"
    main.write_text(main.read_text().replace("Start with:", "Updated:"))
    vagrant("provision")
    assert "Updated:" in in_guest("swaplab --help")

    vagrant("destroy --force")
    assert not subprocess.check_output(["virsh", "list", "--all", "--name"]).strip()
    assert (checkout / "results/first/report.html").exists()

    name, version = re.search(r"(\S+) +\(libvirt, (.+)\)", vagrant("box list")).groups()
    vagrant(f"box repackage {name} libvirt {version}")
    checksum = as_user("sha256sum package.box", checkout / "vagrant").split()[0]
    own_box = f"export SWAPLAB_BOX=package.box SWAPLAB_CHECKSUM={checksum}"
    steps = "vagrant up --no-provision; vagrant ssh -c 'ls /vagrant'; vagrant destroy --force"
    printed = as_user(f"{own_box}; {steps}", checkout / "vagrant")
    assert "comparing box checksum" in printed and "pyproject.toml" in printed


def test_cloud_init(checkout):
    ssh = "ssh -p 2222 -o StrictHostKeyChecking=accept-new -o BatchMode=yes debian@localhost"

    def in_guest(command):
        return as_user(f"{ssh} {shlex.quote(command)}")

    def await_boot():
        as_user(f"timeout 900 sh -c 'until {ssh} true 2>/dev/null; do sleep 5; done'")
        assert "status: done" in in_guest("sudo cloud-init status --wait --long")

    (steps,) = (block for block in blocks_of("docs/vm.md", "sh") if "qemu-system" in block)
    as_user("mkdir -p .ssh && ssh-keygen -q -t ed25519 -N '' -C 'Ann: \"work\"' -f .ssh/id_ed25519")
    assert "qcow2: OK" in as_user(steps, checkout)
    await_boot()
    assert "on the kernel datapath" in in_guest("sudo cat /var/log/cloud-init-output.log")

    in_guest("sudo systemd-run --on-active=1 reboot")
    as_user(f"timeout 300 sh -c 'while {ssh} true; do sleep 1; done'")
    await_boot()
    assert_a_report_reaches_the_host(in_guest, checkout, "results/first")
    assert_the_demo_reaches_the_host(in_guest)
    in_guest("sudo systemd-run --on-active=1 poweroff")
