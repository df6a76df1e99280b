"""This module is the command `swaplab shell`."""

import signal
import sys

from typer import Exit

from swaplab.topologies import InputError

from ..sandboxed.handover import Stage
from ..testbed.prerequisites import require_prerequisites
from ..testbed.sandbox import sandbox
from . import options
from .output import progress_bar, warn


@options.takes(*options.OF_A_PLAN, *options.OF_A_TESTBED)
def shell(given: options.Given) -> None:
    """Open Mininet's prompt on the protected network. Needs root.

    It adds: fail link A B, fail node A, restore, ping A B, names, log. Commands may be piped in.
    """
    if len(given.controllers) + ("scheme" in given.settings) > 1:
        raise InputError("the shell runs one network; give one --controller, or a --scheme")
    plan, settings = given.runnable(given.scheme())
    if plan.options.root is not None:
        raise InputError("with --root no reply finds its way back, so ping fails; drop --root")
    require_prerequisites(*settings.needs)
    warn([*plan.topology.notes, *plan.notes])
    with sandbox(
        "swaplab.experiments.sandboxed.prompt:serve_prompt", plan, settings, interactive=True
    ) as updates:
        with progress_bar() as progress:
            while isinstance(update := next(updates), Stage):
                progress(*update)
        if sys.stdin.isatty():  # at the prompt, Ctrl-C stops only the running command
            signal.signal(signal.SIGINT, signal.SIG_IGN)
        bad_commands = next(updates)
    if bad_commands:
        raise Exit(2)
