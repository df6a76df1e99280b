"""This module is the command `swaplab demo`."""

import ipaddress
from contextlib import suppress
from typing import Annotated

from typer import Option

from swaplab.controller.planning.loads import demands_of
from swaplab.topologies import InputError

from ..spec.experiment import require_fit_for_demands, require_shapeable
from ..spec.settings import RunSettings
from ..testbed.prerequisites import require_prerequisites
from . import options
from .output import warn

# Without demands of the user's, the page's button sends these.
_OWN_TRAFFIC = {"demands": "uniform", "capacity": 1_000.0, "utilisation": 0.9}


@options.takes(*options.OF_A_PLAN, *options.OF_A_TESTBED, "queue_packets", "scale")
def demo(
    given: options.Given,
    host: Annotated[str, Option(metavar="ADDRESS", help="Where to listen.")] = "127.0.0.1",
    port: Annotated[
        int, Option(min=0, max=65535, metavar="N", help="0 takes any free port.")
    ] = 8050,
) -> None:
    """Serve a live page on which a click fails a link or node of the emulation. Needs root."""
    scheme = given.scheme()
    own = {} if "demands" in given.settings else _OWN_TRAFFIC
    plan, settings = given._replace(settings=own | given.settings).runnable(scheme)
    require_shapeable(plan.topology)
    under_controllers = [RunSettings.checked(controller=command) for command in given.controllers]
    for each in () if own else (settings, *under_controllers):
        require_fit_for_demands(plan.topology, each)
    unasked = demands_of(plan.topology).notes if own else ()
    notes = [note for note in (*plan.topology.notes, *plan.notes) if note not in unasked]
    if plan.options.root is not None:
        raise InputError("the demo lets you choose any pair, so it needs every tree; drop --root")
    require_prerequisites(*(need for each in (settings, *under_controllers) for need in each.needs))

    # These are slow to import, and every command imports this module.
    from ..demo.server import listen, serving
    from ..demo.session import Session
    from ..demo.supervisor import supervise

    with listen(host, port) as listener:
        if not ipaddress.ip_address(listener.getsockname()[0]).is_loopback:
            warn(
                ["other machines can reach the demo, and the token travels unencrypted"], "warning"
            )
        warn([*notes, "starting the network; Ctrl-C ends the demo"])
        session = Session(plan, settings, scheme, given.controllers)
        with suppress(KeyboardInterrupt), serving(session, listener, host) as address:
            supervise(session, plan, settings, lambda: print(f"Open {address}", flush=True))
