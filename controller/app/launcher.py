"""Run the application in this process. os-ken 5 has no manager program of its own."""

import logging
import sys
import threading
from functools import partial
from typing import Protocol

from .. import compiled
from ..plan import Plan
from ..rules.builder import route_flow
from ..rules.model import Change, count_flows, count_groups, label_depth
from ..rules.wiring import ports
from ..schemes import make_scheme
from ..schemes.scheme import Controlled, Scheme
from . import application, messages
from .events import Event, Fault, Ready, Report
from .framework import AppManager, cfg
from .liveness import Liveness, Timers
from .reconciler import Reconciler

_MOST_NODES_INTERPRETED = 60
_THREAD_SLICE_S = 0.0005  # by default a computing thread keeps the others waiting for 5 ms


class Owner(Protocol):
    """Whoever started the controller."""

    def __call__(self, event: Event, /) -> None: ...

    def receive(self) -> bool:
        """Waits to be told whether to hold back."""


def serve(
    owner: Owner, address: tuple[str, int], plan: Plan, scheme: str, timers: Timers | None
) -> None:
    """Until the process is ended. Without `timers`, the rules never change."""
    serve_scheme(owner, address, make_scheme(scheme, plan), timers)


def serve_scheme(
    owner: Owner, address: tuple[str, int], scheme: Scheme, timers: Timers | None = None
) -> None:
    logging.getLogger().addHandler(_ErrorsAsFaults(owner))
    threading.excepthook = lambda death: owner(Fault(f"the controller failed: {death.exc_value!r}"))
    sys.setswitchinterval(_THREAD_SLICE_S)
    reconciler = None
    if isinstance(scheme, Controlled) and timers is not None:
        _tune_for(scheme)
        reconciler = Reconciler(scheme, timers, owner)
    rules, liveness = scheme.rules(), Liveness(Timers(0, 0))

    manager = AppManager.get_instance()
    manager.load_apps([application.__name__])
    cfg.CONF(args=[], default_config_files=[], default_config_dirs=[])
    cfg.CONF.set_override("ofp_listen_host", address[0])
    cfg.CONF.set_override("ofp_tcp_listen_port", address[1])
    manager.instantiate_apps(
        **manager.create_contexts(),
        topology=scheme.topology,
        rules=rules,
        report=owner,
        on_port=reconciler.port_changed if reconciler else partial(liveness.note, now=0),
    )
    if reconciler:
        app = manager.applications[application.SwapController.__name__]
        threading.Thread(target=reconciler.run, args=(app.send,), daemon=True).start()
    owner(Ready(count_flows(rules), count_groups(rules), label_depth(rules)))
    while True:
        held = owner.receive()
        if reconciler:
            reconciler.hold(held)


def _tune_for(scheme: Controlled) -> None:
    """Where traffic waits for the controller, it runs compiled, with its messages ready-made."""
    urgent = not scheme.repairs_in_rules
    compiled.commit_to(urgent or len(scheme.topology.nodes) > _MOST_NODES_INTERPRETED)
    if urgent:
        used = set(ports(scheme.topology).values())
        flows = [route_flow(target, port) for target in scheme.plan.destinations for port in used]
        messages.encode(Change(add_flows=flows, delete_flows=flows), 0)


class _ErrorsAsFaults(logging.Handler):
    """os-ken only logs what goes wrong in its threads, and carries on."""

    def __init__(self, report: Report) -> None:
        super().__init__(logging.ERROR)
        self._report = report

    def emit(self, record: logging.LogRecord) -> None:
        last_line = self.format(record).strip().splitlines()[-1]
        self._report(Fault(f"the controller failed: {last_line}"))
