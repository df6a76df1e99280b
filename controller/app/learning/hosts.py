"""This module knows where the hosts are, and where a frame that reached the controller goes."""

from collections.abc import Callable, Iterable, Mapping
from ipaddress import IPv4Address
from typing import NamedTuple

from . import frames
from .discovery import Port

MAX_HOSTS = 4096
_RECENT_S = 3.0


class Host(NamedTuple):
    """A host is a MAC address at a port, with its IPv4 address once ARP has shown that."""

    mac: str
    port: Port
    ip: IPv4Address | None = None


class Hosts:
    """This is the table of learnt hosts. It also remembers the frames that were just relayed."""

    def __init__(self) -> None:
        self.by_mac: dict[str, Host] = {}
        self._recent: dict[bytes, tuple[Port, float]] = {}

    def restore(self, hosts: Iterable[Host]) -> None:
        """Add hosts that an earlier controller had learnt, unless they are known already."""
        for host in hosts:
            self.by_mac.setdefault(host.mac, host)

    def forget(self, is_gone: Callable[[Port], bool]) -> None:
        """Remove the hosts at each port for which `is_gone` holds."""
        self.by_mac = {mac: host for mac, host in self.by_mac.items() if not is_gone(host.port)}

    def is_echo(self, port: Port, frame: bytes, now: float) -> bool:
        """Return whether the frame was relayed just now, onto a link that is not yet found."""
        while self._recent and self._recent[oldest := next(iter(self._recent))][1] < now:
            del self._recent[oldest]
        return self._recent.get(frame, (port,))[0] != port

    def is_elsewhere(self, port: Port, frame: bytes) -> bool:
        """Return whether the frame's sender is known to be at another port."""
        known = self.by_mac.get(frames.destination_and_source(frame)[1])
        return known is not None and known.port != port

    def learn(self, port: Port, frame: bytes) -> Host | None:
        """Record a frame's sender, and return it if something about it is new."""
        _, mac = frames.destination_and_source(frame)
        known, arp = self.by_mac.get(mac), frames.read_arp(frame)
        host = Host(mac, port, known and known.ip)
        if arp and not arp.sender.is_unspecified:
            host = host._replace(ip=arp.sender)
        if host == known or (known is None and len(self.by_mac) >= MAX_HOSTS):
            return None
        if host.ip and (former := self._owner(host.ip)):
            self.by_mac[former.mac] = former._replace(ip=None)
        self.by_mac[mac] = host
        return host

    def exits(
        self, port: Port, frame: bytes, is_copy: bool, near: Mapping[int, list[int]], now: float
    ) -> dict[int, list[int]]:
        """Return those of the ports `near` out of which to relay a frame, by switch.

        If `is_copy`, the switches have already forwarded the frame.
        """
        destination, _ = frames.destination_and_source(frame)
        receiver, arp = self.by_mac.get(destination), frames.read_arp(frame)
        is_repeated = self._recent.pop(frame, None) is not None
        self._recent[frame] = port, now + _RECENT_S
        is_broadcast = destination == frames.BROADCAST
        # An announcement is for everybody, and so is a question that has got no answer.
        for_all = is_broadcast and (is_repeated or arp is None or arp.sender == arp.target)
        if is_copy and not for_all:
            return {}
        if arp and is_broadcast and not for_all:
            receiver = self._owner(arp.target)
        if receiver:
            switch, number = receiver.port
            near = {switch: [number]} if number in near.get(switch, ()) else {}
        others = {s: [n for n in numbers if (s, n) != port] for s, numbers in near.items()}
        return {switch: numbers for switch, numbers in others.items() if numbers}

    def _owner(self, ip: IPv4Address) -> Host | None:
        return next((host for host in self.by_mac.values() if host.ip == ip), None)
