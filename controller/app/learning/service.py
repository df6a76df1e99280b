"""This module follows a network as it appears and changes, and keeps a plan installed on it."""

import logging
import math
import queue
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from swaplab.topologies.model import Topology

from ...planning.plan import PlanOptions
from .. import messages
from ..liveness import DEFAULT_TIMERS, Timers
from ..sessions import FlowDump, Listener, Sessions
from . import frames, pipeline
from .discovery import Discovery, Port, Wire
from .edge import Edge
from .features import Features, questions
from .protection import Protection
from .wired_topology import build_topology, listed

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

    questions = questions()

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
        self._protection: Protection | None = None
        self._features: dict[int, Features] = {}
        self._unfit: set[int] = set()
        self._two_tags = frames.with_two_tags(frames.lldp_probe(0, 0))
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
        if frame == self._two_tags:
            if cookie == pipeline.PROBE:
                self._tasks.put(partial(self._warn_of_two_tags, switch))
        elif not frames.is_lldp(frame):
            self._frames.append((Port(switch, port), frame, cookie))
            if len(self._frames) == 1:
                self._tasks.put(lambda: None)  # wakes the thread
        elif self._tasks.qsize() < 10 * _MOST_WAITING:
            self._tasks.put(
                partial(self._receive_probe, Port(switch, port), frame, time.monotonic())
            )

    def failed(self, message: str, refuser: int | None = None) -> None:
        if refuser is None:
            log.error("%s", message)
            return
        if protection := self._protection:  # at once, since its confirmation follows
            protection.refused(refuser)
        self._tasks.put(partial(self._leave_out, refuser, "has refused a rule", message))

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
        if self._is_ready():
            self._edge.follow_ports(now)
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
        wires = set(found.wires()) - held_down - self._wires_left_out()
        # Each puts the plan off only once, however often it flaps.
        if new := wires - self._planned - self._new_wires:
            self._new_wires |= new
            self._plan_soon()
        return wires

    def _wires_left_out(self) -> set[Wire]:
        return {w for w in self._found.wires() if any(port.switch in self._unfit for port in w)}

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
        self._features[switch] = features = Features(dump)
        count = len(dump.flows) - features.copies_fields  # less the rule that has shown that
        log.info("switch %s (%016x) has connected, with %d flows", name, switch, count)
        self._edge.adopt(switch, dump, time.monotonic())
        self._sessions.post(switch, messages.run_through_tables(self._two_tags))
        if shortcoming := features.shortcoming():
            self._leave_out(switch, shortcoming)
        if not features.copies_fields:
            log.warning(
                "switch %s cannot copy a field, so the controller relays all frames that have a "
                "host's own VLAN tag",
                name,
            )
        self._plan_soon()

    def _leave_out(self, switch: int, shortcoming: str, detail: str | None = None) -> None:
        if switch in self._found.switches and switch not in self._unfit:
            self._unfit.add(switch)
            if detail:
                log.error("%s", detail)
            log.error(
                "switch %s %s, so it is unprotected: until it connects again no route crosses it, "
                "and its hosts reach only each other",
                *(self._found.switches[switch].name, shortcoming),
            )
            self._plan_soon()

    def _warn_of_two_tags(self, switch: int) -> None:
        if switch in self._found.switches:
            log.warning(
                "switch %s reads past a second VLAN tag, so it cannot drop a packet that meets "
                "more failures than are tolerated; on Open vSwitch, leave vlan-limit at 1",
                self._found.switches[switch].name,
            )

    def _dismiss(self, switch: int) -> None:
        log.info("switch %s has disconnected", self._found.switches[switch].name)
        self._found.remove_switch(switch, time.monotonic())
        self._edge.installed.pop(switch, None)
        self._features.pop(switch, None)
        self._unfit.discard(switch)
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
        new = Protection(self._sessions, wired, self._timers) if wired.switches else None
        for switch, rules in new.rules.items() if new else ():
            if lack := self._features[switch].lack_of_room(rules):
                self._leave_out(switch, lack)
        if self._plan_at:
            if new:
                new.driver.end()
            return
        if self._protection:
            self._protection.driver.end()
        self._protection = new
        routed = new.rules.keys() if new else set()
        hiding = {switch for switch, own in self._features.items() if own.copies_fields}
        self._edge.renew(routed, hiding if routed <= hiding else hiding - routed)
        if new:
            names = [self._found.switches[switch].name for switch in sorted(self._unfit)]
            new.begin(names, len(self._wires_left_out()))
        else:
            log.info("there is no link to protect")


def _warn_of_small_mtu(found: Discovery, wires: list[Wire]) -> None:
    if too_small := [wire for wire in wires if not found.fits_labels(wire)]:
        log.warning(
            "%d link(s) drop a full-size frame with a VLAN tag, so such packets will be lost in a "
            "local repair; raise their MTU by 4, or lower that of the hosts: %s",
            len(too_small),
            listed(map(found.describe_wire, too_small)),
        )
