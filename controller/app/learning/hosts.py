"""This module knows where the hosts are, and where a frame that reached the controller goes."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from ipaddress import IPv4Address
from typing import NamedTuple

from . import frames
from .discovery import Port

MAX_HOSTS = 4096
MAX_ADDRESSES = 64  # of one host
_RECENT_S = 3.0


class Host(NamedTuple):
    """A host is a MAC address at a port, with the IPv4 addresses that ARP has shown it to have."""

    mac: str
    port: Port
    number: int
    """No other host has it. Between switches it may stand for the MAC address."""
    ips: tuple[IPv4Address, ...] = ()


class Hosts:
    """This is the table of learnt hosts. It also remembers the frames that were just relayed."""

    def __init__(self) -> None:
        self.by_mac: dict[str, Host] = {}
        """The host that was heard last is at the end."""
        self._owners: dict[IPv4Address, str] = {}
        self._unused_numbers = set(range(MAX_HOSTS))
        self._former: dict[str, Host | None] = {}
        self._recent: dict[bytes, tuple[Port, float]] = {}

    def restore(self, hosts: Iterable[Host]) -> None:
        """Add hosts that an earlier controller had learnt, unless they are known already."""
        for host in hosts:
            if host.mac not in self.by_mac:
                self._put(host)

    def forget(self, is_gone: Callable[[Port], bool]) -> None:
        """Remove the hosts at each port for which `is_gone` holds."""
        for mac in [mac for mac, host in self.by_mac.items() if is_gone(host.port)]:
            self._remove(mac)

    def take_changes(self) -> tuple[list[Host], list[Host]]:
        """Return the hosts that have changed since the last call, as they were and as they are."""
        former, self._former = self._former, {}
        return [*filter(None, former.values())], [*filter(None, map(self.by_mac.get, former))]

    def relayed_from(self, frame: bytes, now: float) -> Port | None:
        """Return the port from which the same frame was relayed just now, if it was."""
        while self._recent and self._recent[oldest := next(iter(self._recent))][1] < now:
            del self._recent[oldest]
        return self._recent.get(frame, (None,))[0]

    def is_elsewhere(self, port: Port, frame: bytes) -> bool:
        """Return whether the frame's sender is known to be at another port."""
        known = self.by_mac.get(frames.destination_and_source(frame)[1])
        return known is not None and known.port != port

    def learn(self, port: Port, frame: bytes) -> Host | None:
        """Record a frame's sender, and return it if something about it is new."""
        _, mac = frames.destination_and_source(frame)
        known, arp = self.by_mac.get(mac), frames.read_arp(frame)
        host = known._replace(port=port) if known else Host(mac, port, -1)
        if arp and not arp.sender.is_unspecified and arp.sender not in host.ips:
            host = host._replace(ips=(*host.ips, arp.sender)[-MAX_ADDRESSES:])
        if host == known:
            self.by_mac[mac] = self.by_mac.pop(mac)
            return None
        self._put(host)
        return self.by_mac[mac]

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
        if arp and is_broadcast and not for_all and arp.target in self._owners:
            receiver = self.by_mac[self._owners[arp.target]]
        if receiver:
            switch, number = receiver.port
            near = {switch: [number]} if number in near.get(switch, ()) else {}
        others = {s: [n for n in numbers if (s, n) != port] for s, numbers in near.items()}
        return {switch: numbers for switch, numbers in others.items() if numbers}

    def _put(self, host: Host) -> None:
        self._remove(host.mac)
        if len(self.by_mac) >= MAX_HOSTS:
            # So a flood of addresses displaces its own, and not the hosts of other ports.
            ((fullest, _),) = Counter(own.port for own in self.by_mac.values()).most_common(1)
            self._remove(next(own.mac for own in self.by_mac.values() if own.port == fullest))
        for ip in host.ips:
            if ip in self._owners:
                former = self.by_mac[self._owners[ip]]
                self._former.setdefault(former.mac, former)
                self.by_mac[former.mac] = former._replace(
                    ips=tuple(a for a in former.ips if a != ip)
                )
            self._owners[ip] = host.mac
        if host.number not in self._unused_numbers:
            host = host._replace(number=self._unused_numbers.pop())
        self._unused_numbers.discard(host.number)
        self.by_mac[host.mac] = host

    def _remove(self, mac: str) -> None:
        self._former.setdefault(mac, self.by_mac.get(mac))
        if host := self.by_mac.pop(mac, None):
            self._unused_numbers.add(host.number)
            for ip in host.ips:
                del self._owners[ip]
