"""This module is the command `swaplab doctor`."""

import os
import sys

from typer import Exit

from ..testbed.prerequisites import checks, kernel_lacks, modules_lacking
from . import options
from .output import print_json, say, table


def doctor(as_json: options.Json = False) -> None:
    """Say what this machine has, what it lacks, and the command that fixes it."""
    found = checks()
    # The doctor itself needs no root, so lacking it says nothing of the machine.
    ready = all(check.ok for check in found if check.required and check.name != "root rights")
    tried = ready and sys.platform == "linux" and os.geteuid() == 0
    lacking = kernel_lacks() if tried else modules_lacking() if ready else None
    datapath = None if not ready else "user" if lacking else "kernel"
    if as_json:
        print_json(
            {
                "ready": ready,
                "datapath": datapath,
                "datapath_tried": tried,
                "kernel_lacks": lacking,
                "checks": [check._asdict() for check in found],
            }
        )
    else:
        rows = [(c.name, "ok" if c.ok else c.detail, c.fix) for c in found]
        say(table(["Check", "State", "Fix"], rows), *_verdict(ready, tried, lacking))
    if not ready:
        raise Exit(2)


def _verdict(ready: bool, tried: bool, lacking: str | None) -> list[str]:
    if not ready:
        return ["This machine cannot emulate yet. The offline commands work without that."]
    lines = ["This machine can emulate, as root, on the kernel datapath with netem."]
    if lacking:
        lines = [
            "This machine can emulate, as root, on the userspace datapath.",
            f"For the kernel datapath it lacks {lacking}.",
            "Debian's own kernels have all of it, and so has the VM of vagrant/.",
        ]
    if not tried:
        lines.append("That goes by its list of kernel modules; with sudo, doctor tries them out.")
    return lines
