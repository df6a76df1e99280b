"""Run the application as a program of its own, for the user's network."""

import logging
import os
import signal
import socket
import threading
import time
from functools import partial
from ipaddress import ip_address
from typing import NoReturn

from swaplab.topologies.errors import InputError
from swaplab.topologies.model import Topology

from ..planning.plan import PlanOptions
from .framework import NAME
from .launcher import start_application
from .learning.service import Service
from .liveness import DEFAULT_TIMERS

log = logging.getLogger("swaplab")

# They end the session of a switch that hangs. os-ken reports any end only after the interval.
_ECHOES = {"echo_request_interval": 1, "maximum_unreplied_echo_requests": 20}


def serve_network(
    address: tuple[str, int], given: Topology | None, options: PlanOptions, hold_down_s: float
) -> NoReturn:
    """Until a signal ends the process. The switches keep their rules."""
    _check(address)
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


def _check(address: tuple[str, int]) -> None:
    """The frameworks would only log a failure, or share the port with another controller."""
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
