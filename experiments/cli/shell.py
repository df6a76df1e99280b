"""`swaplab shell`"""

import signal
import sys

from typer import Exit

from swaplab.controller import Plan
from swaplab.topologies import InputError

from ..sandboxed.handover import Finished, Stage
from ..spec.settings import RunSettings, require_runnable
from ..testbed.prerequisites import require_prerequisites
from ..testbed.sandbox import sandbox
from . import options, testbed_options
from .output import progress_bar, warn
from .planning import takes_plan


@takes_plan
def shell(
    plan: Plan,
    scheme: options.Scheme = RunSettings.scheme,
    silent: testbed_options.Silent = False,
    bfd_interval_ms: testbed_options.BfdInterval = RunSettings.bfd_interval_ms,
    control_delay_ms: testbed_options.ControlDelay = RunSettings.control_delay_ms,
    activate: testbed_options.Activate = RunSettings.activate,
    hold_down_ms: testbed_options.HoldDown = RunSettings.hold_down_ms,
    flow_cache: testbed_options.FlowCache = False,
    datapath: testbed_options.Datapath = RunSettings.datapath,
) -> None:
    """Open Mininet's prompt on the protected network. Needs root.

    It adds: fail link A B, fail node A, restore, ping A B, names. Commands may be piped in.
    """
    if plan.options.root is not None:
        raise InputError("with --root no reply finds its way back, so ping fails; drop --root")
    settings = RunSettings(
        scheme=scheme,
        silent=silent,
        bfd_interval_ms=bfd_interval_ms,
        control_delay_ms=control_delay_ms,
        activate=activate,
        hold_down_ms=hold_down_ms,
        flow_cache=flow_cache,
        datapath=datapath,
    )
    require_runnable(plan, settings)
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
        finished: Finished = next(updates)
    if finished.bad_commands:
        raise Exit(2)
