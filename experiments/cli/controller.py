"""This module is the command `swaplab controller`."""

from importlib import import_module
from typing import Annotated

from typer import Option

from swaplab.controller.app.liveness import DEFAULT_TIMERS
from swaplab.topologies import InputError, load
from swaplab.topologies.errors import flag

from ..spec.settings import READING
from ..testbed.prerequisites import INSTALL_RYU
from . import options
from .output import start_log, warn

MAX_SWITCHES = 1_000


@options.takes(
    *(name for name in options.OF_THE_TREES if name not in ("root", "algorithm")),
    hold_down_ms=1000 * DEFAULT_TIMERS.hold_down_s,
)
def controller(
    given: options.Given,
    listen: Annotated[
        str, Option(metavar="IP", help="Anyone who can reach this address can pose as a switch.")
    ] = "127.0.0.1",
    port: Annotated[int, Option(min=1, max=65535, metavar="N", help="For OpenFlow.")] = 6653,
    ryu: Annotated[bool, Option("--ryu", help="Run on Ryu itself, not on os-ken.")] = False,
) -> None:
    """Protect your own OpenFlow 1.3 network. Without TOPOLOGY, every link found has weight 1."""
    given.refuse_load("the controller knows no demands of your network")
    hold_down_s, choices = given.run_settings.hold_down_ms / 1000, given.plan_settings
    topology = given.topology() if given.has_topology else None
    if topology and len(topology.nodes) > MAX_SWITCHES:
        raise InputError(f"{topology.name} is too large; the limit is {MAX_SWITCHES:,} switches")
    if not topology and (choices.tree_file is not None or choices.metric not in (None, "hops")):
        raise InputError("--tree-file and --metric need a TOPOLOGY; name one, or drop them")
    for name in (n for n in READING if not topology and n != "metric" and n in given.settings):
        raise InputError(f"{flag(name)} needs a TOPOLOGY; name one, or drop it")
    # The plan itself waits for the switches. This one checks the choices.
    trial = choices.plan(topology or load("ring:3"))
    warn(trial.notes)
    if ryu:
        try:
            import_module("ryu")
        except ImportError:
            raise InputError(f"Ryu is missing; {INSTALL_RYU}") from None
    from swaplab.controller.app.launcher import serve_network

    start_log("%(asctime)s %(levelname)s %(message)s")
    serve_network((listen, port), topology, trial.options, hold_down_s)
