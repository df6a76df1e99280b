"""`swaplab controller`"""

import logging
from importlib import import_module
from typing import Annotated

from typer import Option

from swaplab.controller import make_plan
from swaplab.controller.app.liveness import DEFAULT_TIMERS
from swaplab.topologies import InputError, load

from ..spec.settings import RunSettings
from . import options, testbed_options
from .mininet_options import Custom, Topo
from .output import warn

MAX_SWITCHES = 1_000


def controller(
    source: options.Source = None,
    listen: Annotated[
        str, Option(metavar="IP", help="Anyone who can reach this address can pose as a switch.")
    ] = "127.0.0.1",
    port: Annotated[int, Option(min=1, max=65535, metavar="N", help="For OpenFlow.")] = 6653,
    ryu: Annotated[bool, Option("--ryu", help="Run on Ryu itself, not on os-ken.")] = False,
    tree: options.TreeKind = "spt",
    objective: options.Objective = None,
    protect: options.Protect = "all",
    tree_file: options.TreeFile = None,
    metric: options.Metric = None,
    seed: options.Seed = 0,
    hold_down: testbed_options.HoldDown = 1000 * DEFAULT_TIMERS.hold_down_s,
    custom: Custom = None,
    topo: Topo = None,
) -> None:
    """Protect your own OpenFlow 1.3 network. Without TOPOLOGY, every link found has weight 1."""
    hold_down_s = RunSettings(hold_down_ms=hold_down).hold_down_ms / 1000
    given = None
    if (source, custom, topo) != (None, None, None):
        given = load(source, metric=metric, seed=seed, custom=custom, topo=topo)
        if len(given.nodes) > MAX_SWITCHES:
            raise InputError(f"{given.name} is too large; the limit is {MAX_SWITCHES:,} switches")
    elif tree_file is not None or metric not in (None, "hops"):
        raise InputError("--tree-file and --metric need a TOPOLOGY; name one, or drop them")
    # The plan itself waits for the switches. This one checks the choices.
    trial = make_plan(
        given or load("ring:3"),
        tree=tree,
        objective=objective,
        protect=protect,
        tree_file=tree_file,
    )
    warn(trial.notes)
    if ryu:
        try:
            import_module("ryu")
        except ImportError:
            raise InputError("Ryu is not installed; run `make ryu` in swaplab's checkout") from None
    from swaplab.controller.app.standalone import serve_network

    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", force=True)
    serve_network((listen, port), given, trial.options, hold_down_s)
