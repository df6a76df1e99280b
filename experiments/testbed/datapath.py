"""Which datapath a run gets: the kernel's with netem, or userspace with the relay."""

import platform
import re
import subprocess
from dataclasses import replace
from functools import cache
from pathlib import Path

from swaplab.topologies.errors import InputError, option

from ..spec.settings import RunSettings

_SWITCH, _NETEM = "the Open vSwitch module", "netem"
_MODULES = {
    _SWITCH: {"openvswitch"},
    _NETEM: {"sch_netem", "sch_prio", "sch_ingress", "cls_u32", "act_mirred"},
}


def queue_commands(inlet: str, outlet: str) -> list[str]:
    """For `tc`: send all that `inlet` receives out of `outlet`, whose band 1:1 takes the netem.

    A queue at the root could be replaced only by stopping the device, which takes milliseconds.
    """
    return [
        f"qdisc add dev {outlet} root handle 1: prio bands 2 priomap{' 0' * 16}",
        f"qdisc add dev {inlet} ingress",
        f"filter add dev {inlet} ingress protocol all u32 match u32 0 0"
        f" action mirred egress redirect dev {outlet}",
    ]


@cache
def kernel_lacks() -> str | None:
    """What stands in the way of the kernel datapath, found by trying it out. Needs root."""
    queues = [*queue_commands("a", "b"), "qdisc add dev b parent 1:1 netem delay 1ms"]
    trials = {
        _SWITCH: ["ovs-dpctl add-dp trial"],
        _NETEM: ["ip link add name a type veth peer name b", *(f"tc {line}" for line in queues)],
    }
    refusals = {name: _refusal(commands) for name, commands in trials.items()}
    return " and ".join(f"{name} ({why})" for name, why in refusals.items() if why) or None


def modules_lacking() -> str | None:
    """The same without root, as far as the kernel's lists of modules tell."""
    present = {path.name for path in Path("/sys/module").glob("*")}
    for name in ("modules.dep", "modules.builtin"):
        if (listing := Path("/lib/modules", platform.release(), name)).is_file():
            present.update(re.findall(r"(\w+)\.ko", listing.read_text()))
    return " and ".join(name for name, needed in _MODULES.items() if needed - present) or None


def settle_datapath(settings: RunSettings) -> RunSettings:
    """The same settings, with `kernel` or `user` in the place of `auto`."""
    if settings.datapath == "user":
        return settings
    if (lacking := kernel_lacks()) and settings.datapath == "kernel":
        raise InputError(
            f"this kernel lacks {lacking}; "
            f"use {option('datapath', 'user')}, or see `swaplab doctor`"
        )
    return replace(settings, datapath="user" if lacking else "kernel")


def _refusal(commands: list[str]) -> str | None:
    trial = ["unshare", "--net", "sh", "-ec", "\n".join(commands)]
    done = subprocess.run(trial, capture_output=True, text=True)
    said = done.stderr.strip().rpartition("\n")[2].rstrip(".")
    return (said or f"exit status {done.returncode}") if done.returncode else None
