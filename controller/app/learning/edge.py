"""This module learns hosts, keeps their rules on the switches, and relays what no rule forwards."""

import logging
import threading
from collections import deque
from collections.abc import Collection, Iterable

from .. import messages
from ..liveness import RECONNECT_TIMEOUT_S
from ..sessions import FlowDump, Sessions
from . import frames, pipeline
from .discovery import Discovery, Port
from .hosts import MAX_HOSTS, Host, Hosts

log = logging.getLogger("swaplab")

_CHECK_S = 0.3  # for a probe to show that two ports are joined
_MOST_DOUBTED = 1_000


class Edge:
    """The edge is the side of the switches that faces hosts: all tables but the compiled one."""

    def __init__(self, sessions: Sessions, found: Discovery) -> None:
        self._sessions, self._found = sessions, found
        self._hosts = Hosts()
        self._routed: Collection[int] = ()
        self._hiding: Collection[int] = ()
        self._standby: set[Port] = set()
        self._doubted: deque[tuple[float, Port, bytes, int]] = deque(maxlen=_MOST_DOUBTED)
        self._checked_until: dict[Port, float] = {}
        self._was_full = False
        self.installed: dict[int, pipeline.Flows] = {}
        """These are the edge's rules on each switch whose flow dump has come."""

    def adopt(self, switch: int, dump: FlowDump, now: float) -> None:
        """Take over the trunks and hosts in a switch's rules, and install the rules for LLDP.

        Nothing that the switch forwards by changes until `renew`.
        """
        trunks, hosts = pipeline.read_learnt(switch, dump)
        self._found.expect(trunks, now)
        self._hosts.forget(lambda port: port.switch == switch)
        self._hosts.restore(hosts)
        probing = pipeline.probing_flows()
        self.installed[switch] = pipeline.installed_flows(dump) | probing
        self._sessions.post(switch, b"".join(probing.values()) + messages.barrier(0))

    def renew(self, routed: Collection[int], hiding: Collection[int]) -> None:
        """Bring all switches' rules for hosts up to date.

        Those `routed` get compiled rules, and those `hiding` carry frames with a host's own tag.
        """
        self._routed, self._hiding = routed, hiding
        self._hosts.forget(lambda port: not self._found.serves_hosts(port))
        self._hosts.take_changes()
        hosts, changes = self._hosts.by_mac.values(), {}
        for switch, old in self.installed.items():
            fixed = pipeline.fixed_flows(self._found.trunks(switch))
            changes[switch] = self._change(switch, old.copy(), fixed | self._flows(switch, hosts))
        self._send(changes)

    def follow_ports(self, now: float) -> None:
        """Forget the hosts of ports that are down or on standby, and settle the doubted frames."""
        standby = self._found.standby_ports()
        for port in sorted(standby.keys() - self._standby):
            ends = map(self._found.describe, (port, standby[port]))
            log.info("%s leads to the same bridge as %s, and stands by", *ends)
        self._standby = set(standby)
        self._hosts.forget(lambda port: port in standby or self._found.is_down(port))
        self._install_changes()
        while self._doubted and self._doubted[0][0] <= now:
            _, port, frame, cookie = self._doubted.popleft()
            if self._found.serves_hosts(port) and not self._found.state(port).twins:
                self.take(port, frame, cookie, now, is_checked=True)

    def take(
        self, port: Port, frame: bytes, cookie: int, now: float, is_checked: bool = False
    ) -> None:
        """Learn the sender of a frame that reached the controller, and relay the frame.

        It goes on only once its sender can be answered, and only to ports for hosts.
        """
        near = self._found.host_ports_near(port.switch) if port.switch in self.installed else {}
        if port.number not in near.get(port.switch, ()) or not frames.is_for_relaying(frame):
            return
        if not is_checked and self._doubts(port, frame, now):
            self._doubted.append((now + _CHECK_S, port, frame, cookie))
            return
        # A switch that has lost our rules may pass on what others' hosts send.
        if self._found.state(port).was_trunk and self._hosts.is_elsewhere(port, frame):
            return
        if host := self._hosts.learn(port, frame):
            self._install_changes()
            addresses = f" ({', '.join(map(str, host.ips))})" if host.ips else ""
            log.info("host %s%s is at %s", host.mac, addresses, self._found.describe(port))
            if len(self._hosts.by_mac) == MAX_HOSTS and not self._was_full:
                self._was_full = True
                log.warning("that makes %d hosts; each new one now displaces an old one", MAX_HOSTS)
        served = self._routed if port.switch in self._routed else [port.switch]
        near = {switch: numbers for switch, numbers in near.items() if switch in served}
        exits = self._hosts.exits(port, frame, cookie == pipeline.COPY, near, now)
        for switch, numbers in exits.items():
            self._sessions.post(switch, messages.send_frame(frame, numbers))

    def _doubts(self, port: Port, frame: bytes, now: float) -> bool:
        """Return whether a frame may be our own relaying come back, and if so probe both ports.

        Nothing else tells such a frame from that of a host which has moved, and says the same.
        """
        origin = self._hosts.relayed_from(frame, now)
        if origin is None or origin == port:
            return origin is not None and now < self._checked_until.get(port, now)
        for end in filter(self._found.serves_hosts, (port, origin)):
            if now >= self._checked_until.get(end, now):
                self._checked_until[end] = now + _CHECK_S
                self._found.probe_again(end, frames.tags_of(frame))
        return True

    def _install_changes(self) -> None:
        old, new = self._hosts.take_changes()
        if old or new:
            switches = ((s, self._flows(s, old), self._flows(s, new)) for s in self.installed)
            self._send({own[0]: self._change(*own) for own in switches})

    def _flows(self, switch: int, hosts: Iterable[Host]) -> pipeline.Flows:
        return pipeline.host_flows(switch, hosts, switch in self._routed, switch in self._hiding)

    def _change(self, switch: int, old: pipeline.Flows, new: pipeline.Flows) -> bytes:
        """Record that `new` takes the place of `old`, and return the messages for it."""
        held = self.installed[switch]
        added = b"".join(flow for key, flow in new.items() if held.get(key) != flow)
        deleted = b"".join(
            key for key in old.keys() - new.keys() if held.pop(key, None) is not None
        )
        held.update(new)
        return messages.in_order(added, deleted)

    def _send(self, changes: dict[int, bytes]) -> None:
        confirmed = threading.Event()
        self._sessions.send([s for s in changes if changes[s]], changes.__getitem__, confirmed.set)
        if not confirmed.wait(RECONNECT_TIMEOUT_S):
            log.warning(
                "a switch has not confirmed the flows for hosts within %d s", RECONNECT_TIMEOUT_S
            )
