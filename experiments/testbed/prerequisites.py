"""What an emulation needs from this machine."""

import os
import platform
import re
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from swaplab.topologies.errors import InputError

from ..spec.settings import RunSettings

UNSHARE = ("unshare", "--net", "--mount", "--pid", "--fork", "--mount-proc", "--kill-child")
TUN_DEVICE = Path("/dev/net/tun")
FRR_DIR = Path("/usr/lib/frr")

# By what they belong to: the Debian package, and the programs that swaplab or Mininet runs.
_PROGRAMS = {
    "Open vSwitch": (
        "openvswitch-switch",
        ("ovs-vswitchd", "ovsdb-server", "ovsdb-tool", "ovs-vsctl", "ovs-ofctl", "ovs-dpctl"),
    ),
    "Mininet": ("mininet", ("mnexec",)),
    "iproute2": ("iproute2", ("ip", "tc")),
    "net-tools": ("net-tools", ("ifconfig",)),
    "ethtool": ("ethtool", ("ethtool",)),
    "util-linux": ("util-linux mount", ("unshare", "mount")),
}
_FOR_SOME_RUNS = {
    "ping": ("iputils-ping", ("ping",)),
    "iperf3": ("iperf3", ("iperf3",)),
    "FRRouting": ("frr", tuple(str(FRR_DIR / daemon) for daemon in ("zebra", "ospfd", "bfdd"))),
}


class Check(NamedTuple):
    name: str
    ok: bool
    required: bool
    detail: str
    fix: str


def checks() -> list[Check]:
    if not sys.platform.startswith("linux"):
        return [Check("Linux", False, True, "emulation needs Linux", "use a Debian or Ubuntu VM")]
    is_root = os.geteuid() == 0
    found = [
        _check("root rights", is_root, "emulation needs root rights", "run the command with sudo"),
        *(_programs(name, *entry, required=True) for name, entry in _PROGRAMS.items()),
        _check("tap devices", TUN_DEVICE.exists(), f"{TUN_DEVICE} is missing", "sudo modprobe tun"),
    ]
    if is_root and shutil.which("unshare"):
        trial = subprocess.run([*UNSHARE, sys.executable, "-V"], capture_output=True, text=True)
        refusal = f"cannot create namespaces ({trial.stderr.strip()})"
        fix = "use a VM, or a container started with --privileged"
        found.append(_check("namespaces", trial.returncode == 0, refusal, fix))
    return found + [_programs(n, *entry, required=False) for n, entry in _FOR_SOME_RUNS.items()]


def require_prerequisites(*also: str) -> None:
    for check in checks():
        if (check.required or check.name in also) and not check.ok:
            raise InputError(f"{check.detail}; {check.fix}")


def environment(settings: RunSettings) -> dict[str, Any]:
    """What a result records of the software and the machine."""
    packages = ("swaplab", "os-ken", "mininet", "scapy", "topohub", "networkx", "numpy", "numba")
    return {
        "versions": {
            **{package: version(package) for package in packages},
            "python": platform.python_version(),
            "linux": platform.release(),
            "openvswitch": _version_of("ovs-vswitchd"),
            "frr": _version_of(FRR_DIR / "ospfd") if settings.uses_routers else None,
        },
        "machine": {"architecture": platform.machine(), "cores": len(os.sched_getaffinity(0))},
        "datapath": "linux" if settings.uses_routers else settings.datapath,
        "link_delay": "netem" if settings.datapath == "kernel" else "relay",
    }


def _version_of(program: str | Path) -> str | None:
    banner = subprocess.run([program, "--version"], capture_output=True, text=True).stdout
    found = re.search(r"\d+\.\d+\S*", banner)
    return found[0] if found else None


def _check(name: str, ok: bool, problem: str, fix: str, required: bool = True) -> Check:
    return Check(name, ok, required, "" if ok else problem, "" if ok else fix)


def _programs(name: str, package: str, programs: tuple[str, ...], required: bool) -> Check:
    # An ordinary user's PATH lacks the sbin folders, which sudo adds.
    path = os.pathsep.join([*os.get_exec_path(), "/usr/sbin", "/sbin"]) if os.geteuid() else None
    missing = [program for program in programs if not shutil.which(program, path=path)]
    problem = f"{name} is missing (found no {', '.join(missing)})"
    return _check(name, not missing, problem, f"sudo apt-get install {package}", required)
