"""This module sends batches of probes through a testbed, and gathers what was seen of them."""

import gc
import heapq
import itertools
import socket
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from operator import itemgetter
from typing import NamedTuple

from swaplab.controller.planning.outcomes import Trace
from swaplab.controller.rules.model import TTL
from swaplab.controller.rules.wiring import HostPair

from ..analysis.records import Frame, ProbeRecord
from ..testbed.idle_poll import IdlePoll
from ..testbed.linux import network_of, try_send, wake_on_time
from ..testbed.testbed import Testbed
from . import packets
from .capture import Capture, close_all, drain_all
from .conditions import Conditions
from .packets import STREAM, TRACE, ProbeId

_POLL_S = 0.02
_MARGIN_S = 0.005  # beyond the delays of the links, for the switches' own
# How long a missing probe is waited for. A stalled machine must not pass for a broken network.
_TIMEOUT_S = 2.0
_TIMEOUT_IF_NO_PATH_S = 0.1

Step = tuple[float, Callable[[], object]]
"""A step is a time, in seconds from the start of a batch, and what to do then."""
_time_of = itemgetter(0)


class ProbeTrain(NamedTuple):
    """The probes that one pair of hosts sends in one batch."""

    pair: HostPair
    offsets: Iterable[float]
    """Each probe leaves this many seconds after the batch starts. They are read as they leave."""
    expected: bool
    """This holds if the last probe should arrive. It only decides how long to wait for it."""
    loss: Trace | None = None
    """This is how a trace should be lost. It is waited for until it has come that far."""

    @property
    def loops(self) -> bool:
        """This holds if the probes go in circles, and so may still be seen during later batches."""
        return self.loss is not None and self.loss.loops

    @property
    def ttl(self) -> int:
        """This is the probes' TTL. In a loop it lasts for one lap, lest they swamp the switches."""
        return self.loss.decrements + 1 if self.loss and self.loops else TTL


class Prober:
    """The prober has a sender on every host, and a capture on every host and switch."""

    def __init__(self, testbed: Testbed) -> None:
        wake_on_time()
        self._testbed = testbed
        self._idle_poll = IdlePoll()
        self._batch = 0
        self.started_ns = 0
        """This is the time on the wall clock at which the last batch started."""
        self.sending_s = 0.0
        """This is the processor time that sending the last batch took."""
        self.frames: list[Frame] = []
        """All the captured frames, under `--pcap`. The caller empties it."""
        self._looping: set[bytes] = set()
        self._conditions = Conditions(self._idle_poll.processor_s)
        self._interfaces = {host: testbed.interface_of(host) for host in testbed.hosts}
        self._senders = {host: own.sender() for host, own in self._interfaces.items()}
        self._captures = [Capture(s.pid, [TRACE], outgoing=False) for s in testbed.net.switches]
        self._sinks = []
        for pid, _ in self._interfaces.values():
            self._captures.append(Capture(pid, [TRACE, STREAM], outgoing=True))
            with network_of(pid):
                # With nobody on the port, the host would answer each probe with an ICMP error.
                self._sinks.append(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
                self._sinks[-1].bind(("", packets.UDP_PORT))
        self._hop_into = {name: hop.reverse() for hop, name in testbed.outlets.items()}

    def send(
        self,
        kind: int,
        trains: Sequence[ProbeTrain],
        flight_s: float,
        also: Iterable[Step] = (),
    ) -> list[list[ProbeRecord]]:
        """Send one batch, and return a record for each probe of each train.

        `flight_s` is the longest expected delay. The steps `also` are taken between the probes.
        """
        self._batch += 1
        seen: dict[bytes, list[Frame]] = {}
        sightings: list[list[list[Frame]]] = [[] for _ in trains]

        def schedule(train: ProbeTrain, first: bytes, probes: list[list[Frame]]) -> Iterator[Step]:
            sender = self._senders[train.pair.source]
            for sequence, offset in enumerate(train.offsets):
                frame = packets.renumbered(first, sequence)
                probes.append(seen.setdefault(frame[-packets.PROBE_BYTES :], []))
                if train.loops:
                    self._looping.add(frame[-packets.PROBE_BYTES :])
                yield offset, partial(self._send, sender, frame)

        schedules, gateway = [], self._testbed.fabric.gateway_mac
        for number, train in enumerate(trains):
            probe = ProbeId(self._batch, number, 0)
            first = packets.build(train.pair, probe, kind, gateway, train.ttl)
            schedules.append(schedule(train, first, sightings[number]))
        with self.undisturbed(times_outage=kind == STREAM):
            before_s = time.thread_time()
            self.started_ns = _play(also, *schedules)
            self.sending_s = time.thread_time() - before_s
            time.sleep(flight_s + _MARGIN_S)

        due = time.monotonic() + flight_s
        while True:
            overdue_s = time.monotonic() - due
            self._gather(seen)
            if all(
                _is_over(train, self._record(train.pair, probes[-1]), overdue_s)
                for train, probes in zip(trains, sightings, strict=True)
            ):
                break
            time.sleep(_POLL_S)
        # A probe that has just arrived may have passed a switch after that was looked at.
        self._gather(seen)
        return [
            [self._record(train.pair, frames) for frames in probes]
            for train, probes in zip(trains, sightings, strict=True)
        ]

    @contextmanager
    def undisturbed(self, times_outage: bool) -> Iterator[None]:
        """Give the testbed priority and wakeful cores for some packets, and watch the load."""
        watched = self._conditions.sending(times_outage)
        with self._idle_poll.polling(), self._testbed.prioritised(), watched:
            yield

    def take_conditions(self) -> Conditions:
        """Return what may have spoiled the probing since the last call."""
        conditions, self._conditions = self._conditions, Conditions(self._idle_poll.processor_s)
        conditions.capture_drops = sum(capture.take_drops() for capture in self._captures)
        return conditions

    def close(self) -> None:
        """Close the packet sockets, which is much quicker than leaving that to the exit."""
        close_all([*self._senders.values(), *self._captures])

    def _send(self, sender: socket.socket, frame: bytes) -> None:
        if not try_send(sender, frame):
            self._conditions.refused_probes += 1

    def _gather(self, seen: dict[bytes, list[Frame]]) -> None:
        for frame in drain_all(self._captures):
            if packets.labels_of(frame.data) is None:
                continue
            if (payload := frame.data[-packets.PROBE_BYTES :]) in seen:
                seen[payload].append(frame)
            elif payload not in self._looping:
                self._conditions.late_probes += 1
            if self._testbed.settings.pcap:
                self.frames.append(frame)

    def _record(self, pair: HostPair, frames: list[Frame]) -> ProbeRecord:
        sent_ns, arrivals_ns, hops, states = None, [], [], set()
        for frame in sorted(frames):
            if hop := self._hop_into.get(frame.interface):
                hops.append(hop)
                states.add((hop, packets.labels_of(frame.data)))
            elif frame.outgoing:
                sent_ns = frame.time_ns
            elif frame.interface == self._interfaces[pair.target].name:
                arrivals_ns.append(frame.time_ns)
        return ProbeRecord(sent_ns, tuple(arrivals_ns), tuple(hops), len(states) < len(hops))


def _is_over(train: ProbeTrain, last: ProbeRecord, overdue_s: float) -> bool:
    """Return whether a train's last probe has arrived, or has been waited for long enough."""
    is_due = train.expected or (train.loss and len(last.hops) < len(train.loss.hops))
    return bool(last.arrivals_ns) or overdue_s > (_TIMEOUT_S if is_due else _TIMEOUT_IF_NO_PATH_S)


def _play(*schedules: Iterable[Step]) -> int:
    """Take the steps of all schedules on time, and return when that started on the wall clock.

    Each schedule is in order, and is read only one step ahead. Steps with the same time are taken
    in one go. Scapy's own `send` paces too unevenly to measure an outage with.
    """
    ordered = heapq.merge(*schedules, key=_time_of)
    gc.disable()
    try:
        first = list(itertools.islice(ordered, 1))  # this starts every schedule, which takes time
        start, started_ns = time.monotonic(), time.time_ns()
        for offset, steps in itertools.groupby(itertools.chain(first, ordered), _time_of):
            if (wait := start + offset - time.monotonic()) > 0:
                time.sleep(wait)
            for _, action in steps:
                action()
    finally:
        gc.enable()
    return started_ns
