"""This module runs the application in this process, for a testbed or for the user's network.

os-ken 5 has no manager program of its own.
"""

import logging
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Sequence
from functools import partial
from ipaddress import ip_address
from traceback import format_exc
from typing import NoReturn, Protocol, TypeVar, cast

from swaplab.topologies.errors import InputError
from swaplab.topologies.gc_pause import exempt_from_collection
from swaplab.topologies.model import Topology

from ..algorithms import compiled
from ..planning.plan import Plan, PlanOptions
from ..rules.builder import route_flow
from ..rules.model import Change, count_flows, count_groups, label_depth
from ..rules.wiring import ports
from ..schemes import known_scheme
from ..schemes.fabrics import Recovery, Switches
from . import application
from .codec import RuleCodec
from .events import Event, Fault, Ready, Report
from .framework import NAME, AppManager, cfg
from .host_rules import switches_of
from .learning.service import Service
from .liveness import DEFAULT_TIMERS, Timers
from .reconciler import Reconciler
from .sessions import Listener, Sessions
from .switch_driver import SwitchDriver

_SEND_TIMEOUT_S = 60  # a switch reads a large table only as fast as it installs it
_THREAD_SLICE_S = 0.0005  # by default a computing thread keeps the others waiting for 5 ms

_Listener = TypeVar("_Listener", bound=Listener)

log = logging.getLogger("swaplab")

# They end the session of a switch that hangs. os-ken reports any end only after the interval.
_ECHOES = {"echo_request_interval": 1, "maximum_unreplied_echo_requests": 20}


class Owner(Protocol):
    """The owner is whoever started a testbed's controller. It is called with each event."""

    def __call__(self, event: Event, /) -> None: ...

    def receive(self) -> bool:
        """Wait for the owner's next command, and return whether to hold back updates."""


def serve(
    owner: Owner, address: tuple[str, int], plan: Plan, name: str, timers: Timers | None
) -> None:
    """Control a testbed's switches under the scheme `name`, until the process is ended.

    Without `timers`, the rules never change.
    """
    fabric = known_scheme(name).fabric(plan)
    assert isinstance(fabric, Switches)
    logging.getLogger().addHandler(_ErrorsAsFaults(owner))
    threading.excepthook = lambda _: logging.error("a thread died")
    sys.setswitchinterval(_THREAD_SLICE_S)
    switches = switches_of(plan.topology, fabric.pushes_tags)
    if fabric.recovery is not Recovery.PROTECTION and timers is not None:
        _tune_for(fabric, [switch.codec for switch in switches])
    with compiled.rehearsal(len(plan.topology.nodes)):
        reconciler = Reconciler(fabric, timers, owner)
    rules = reconciler.intact
    driver = start_application(
        address, lambda sessions: SwitchDriver(sessions, reconciler, switches, owner)
    )
    exempt_from_collection()
    flows = count_flows(rules)
    if plan.topology.layout:
        flows += sum(len(switch.host_flows) for switch in switches)
    owner(Ready(flows, count_groups(rules), label_depth(rules)))
    while True:
        driver.hold(owner.receive())


def start_application(
    address: tuple[str, int], listener: Callable[[Sessions], _Listener], **settings: float
) -> _Listener:
    """Start the application on the framework's own threads, and return its listener."""
    manager = AppManager.get_instance()
    manager.load_apps([application.__name__])
    cfg.CONF(args=[], default_config_files=[], default_config_dirs=[])
    place = {"ofp_listen_host": address[0], "ofp_tcp_listen_port": address[1]}
    for name, value in {**place, "socket_timeout": _SEND_TIMEOUT_S, **settings}.items():
        cfg.CONF.set_override(name, value)
    manager.instantiate_apps(**manager.create_contexts(), listener=listener)
    return cast(_Listener, manager.applications[application.SwapController.__name__].listener)


def _tune_for(fabric: Switches, codecs: Sequence[RuleCodec]) -> None:
    """Compile the algorithms and encode the messages ahead, if traffic will wait for them."""
    urgent = not fabric.recovery.is_local
    compiled.commit_to(urgent or len(fabric.topology.nodes) > compiled.MOST_NODES_INTERPRETED)
    if urgent:
        used = {(codecs[hop.tail], port) for hop, port in ports(fabric.topology).items()}
        for codec, port in used:
            flows = [route_flow(target, port) for target in fabric.plan.destinations]
            codec.encode(Change(add_flows=flows, delete_flows=flows))


class _ErrorsAsFaults(logging.Handler):
    """This handler reports logged errors, since os-ken only logs what fails, and carries on."""

    def __init__(self, report: Report) -> None:
        super().__init__(logging.ERROR)
        self._report = report

    def emit(self, record: logging.LogRecord) -> None:
        """Report the record as a `Fault`, with the traceback of any exception being handled."""
        if error := sys.exception():
            self._report(Fault(f"internal error in the controller: {error!r}", format_exc()))
        else:
            self._report(Fault(f"the controller failed: {record.getMessage()}"))


def serve_network(
    address: tuple[str, int], given: Topology | None, options: PlanOptions, hold_down_s: float
) -> NoReturn:
    """Protect the user's network until a signal ends the process. The switches keep their rules."""
    _require_free_port(address)
    # The frameworks' threads cannot be stopped, and there is nothing to save.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: os._exit(130))
    threading.excepthook = _die
    timers = DEFAULT_TIMERS._replace(hold_down_s=hold_down_s)
    start_application(
        address, partial(Service, given=given, options=options, timers=timers), **_ECHOES
    )
    time.sleep(0.05)  # the framework opens its port on another thread
    log.info("listening on %s port %d, with %s", *address, NAME)
    if not ip_address(address[0]).is_loopback:
        log.warning("switches are not authenticated; keep this address on a trusted network")
    while True:
        time.sleep(3600)


def _require_free_port(address: tuple[str, int]) -> None:
    """Raise an `InputError` unless the controller can listen on this address.

    The frameworks would only log a failure, or share the port with another controller.
    """
    host, port = address
    try:
        family = socket.AF_INET6 if ip_address(host).version == 6 else socket.AF_INET
        socket.create_server(address, family=family).close()
    except ValueError:
        raise InputError(f"--listen is {host!r}; give an IP address, such as 127.0.0.1") from None
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else error
        raise InputError(
            f"cannot listen on {host} port {port}: {reason}; change --listen or --port"
        ) from None


def _die(_death: threading.ExceptHookArgs) -> NoReturn:
    log.exception("the controller failed, and the switches keep their rules")
    os._exit(1)
