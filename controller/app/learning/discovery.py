"""This module finds out from LLDP probes which ports lead to which switch.

It reads no clock: the time is an argument.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from ...algorithms.structures.union_find import joining_links
from ..framework import ofproto
from ..liveness import RECONNECT_TIMEOUT_S
from . import frames

_PROBE_EVERY_S = 2.0
_ASK_AGAIN_S = 0.25
_TWINS_LAST_S = 3.5 * _PROBE_EVERY_S
_TIMINGS = 2  # of each link, after the first
_TIMED_AT_ONCE = 4


class Port(NamedTuple):
    """A port is named by its switch's datapath id and its OpenFlow port number."""

    switch: int
    number: int


Wire = tuple[Port, Port]
"""A wire is a link that was found between two ports, with the lower port first."""


@dataclass
class PortState:
    """This is what discovery knows of one port, and the LLDP probe that it sends there."""

    probe: bytes
    alive: bool = False
    is_trunk: bool = False
    """A trunk leads to a switch, or did when it was last alive. No host is learnt there."""
    was_trunk: bool = False
    """The port has stopped being a trunk without going down, so a switch may still be there."""
    reflects: bool = False
    """The switch behind the port forwards, but has no connection to the controller."""
    back_since: float = -math.inf
    """The port came alive again at this time, after it had been dead."""
    heard: bool = False
    """A probe has crossed the port since it came alive."""
    peer: Port | None = None
    silent_since: float = 0.0
    probed_at: float = float("-inf")
    delay_s: float = float("inf")
    """This is the least time that a probe took from the controller, over the link and back."""
    timings: int = 0
    fits_labels: bool = False
    twins: dict[Port, float] = field(default_factory=dict)
    """A bridge joins these ports for hosts to this one. Each was last heard at that time."""
    tags: bytes = b""
    """The probe for such a bridge has these VLAN tags, as it may pass no other frames."""


@dataclass
class Switch:
    """A switch is known by its bridge's name, and has its ports by number."""

    name: str
    ports: dict[int, PortState] = field(default_factory=dict)


class Discovery:
    """This class holds the switches and links found so far, and says which probes to send."""

    def __init__(self) -> None:
        self.switches: dict[int, Switch] = {}
        self._sent_from: dict[bytes, Port] = {}

    def state(self, port: Port) -> PortState:
        """Return what is known of a port. A new port gets its record and its probe here."""
        ports = self.switches[port.switch].ports
        if port.number not in ports:
            ports[port.number] = PortState(frames.lldp_probe(*port))
            self._sent_from[frames.content_of(ports[port.number].probe)] = port
        return ports[port.number]

    def add_switch(self, switch: int, name: str) -> None:
        """Record a switch that has connected. One with no name goes by its datapath id."""
        self.switches[switch] = Switch(name or f"{switch:016x}")

    def remove_switch(self, switch: int, now: float) -> None:
        """Forget a switch that has disconnected, and the links to it."""
        for number, state in self.switches[switch].ports.items():
            self._unlink(state, now)
            self._part_from_twins(Port(switch, number))
            del self._sent_from[frames.content_of(state.probe)]
        del self.switches[switch]

    def expect(self, trunks: Iterable[Port], now: float) -> None:
        """Take these ports for trunks, since an earlier controller had found links there."""
        for state in map(self.state, trunks):
            state.is_trunk, state.silent_since = True, now

    def note_port(self, port: Port, alive: bool, now: float) -> None:
        """Record whether a port is alive. After a change, its link must be found again."""
        is_new, state = port.number not in self.switches[port.switch].ports, self.state(port)
        if state.alive != alive:
            self._unlink(state, now)
            self._part_from_twins(port)
            state.alive, state.probed_at, state.was_trunk = alive, float("-inf"), False
            state.back_since = -math.inf if is_new else now

    def receive_probe(self, port: Port, frame: bytes, now: float) -> Wire | None:
        """Record an LLDP frame that came in at a port, and return its wire if that is new.

        A wire that shares a port with another is returned, but not used.
        """
        origin = self._sent_from.get(frames.content_of(frame))
        if origin is None:
            return None
        if origin == port:
            if (state := self.state(port)).is_trunk and not state.heard:
                state.reflects, state.silent_since = True, now
            return None
        here, there = self.state(port), self.state(origin)
        if not (here.alive and there.alive):
            return None
        if frames.destination_and_source(frame)[0] == frames.BROADCAST:
            if not (here.is_trunk or there.is_trunk):
                here.twins[origin] = there.twins[port] = now
            return None
        there.delay_s = min(there.delay_s, max(0, now - there.probed_at), _ASK_AGAIN_S)
        there.fits_labels |= len(frame) > frames.FULL_BYTES
        if here.heard and there.heard:
            return None
        if here.peer is None and there.peer is None and origin.switch != port.switch:
            here.peer, there.peer = origin, port
        here.heard = there.heard = here.is_trunk = there.is_trunk = True
        here.reflects = there.reflects = False
        self._part_from_twins(port)
        self._part_from_twins(origin)
        return min(port, origin), max(port, origin)

    def probes_due(self, switch: int, now: float) -> list[tuple[int, bytes]]:
        """Return the probes that a switch should send now, each with its port number.

        Each port's first one gets through only if the link has room for a label.
        """
        due = []
        for number, state in self.switches[switch].ports.items():
            pause_s = _ASK_AGAIN_S if state.is_trunk else _PROBE_EVERY_S
            if state.alive and not state.heard and now >= state.probed_at + pause_s:
                state.probed_at = now
                due += [(number, frames.as_long_as_labelled(state.probe)), (number, state.probe)]
                if state.is_trunk:
                    due.append((number, frames.to_be_reflected(state.probe)))
                else:
                    due.append((number, frames.to_be_bridged(state.probe, state.tags)))
            state.twins = {own: at for own, at in state.twins.items() if now < at + _TWINS_LAST_S}
        return due

    def probe_again(self, port: Port, tags: bytes) -> None:
        """Let a port's next probes be due at once, and look for a bridge with these tags."""
        self.state(port).probed_at, self.state(port).tags = -math.inf, tags

    def standby_ports(self) -> dict[Port, Port]:
        """Return the ports that stay unused, each with the twin that serves its bridge."""
        serving = {port: self._serving(port) for port, state in self._all() if state.twins}
        return {port: twin for port, twin in serving.items() if twin != port}

    def is_down(self, port: Port) -> bool:
        """Return whether a port of a connected switch is dead."""
        return port.switch in self.switches and not self.state(port).alive

    def serves_hosts(self, port: Port) -> bool:
        """Return whether frames are taken from a port and relayed to it."""
        state = self.state(port) if port.switch in self.switches else None
        return bool(state and state.alive and not state.is_trunk and self._serving(port) == port)

    def timings_due(self, now: float) -> list[tuple[Port, bytes]]:
        """Return the probes to send now to measure the delays of known links, a few at a time.

        The probes that found the links all left at once, and so waited for each other.
        """
        due = [
            (port, state)
            for port, state in self._all()
            if state.peer and port < state.peer
            if state.timings < _TIMINGS and now >= state.probed_at + _ASK_AGAIN_S
        ]
        due.sort(key=lambda entry: entry[1].timings)
        for _, state in due[:_TIMED_AT_ONCE]:
            state.probed_at, state.timings = now, state.timings + 1
        return [(port, state.probe) for port, state in due[:_TIMED_AT_ONCE]]

    def silent_trunks(self) -> list[Port]:
        """Return the live trunks whose link no probe has crossed yet."""
        return [port for port, s in self._all() if s.alive and s.is_trunk and not s.heard]

    def reflecting_trunks(self) -> list[Port]:
        """Return the trunks that lead to a switch with no connection to the controller."""
        return [port for port, state in self._all() if state.reflects]

    def expire_trunks(self, now: float) -> list[Port]:
        """Make the trunks that have long been silent ports for hosts again, and return them."""
        lost = [
            p
            for p in self.silent_trunks()
            if now > self.state(p).silent_since + RECONNECT_TIMEOUT_S
        ]
        for state in map(self.state, lost):
            state.is_trunk, state.was_trunk, state.reflects = False, True, False
        return lost

    def wires(self) -> list[Wire]:
        """Return the links that are alive and that a probe has crossed, in order."""
        return sorted((port, s.peer) for port, s in self._all() if s.peer and port < s.peer)

    def held_down(self, since: float) -> set[Wire]:
        """Return the wires that came back after `since`, and that the network can do without."""
        wires = self.wires()
        back = {w: max(self.state(port).back_since for port in w) for w in wires}
        recent = sorted((wire for wire in wires if back[wire] > since), key=back.__getitem__)
        if not recent:
            return set()
        ends = {wire: (wire[0].switch, wire[1].switch) for wire in wires}
        waiting = {wire: ends.pop(wire) for wire in recent}
        return waiting.keys() - joining_links(waiting, ends.values())

    def fits_labels(self, wire: Wire) -> bool:
        """Return whether a full-size frame with a VLAN tag has crossed the link."""
        return any(self.state(port).fits_labels for port in wire)

    def delay_ms(self, wire: Wire) -> float:
        """Return an upper bound on a link's delay: the time that its fastest probe took."""
        return 1000 * min(self.state(port).delay_s for port in wire)

    def trunks(self, switch: int) -> list[int]:
        """Return the numbers of a switch's ports that lead to other switches."""
        return [number for number, s in self.switches[switch].ports.items() if s.is_trunk]

    def host_ports_near(self, switch: int) -> dict[int, list[int]]:
        """Return the live ports for hosts, by switch, on all that live links join to this one."""
        found: defaultdict[int, list[int]] = defaultdict(list)
        reached, frontier = {switch}, [switch]
        for member in frontier:
            for number, state in self.switches[member].ports.items():
                if state.peer and state.peer.switch not in reached:
                    reached.add(state.peer.switch)
                    frontier.append(state.peer.switch)
                elif self.serves_hosts(Port(member, number)):
                    found[member].append(number)
        return dict(found)

    def describe(self, port: Port) -> str:
        """Return a port as the log names it, such as `s1 port 2`."""
        number = "LOCAL" if port.number == ofproto.OFPP_LOCAL else port.number
        return f"{self.switches[port.switch].name} port {number}"

    def describe_wire(self, wire: Wire) -> str:
        """Return a link as the log names it, by its two ports."""
        return " - ".join(map(self.describe, wire))

    def _all(self) -> Iterable[tuple[Port, PortState]]:
        for switch, known in self.switches.items():
            yield from ((Port(switch, number), state) for number, state in known.ports.items())

    def _serving(self, port: Port) -> Port:
        """Return the one of a port and its twins that has been alive the longest."""
        twins = self.state(port).twins
        return min((port, *twins), key=lambda p: (self.state(p).back_since, p)) if twins else port

    def _part_from_twins(self, port: Port) -> None:
        for twin in self.state(port).twins:
            self.state(twin).twins.pop(port, None)
        self.state(port).twins = {}

    def _unlink(self, state: PortState, now: float) -> None:
        for end in (state, *([self.state(state.peer)] if state.peer else [])):
            end.peer, end.silent_since = None, now
            end.heard = end.fits_labels = end.reflects = False
