"""`swaplab doctor`"""

from typer import Exit

from ..testbed.prerequisites import checks
from . import options
from .output import print_json, say, table


def doctor(as_json: options.Json = False) -> None:
    """Say what this machine has, what it lacks, and the command that fixes it."""
    found = checks()
    # The doctor itself needs no root, so lacking it says nothing of the machine.
    ready = all(check.ok for check in found if check.required and check.name != "root rights")
    if as_json:
        print_json({"ready": ready, "checks": [check._asdict() for check in found]})
    else:
        rows = [(c.name, "ok" if c.ok else c.detail, c.fix) for c in found]
        say(
            table(["Check", "State", "Fix"], rows),
            "This machine can emulate, as root, on the userspace datapath."
            if ready
            else "This machine cannot emulate yet. show, plan and verify work without that.",
        )
    if not ready:
        raise Exit(2)
