"""This module learns hosts, keeps their rules on the switches, and relays what no rule forwards."""

import logging
import threading
from collections.abc import Collection

from .. import messages
from ..liveness import RECONNECT_TIMEOUT_S
from ..sessions import FlowDump, Sessions
from . import frames, pipeline
from .discovery import Discovery, Port
from .hosts import MAX_HOSTS, Hosts

log = logging.getLogger("swaplab")


class Edge:
    """The edge is the side of the switches that faces hosts: all tables but the compiled one."""

    def __init__(self, sessions: Sessions, found: Discovery) -> None:
        self._sessions, self._found = sessions, found
        self._hosts = Hosts()
        self._routed: Collection[int] = ()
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

    def renew(self, routed: Collection[int]) -> None:
        """Bring all switches' rules for hosts up to date. Those `routed` get compiled rules."""
        found, self._routed = self._found, routed
        self._hosts.forget(lambda p: p.switch not in found.switches or found.state(p).is_trunk)
        self._install()

    def take(self, port: Port, frame: bytes, cookie: int, now: float) -> None:
        """Learn the sender of a frame that reached the controller, and relay the frame.

        It goes on only once its sender can be answered, and only to ports for hosts.
        """
        near = self._found.host_ports_near(port.switch) if port.switch in self.installed else {}
        if port.number not in near.get(port.switch, ()) or not frames.has_sender(frame):
            return
        if self._hosts.is_echo(port, frame, now):
            return
        # A switch that has lost our rules may pass on what others' hosts send.
        if self._found.state(port).was_trunk and self._hosts.is_elsewhere(port, frame):
            return
        count = len(self._hosts.by_mac)
        if host := self._hosts.learn(port, frame):
            self._install()
            address = f" ({host.ip})" if host.ip else ""
            log.info("host %s%s is at %s", host.mac, address, self._found.describe(port))
            if count < len(self._hosts.by_mac) == MAX_HOSTS:
                log.warning("that makes %d hosts; no more are learnt", MAX_HOSTS)
        served = self._routed if port.switch in self._routed else [port.switch]
        near = {switch: numbers for switch, numbers in near.items() if switch in served}
        exits = self._hosts.exits(port, frame, cookie == pipeline.COPY, near, now)
        for switch, numbers in exits.items():
            self._sessions.post(switch, messages.send_frame(frame, numbers))

    def _install(self) -> None:
        changes, hosts = {}, self._hosts.by_mac.values()
        for switch, old in self.installed.items():
            trunks, routed = self._found.trunks(switch), switch in self._routed
            self.installed[switch] = new = pipeline.flows_for(switch, trunks, hosts, routed)
            added = b"".join(flow for key, flow in new.items() if old.get(key) != flow)
            if change := messages.in_order(added, b"".join(old.keys() - new.keys())):
                changes[switch] = change
        confirmed = threading.Event()
        self._sessions.send(changes, changes.__getitem__, confirmed.set)
        if not confirmed.wait(RECONNECT_TIMEOUT_S):
            log.warning(
                "a switch has not confirmed the flows for hosts within %d s", RECONNECT_TIMEOUT_S
            )
