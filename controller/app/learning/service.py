"""This module follows a network as it appears and changes, and keeps a plan installed on it."""

import logging
import math
import queue
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from swaplab.topologies.model import Topology

from ...algorithms.compiled import rehearsal
from ...planning.failures import describe_element
from ...planning.plan import Plan, PlanOptions
from ...planning.planner import TooManyRepairs, compute_plan
from ...rules.model import count_flows, count_groups
from ...schemes.swap import SwapSwitches
from .. import messages
from ..events import Event, Fault, Installed, Updated
from ..liveness import DEFAULT_TIMERS, Timers
from ..reconciler import Reconciler, yield_to_threads
from ..sessions import FlowDump, Listener, Sessions
from ..switch_driver import SwitchDriver
from . import frames
from .discovery import Discovery, Port, Wire
from .edge import Edge
from .wired_topology import WiredTopology, build_topology, listed

log = logging.getLogger("swaplab")

DEFAULT_OPTIONS = PlanOptions("spt", "dist", "all", None, None, None)
_QUIET_S = 0.3  # without a new switch or link, before a plan is made
_LONGEST_WAIT_S = 1  # of frames, for a plan that is put off
_TICK_S = 0.05
_MOST_WAITING = 2_000  # frames


class Service(Listener):
    """This listener discovers the user's network and protects it, on a thread of its own.

    Frames wait while the plan changes, so that the first ping is not lost.
    """

    def __init__(
        self,
        sessions: Sessions,
        given: Topology | None = None,
        options: PlanOptions = DEFAULT_OPTIONS,
        timers: Timers = DEFAULT_TIMERS,
    ) -> None:
        self._sessions, self._given, self._options, self._timers = sessions, given, options, timers
        self._found = Discovery()
        self._edge = Edge(sessions, self._found)
        self._protection: _Protection | None = None
        self._planned: set[Wire] = set()
        self._new_wires: set[Wire] = set()
        self._plan_at: float | None = None
        self._frames_wait_until = math.inf
        self._has_planned = False
        self._held_down: set[Wire] = set()
        self._waits_for_switch = False
        self._tasks: queue.Queue[Callable[[], object]] = queue.Queue()
        self._frames: deque[tuple[Port, bytes, int]] = deque(maxlen=_MOST_WAITING)
        threading.Thread(target=self._run, daemon=True).start()

    def connected(self, switch: int, name: str) -> None:
        self._tasks.put(partial(self._found.add_switch, switch, name))

    def flows_dumped(self, switch: int, dump: FlowDump) -> None:
        self._tasks.put(partial(self._admit, switch, dump))

    def disconnected(self, switch: int) -> None:
        # At once, or an update would take the missing confirmation for given, and go on.
        if protection := self._protection:
            protection.driver.disconnected(switch)
        self._tasks.put(partial(self._dismiss, switch))

    def port_changed(self, switch: int, port: int, alive: bool) -> None:
        self._tasks.put(partial(self._note_port, Port(switch, port), alive))

    def frame_arrived(self, switch: int, port: int, frame: bytes, cookie: int) -> None:
        if not frames.is_lldp(frame):
            self._frames.append((Port(switch, port), frame, cookie))
            if len(self._frames) == 1:
                self._tasks.put(lambda: None)  # wakes the thread
        elif self._tasks.qsize() < 10 * _MOST_WAITING:
            self._tasks.put(
                partial(self._receive_probe, Port(switch, port), frame, time.monotonic())
            )

    def failed(self, message: str) -> None:
        log.error("%s", message)

    def _run(self) -> None:
        next_tick = 0.0
        while True:
            with suppress(queue.Empty):
                self._tasks.get(timeout=0 if self._frames and self._is_ready() else _TICK_S)()
            if time.monotonic() > next_tick and self._tasks.empty():
                self._tick(time.monotonic())
                next_tick = time.monotonic() + _TICK_S
            if self._frames and self._is_ready():
                self._edge.take(*self._frames.popleft(), time.monotonic())
            time.sleep(0)  # a green thread is never preempted

    def _is_ready(self) -> bool:
        if self._plan_at is not None:
            return time.monotonic() > self._frames_wait_until
        return not (self._protection and self._protection.installing)

    def _tick(self, now: float) -> None:
        found = self._found
        for switch in self._edge.installed:
            probes = (messages.send_frame(probe, [n]) for n, probe in found.probes_due(switch, now))
            self._sessions.post(switch, b"".join(probes))
        for port, probe in found.timings_due(now):
            self._sessions.post(port.switch, messages.send_frame(probe, [port.number]))
        if lost := found.expire_trunks(now):
            log.warning("no switch answers any more at %s", listed(map(found.describe, lost)))
            self._plan_soon()
        self._warn_of_absence()
        wires = self._usable_wires(now)
        all_dumped = len(self._edge.installed) == len(found.switches)
        if self._plan_at and now > self._plan_at and all_dumped and not found.silent_trunks():
            self._plan(wires)

    def _usable_wires(self, now: float) -> set[Wire]:
        """Return the links that a plan may use now, and ask for a plan if one of them is new."""
        found, hold_down_s = self._found, self._timers.hold_down_s
        held_down = found.held_down(now - hold_down_s) if self._has_planned else set()
        for wire in sorted(held_down - self._planned - self._held_down):
            self._held_down.add(wire)
            message = "the link %s is up, and is used once it has stayed up for %g ms"
            log.info(message, found.describe_wire(wire), 1000 * hold_down_s)
        wires = set(found.wires()) - held_down
        # Each puts the plan off only once, however often it flaps.
        if new := wires - self._planned - self._new_wires:
            self._new_wires |= new
            self._plan_soon()
        return wires

    def _warn_of_absence(self) -> None:
        ports = self._found.reflecting_trunks()
        if ports and not self._waits_for_switch:
            log.warning(
                "a switch forwards with no connection to the controller, behind %s; until it is "
                "back, no route changes, and the switches repair failures alone",
                listed(map(self._found.describe, ports)),
            )
        self._waits_for_switch = bool(ports)

    def _admit(self, switch: int, dump: FlowDump) -> None:
        name = self._found.switches[switch].name
        log.info("switch %s (%016x) has connected, with %d flows", name, switch, len(dump.flows))
        self._edge.adopt(switch, dump, time.monotonic())
        self._plan_soon()

    def _dismiss(self, switch: int) -> None:
        log.info("switch %s has disconnected", self._found.switches[switch].name)
        self._found.remove_switch(switch, time.monotonic())
        self._edge.installed.pop(switch, None)
        if self._protection:
            self._protection.driver.disconnected(switch)
            if switch in self._protection.installing:
                self._plan_soon()

    def _note_port(self, port: Port, alive: bool) -> None:
        self._found.note_port(port, alive, time.monotonic())
        if self._protection:
            self._protection.driver.port_changed(*port, alive)

    def _receive_probe(self, port: Port, frame: bytes, now: float) -> None:
        wire = self._found.receive_probe(port, frame, now)
        if self._protection and (peer := self._found.state(port).peer):
            self._protection.note_delay((peer, port), self._found.delay_ms((peer, port)))
        if wire and self._found.state(wire[0]).peer != wire[1]:
            ends = " and ".join(map(self._found.describe, wire))
            log.warning("%s hear each other, but not over a link between two switches", ends)
            self._plan_soon()

    def _plan_soon(self) -> None:
        now = time.monotonic()
        if self._plan_at is None and self._has_planned:
            self._frames_wait_until = now + _LONGEST_WAIT_S
        self._plan_at = now + _QUIET_S

    def _plan(self, wires: set[Wire]) -> None:
        earlier, self._planned, self._plan_at, self._has_planned = self._planned, wires, None, True
        self._held_down -= wires
        self._new_wires.clear()
        wired = build_topology(self._found, sorted(wires), self._given, self._options)
        log.info("found %d switch(es) and %d link(s)", len(self._edge.installed), len(wires))
        for note in wired.notes:
            log.warning("%s", note)
        _warn_of_small_mtu(self._found, sorted(wires - earlier))
        new = _Protection(self._sessions, wired, self._timers) if wired.switches else None
        if self._protection:
            self._protection.driver.end()
        self._protection = new
        self._edge.renew(new.switches if new else ())
        if new:
            new.begin()
        else:
            log.info("there is no link to protect")


class _Protection:
    """This is one plan at work on the switches. It logs what the plan's reconciler does."""

    def __init__(self, sessions: Sessions, wired: WiredTopology, timers: Timers) -> None:
        """Compute the plan, but leave the switches alone until `begin`."""
        self._sessions, self._wired, self._topology = sessions, wired, wired.topology
        with rehearsal(len(wired.topology.nodes)):
            self._plan = _plan_that_fits(wired.topology, wired.options)
            self._reconciler = Reconciler(SwapSwitches(self._plan), timers, self._report)
        self.driver = SwitchDriver(sessions, self._reconciler, wired.switches, self._report)
        self.installing = {switch for switch, _ in wired.switches}
        self.switches = frozenset(self.installing)

    def begin(self) -> None:
        """Allow updates, and ask each switch for its rules, which starts the installation."""
        self.driver.hold(False)
        for switch in self.switches:
            self._sessions.dump_flows(switch, partial(self.driver.flows_dumped, switch))

    def note_delay(self, wire: Wire, delay_ms: float) -> None:
        """Tell the reconciler a link's measured delay, by which it waits for packets in flight."""
        if wire in self._wired.link_of:
            self._reconciler.delays_ms[self._wired.link_of[wire]] = delay_ms

    def _report(self, event: Event) -> None:
        match event:
            case Installed(node) if (switch := self._wired.switches[node][0]) in self.installing:
                self.installing.discard(switch)
                if not self.installing:
                    self._log_protected()
            case Updated(failures) if failures or not self.installing:
                failed = listed(failure.describe(self._topology) for failure in failures)
                state = f"without {failed}" if failures else "with every link back"
                log.info("rerouted %s: %d routes changed", state, event.routes_changed)
            case Fault(message):
                log.error("%s", message)

    def _log_protected(self) -> None:
        plan, rules = self._plan, self._reconciler.intact.rules
        weak = plan.summary()["unprotectable"]
        links, nodes = len(self._topology.links), len(self._topology.nodes)
        safe_nodes = nodes - len(weak["nodes"]) if plan.options.protect == "all" else 0
        for kind, title in (("links", "links (bridges)"), ("nodes", "switches (cut nodes)")):
            if weak[kind]:
                log.info("unprotectable %s: %s", title, listed(map(describe_element, weak[kind])))
        log.info(
            "protected %d of %d links and %d of %d switches (%s, %s; %d flows, %d groups)",
            *(links - len(weak["links"]), links, safe_nodes, nodes),
            *(plan.options.tree, plan.options.objective, count_flows(rules), count_groups(rules)),
        )
        if plan.options.tolerate > 1:
            log.info("the switches alone repair any %d link failures", plan.options.tolerate)


def _plan_that_fits(topology: Topology, options: PlanOptions) -> Plan:
    """Return the plan, tolerating fewer failures if the network that was found is too large."""
    try:
        return compute_plan(topology, options, yield_to_threads)
    except TooManyRepairs as error:
        fewer = options.tolerate, error.fitting
        log.warning("the network is too large to tolerate %d failures; tolerating %d", *fewer)
        return compute_plan(topology, replace(options, tolerate=error.fitting), yield_to_threads)


def _warn_of_small_mtu(found: Discovery, wires: list[Wire]) -> None:
    if too_small := [wire for wire in wires if not found.fits_labels(wire)]:
        log.warning(
            "%d link(s) have no room for a label, so full-size packets will be lost during a "
            "local repair; give both ends an MTU of at least 1504, or the hosts one of 1496: %s",
            len(too_small),
            listed(map(found.describe_wire, too_small)),
        )
