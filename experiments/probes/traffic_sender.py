"""This module sends the background traffic of all hosts, from a process of its own."""

import gc
import heapq
import itertools
import math
import random
import select
import socket
import time
from collections.abc import Iterator
from typing import NamedTuple

from swaplab.controller.rules.wiring import HostPair
from swaplab.topologies.layout import Host

from ..spec.timeline import Pair
from ..testbed.child import Parent
from ..testbed.linux import SO_SNDBUFFORCE, Interface, set_priority, try_send, wake_on_time
from ..testbed.wires import TRAFFIC
from . import packets

_BUFFER_BYTES = 2**26  # a packet that waits in a kernel's queue still counts against its socket
_PRIORITY = 3
_LONGEST_WAIT_S = 10**8  # select takes no more
_MOST_LATE_S = 0.25  # what is later than this is skipped


class SendOrder(NamedTuple):
    """What the sender is to send from now on, between pairs of nodes."""

    batch: int
    packets_per_s: dict[Pair, float]
    seed: int
    slack_s: float = math.inf
    """A packet that leaves later than this counts as part of a burst."""


class Sent(NamedTuple):
    """This is the sender's answer once it is told to stop."""

    unsent: int
    """So many packets were due, and found no room or no time."""
    late_ms: float
    in_bursts: int
    """So many packets left late, to catch up after a stall."""


def send_traffic(parent: Parent, interfaces: dict[Host, Interface], gateway: str | None) -> None:
    """Follow each `SendOrder` until the parent's next message. Each node has one host here."""
    senders = {host.switch: interface.sender() for host, interface in interfaces.items()}
    for sender in senders.values():
        sender.setsockopt(socket.SOL_SOCKET, SO_SNDBUFFORCE, _BUFFER_BYTES)
        sender.setblocking(False)
    host_at, anyone = {host.switch: host for host in interfaces}, next(iter(interfaces))
    # The first packet takes Scapy's time.
    packets.build(HostPair(anyone, anyone), packets.ProbeId(0, 0, 0), TRAFFIC)
    wake_on_time()
    gc.disable()
    parent("ready")
    while True:
        order: SendOrder = parent.receive()
        schedule = _schedule(order)
        set_priority(0, _PRIORITY)
        parent("started")
        start, unsent, late_s, in_bursts = time.monotonic(), 0, 0.0, 0
        for sequence, (offset, pair) in enumerate(schedule):
            wait = start + offset - time.monotonic()
            if select.select([parent.connection], [], [], min(max(wait, 0), _LONGEST_WAIT_S))[0]:
                break
            late_s = max(late_s, behind_s := time.monotonic() - start - offset)
            in_bursts += behind_s > order.slack_s
            if behind_s > _MOST_LATE_S:
                set_priority(0, 0)  # it may never sleep again, and must not starve all else
            probe = packets.ProbeId(order.batch, pair.source << 16 | pair.target, sequence % 2**32)
            hosts = HostPair(host_at[pair.source], host_at[pair.target])
            unsent += behind_s > _MOST_LATE_S or not try_send(
                senders[pair.source], packets.build(hosts, probe, TRAFFIC, gateway)
            )
        set_priority(0, 0)
        parent.receive()
        parent(Sent(unsent, 1000 * late_s, in_bursts))


def _schedule(order: SendOrder) -> Iterator[tuple[float, Pair]]:
    """Return the time and the pair of each packet, for ever.

    A demand sends one packet at a random time in each of its periods. Its rate is then exact, as it
    is not in a Poisson stream, and no demand has a lasting advantage at a full queue.
    """
    chance = random.Random(f"{order.seed} {order.batch}").random

    def demand(pair: Pair, rate: float) -> Iterator[tuple[float, Pair]]:
        for period in itertools.count(-chance()):
            if (offset := (period + chance()) / rate) >= 0:
                yield offset, pair

    merged = heapq.merge(*itertools.starmap(demand, order.packets_per_s.items()))
    first = list(itertools.islice(merged, 1))  # this starts every demand, which takes time
    return itertools.chain(first, merged)
