"""This module runs swaplab's own controller for the OpenFlow switches, and hears its reports."""

import time
from collections import deque
from functools import partial
from typing import Any

from swaplab.controller.app.events import Event, Fault, Installed, PortChanged, Ready, Updated
from swaplab.controller.app.liveness import REVALIDATION_S, Timers
from swaplab.controller.planning.failures import dead_links_of
from swaplab.controller.planning.plan import Plan
from swaplab.controller.planning.progress import Progress
from swaplab.topologies.model import Hop

from ..spec.errors import ExperimentError
from ..spec.settings import RunSettings
from .bridges import Bridges
from .child import Child
from .fabric import ControllerEvents
from .linux import threads_of

LAUNCHER = "swaplab.controller.app.launcher:serve"
_ADDRESS = ("127.0.0.1", 6653)
_TIMEOUT_S = 60
_SETTLE_MS = 20
_MOST_EVENTS = 100_000  # kept for a caller that may never ask


class OvsFabric(Bridges):
    """This fabric is Open vSwitch bridges, with swaplab's controller in a process of its own."""

    def __init__(self, plan: Plan, settings: RunSettings, launcher: str = LAUNCHER) -> None:
        super().__init__(plan, settings)
        self._launch = partial(
            Child, "controller", launcher, _ADDRESS, plan, settings.scheme, self._timers()
        )
        self.controller = self._launch()
        self.installed: set[int] = set()
        self._dead_ports: set[Hop] = set()
        self._unused: frozenset[int] = frozenset()
        self._ports: deque[PortChanged] = deque(maxlen=_MOST_EVENTS)
        self._updates: deque[Updated] = deque(maxlen=_MOST_EVENTS)

    def start(self, net: Any, progress: Progress) -> None:
        self._start_databases(net)
        self._open_channel(_ADDRESS)
        self._take(self.controller.receive())
        self._start_forwarding(progress)
        self._await_rules(progress)
        self._favour_helper_threads()

    def control_threads(self) -> list[int]:
        return threads_of(self.controller.process.pid) if self.controller_alive() else []

    def has_detected(self, dead: frozenset[int]) -> bool:
        self.listen()
        # Under BFD each end finds out by itself, and repairs only then.
        by_all = not self._settings.silent or len(self._dead_ports) == 2 * len(dead)
        return by_all and {hop.link for hop in self._dead_ports} == dead

    def has_rerouted(self, dead: frozenset[int]) -> bool:
        self.listen()
        return self._unused == dead or not self._settings.changes_routes

    def hold(self, held: bool) -> None:
        if self._settings.changes_routes:
            self.controller.send(held)

    def take_events(self) -> ControllerEvents:
        self.listen()
        events = ControllerEvents(list(self._ports), list(self._updates))
        self._ports.clear()
        self._updates.clear()
        return events

    def restart_controller(self) -> None:
        """Replace the controller by one that knows only what the switches tell it.

        It begins held.
        """
        self.controller.end()
        self.controller = self._launch()
        self.installed.clear()
        self._dead_ports.clear()
        self._unused = frozenset()
        self._take(self.controller.receive())

    def controller_alive(self) -> bool:
        return self.controller.process.poll() is None

    def _timers(self) -> Timers | None:
        if not self._settings.changes_routes:
            return None
        settle_ms: float = _SETTLE_MS + self._settings.detection_ms
        if self._settings.silent:  # a dead node's last BFD packets are still on their way
            settle_ms += max(link.delay_ms for link in self._topology.links)
        revalidation_s = REVALIDATION_S if self._settings.flow_cache else 0
        return Timers(settle_ms / 1000, self._settings.hold_down_ms / 1000, revalidation_s)

    def listen(self) -> None:
        while self.controller_alive() and self.controller.connection.poll():
            self._take(self.controller.receive())

    def _take(self, event: Event) -> None:
        match event:
            case Fault(message, traceback):
                error = ExperimentError(message)
                if traceback:
                    error.add_note(f"\nIn the controller:\n{traceback}")
                raise error
            case Ready(flows, groups, depth):
                self.rules = {"flows": flows, "groups": groups, "label_depth": depth}
            case Installed(node):
                self.installed.add(node)
            case PortChanged(hop, alive):
                (self._dead_ports.discard if alive else self._dead_ports.add)(hop)
                self._ports.append(event)
            case Updated(failures):
                self._unused = dead_links_of(self._topology, failures)
                self._updates.append(event)

    def _await_rules(self, progress: Progress) -> None:
        total, heard = len(self._switches), time.monotonic()
        while waiting := set(range(total)) - self.installed:
            progress("Installing rules", len(self.installed), total)
            self._channel.check_alive()
            for switch in self._switches:
                switch.check_alive()
            if self.controller.connection.poll(0.5):
                self._take(self.controller.receive())
                heard = time.monotonic()
            elif time.monotonic() > heard + _TIMEOUT_S:
                raise ExperimentError(
                    f"{len(waiting)} switch(es), such as {self._topology.nodes[min(waiting)]!r}, "
                    f"did not confirm their rules within {_TIMEOUT_S} s"
                )
