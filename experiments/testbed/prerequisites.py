"""This module checks what an emulation needs from this machine: programs, memory and a datapath.

The datapath is the kernel's with netem, or userspace with the relay.
"""

import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from swaplab.topologies.errors import InputError, option
from swaplab.topologies.model import Topology

from ..analysis.results import Environment
from ..spec.settings import RunSettings

UNSHARE = ("unshare", "--net", "--mount", "--pid", "--fork", "--mount-proc", "--kill-child")
TUN_DEVICE = Path("/dev/net/tun")
FRR_DIR = Path("/usr/lib/frr")
INSTALL_RYU = f"{shlex.quote(sys.executable)} -m swaplab.controller.app.install_ryu"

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

_BASE_MB = 400
_SWITCH_MB = 20
_HANDLER_MB = 1  # on the kernel datapath a switch has up to a thread per core, whatever we set
_ROUTER_MB = 30
_ROUTE_MB = 0.01  # in the controller, the predictions and the records

_SWITCH, _NETEM = "the Open vSwitch module", "netem"
_MODULES = {
    _SWITCH: {"openvswitch"},
    _NETEM: {"sch_netem", "sch_prio", "sch_ingress", "cls_u32", "act_mirred"},
}


class Check(NamedTuple):
    """A check is one prerequisite. If it is not met, it says what is wrong and how to fix that."""

    name: str
    ok: bool
    required: bool
    detail: str
    fix: str


def checks() -> list[Check]:
    """Check each prerequisite of an emulation, with those that only some runs need."""
    if not sys.platform.startswith("linux"):
        return [
            _check("Linux", False, "emulation needs Linux", "use the VM that docs/vm.md sets up")
        ]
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
    found += [_programs(name, *entry, required=False) for name, entry in _FOR_SOME_RUNS.items()]
    return [*found, _check("Ryu", bool(find_spec("ryu")), "Ryu is missing", INSTALL_RYU, False)]


def require_prerequisites(*also: str) -> None:
    """Raise an `InputError` for the first required check, or one named in `also`, that fails."""
    for check in checks():
        if (check.required or check.name in also) and not check.ok:
            raise InputError(f"{check.detail}; {check.fix}")


def environment(settings: RunSettings) -> Environment:
    """Return what a result records of the software and the machine."""
    packages = ("swaplab", "os-ken", "mininet", "scapy", "topohub", "networkx", "numpy", "numba")
    return {
        "versions": {
            **{package: version(package) for package in packages},
            **({"ryu": version("ryu")} if "Ryu" in settings.needs else {}),
            "python": platform.python_version(),
            "linux": platform.release(),
            "openvswitch": _version_of("ovs-vswitchd"),
            "frr": _version_of(FRR_DIR / "ospfd") if "FRRouting" in settings.fabric.needs else None,
        },
        "machine": {"architecture": platform.machine(), "cores": len(os.sched_getaffinity(0))},
        "datapath": settings.fabric.datapath or settings.datapath,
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


def require_room(topology: Topology, settings: RunSettings, root: Path = Path("/")) -> None:
    """Raise an `InputError` if the network would not fit this machine's free memory."""
    handlers = (os.cpu_count() or 1) if settings.datapath == "kernel" else 0
    each = _ROUTER_MB if settings.fabric.datapath else _SWITCH_MB + _HANDLER_MB * handlers

    def needed_mb(nodes: int) -> float:
        return _BASE_MB + each * nodes + _ROUTE_MB * nodes**2

    nodes, free_mb = len(topology.nodes), min(_free_bytes(root)) / 2**20
    if needed_mb(nodes) > free_mb:
        fitting = max((n for n in range(nodes) if needed_mb(n) <= free_mb), default=0)
        raise InputError(
            f"the {nodes} nodes of {topology.name} need about {needed_mb(nodes):,.0f} MB of memory "
            f"and {free_mb:,.0f} MB are free, enough for {fitting}; "
            "add memory, or use `swaplab verify`"
        )


def _free_bytes(root: Path) -> Iterator[int]:
    """Yield the free memory of the machine, and of each control group that this process is in."""
    yield 1024 * _counters(root / "proc/meminfo")["MemAvailable:"]
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            if line.startswith("0::/"):
                own = Path(line.removeprefix("0::/"))
                for group in (own, *own.parents):
                    yield from _free_in(root / "sys/fs/cgroup" / group)


def _free_in(group: Path) -> Iterator[int]:
    with suppress(OSError, ValueError, KeyError):  # it has no limit
        limit = int((group / "memory.max").read_text())
        yield limit - _counters(group / "memory.stat")["anon"]


def _counters(path: Path) -> dict[str, int]:
    return {name: int(value) for name, value, *_ in map(str.split, path.read_text().splitlines())}


def queue_commands(inlet: str, outlet: str) -> list[str]:
    """Return `tc` commands that send all that `inlet` receives out of `outlet`.

    The outlet's band 1:1 takes the netem. A queue at the root could be replaced only by stopping
    the device, which takes milliseconds.
    """
    return [
        f"qdisc add dev {outlet} root handle 1: prio bands 2 priomap{' 0' * 16}",
        f"qdisc add dev {inlet} ingress",
        f"filter add dev {inlet} ingress protocol all u32 match u32 0 0"
        f" action mirred egress redirect dev {outlet}",
    ]


@cache
def kernel_lacks() -> str | None:
    """Try out the kernel datapath, and return what it lacks, or None. This needs root."""
    queues = [*queue_commands("a", "b"), "qdisc add dev b parent 1:1 netem delay 1ms"]
    trials = {
        _SWITCH: ["ovs-dpctl add-dp trial"],
        _NETEM: ["ip link add name a type veth peer name b", *(f"tc {line}" for line in queues)],
    }
    refusals = {name: _refusal(commands) for name, commands in trials.items()}
    return " and ".join(f"{name} ({why})" for name, why in refusals.items() if why) or None


def modules_lacking() -> str | None:
    """Return what the kernel datapath lacks by the lists of modules, or None.

    This needs no root.
    """
    present = {path.name for path in Path("/sys/module").glob("*")}
    for name in ("modules.dep", "modules.builtin"):
        if (listing := Path("/lib/modules", platform.release(), name)).is_file():
            present.update(re.findall(r"(\w+)\.ko", listing.read_text()))
    return " and ".join(name for name, needed in _MODULES.items() if needed - present) or None


def settle_datapath(settings: RunSettings) -> RunSettings:
    """Return the same settings, with the datapath and the flow cache decided for this machine."""
    in_kernel = settings.datapath != "user" and not (lacking := kernel_lacks())
    if settings.datapath == "kernel" and not in_kernel:
        raise InputError(
            f"this kernel lacks {lacking}; "
            f"use {option('datapath', 'user')}, or see `swaplab doctor`"
        )
    flow_cache = in_kernel if settings.flow_cache is None else settings.flow_cache
    return replace(settings, datapath="kernel" if in_kernel else "user", flow_cache=flow_cache)


def _refusal(commands: list[str]) -> str | None:
    trial = ["unshare", "--net", "sh", "-ec", "\n".join(commands)]
    done = subprocess.run(trial, capture_output=True, text=True)
    said = done.stderr.strip().rpartition("\n")[2].rstrip(".")
    return (said or f"exit status {done.returncode}") if done.returncode else None
