"""This module sends batches of probes through a testbed, and gathers what was seen of them."""

import gc
import heapq
import itertools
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
from ..testbed.linux import try_send, wake_on_time
from ..testbed.testbed import Testbed
from . import packets
from .capture import Capture, HostSocket, close_all, drain_all
from .conditions import Conditions
from .packets import STREAM, TRACE, ProbeId

_POLL_S = 0.02
_MARGIN_S = 0.005  # beyond the delays of the links, for the switches' own
# How long a missing probe is waited for. A stalled machine must not pass for a broken network.
_TIMEOUT_S = 2.0
_TIMEOUT_IF_NO_PATH_S = 0.1
_HANDED_OVER = ""  # in the place of an interface, for a probe that its host may yet keep

Step = tuple[float, Callable[[], object]]
"""A step is a time, in seconds from the start of a batch, and what to do then."""
END: Step = -1, lambda: None
"""This step ends a batch, whatever its trains have yet to send."""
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
    """The prober has a sender on every host, and a capture on every host and switch.

    Where the paths are predicted it sends whole frames. Elsewhere a probe goes through its hosts'
    own IP stacks, and has arrived only once the target has accepted it.
    """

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
        self._captures += (
            Capture(i.pid, [TRACE, STREAM], outgoing=True) for i in self._interfaces.values()
        )
        self._through_hosts = not testbed.settings.is_predicted
        # With nobody on the port, a host would answer each probe with an ICMP error.
        self._sockets = {
            host: HostSocket(own, packets.UDP_PORT, self._through_hosts)
            for host, own in self._interfaces.items()
        }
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
        self._trains, self._seen, self._sightings = trains, seen, sightings

        def schedule(train: ProbeTrain, first: bytes, probes: list[list[Frame]]) -> Iterator[Step]:
            for sequence, offset in enumerate(train.offsets):
                yield (
                    offset,
                    partial(self._send, train, packets.renumbered(first, sequence), probes),
                )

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
                if probes
            ):
                break
            time.sleep(_POLL_S)
        # A probe that has just arrived may have passed a switch after that was looked at.
        self._gather(seen)
        return [
            [self._record(train.pair, frames) for frames in probes]
            for train, probes in zip(trains, sightings, strict=True)
        ]

    def take_arrivals(self, trains: int) -> None:
        """Between two probes, take in what the targets of the first `trains` have accepted."""
        targets = {self._sockets[train.pair.target] for train in self._trains[:trains]}
        for frame in drain_all(targets):
            self._seen.get(frame.data, []).append(frame)

    def has_arrived(self, train: int, sequence: int) -> bool:
        """Return whether a probe of the running batch was among those."""
        return any(not frame.outgoing for frame in self._sightings[train][sequence])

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

    def _send(self, train: ProbeTrain, frame: bytes, probes: list[list[Frame]]) -> None:
        payload, (source, target), frames = frame[-packets.PROBE_BYTES :], train.pair, []
        if self._through_hosts:
            self._sockets[source].send(payload, target.ip)
            frames.append(Frame(time.time_ns(), _HANDED_OVER, True, payload))
        elif not try_send(self._senders[source], frame):
            self._conditions.refused_probes += 1
        probes.append(self._seen.setdefault(payload, frames))
        if train.loops:
            self._looping.add(payload)

    def _gather(self, seen: dict[bytes, list[Frame]]) -> None:
        if self._through_hosts:
            self.take_arrivals(len(self._trains))
        for frame in drain_all(self._captures):
            if packets.labels_of(frame.data) is None:
                continue
            if (payload := frame.data[-packets.PROBE_BYTES :]) in seen:
                seen[payload].append(frame)
            elif (
                payload not in self._looping and not self._through_hosts
            ):  # a controller may hold it
                self._conditions.late_probes += 1
            if self._testbed.settings.pcap:
                self.frames.append(frame)

    def _record(self, pair: HostPair, frames: list[Frame]) -> ProbeRecord:
        sent_ns, arrivals_ns, hops, states = None, [], [], set()
        end = (self._sockets if self._through_hosts else self._interfaces)[pair.target].name
        left = not self._through_hosts
        for frame in sorted(frames):
            if hop := self._hop_into.get(frame.interface):
                hops.append(hop)
                states.add((hop, packets.labels_of(frame.data)))
            elif frame.outgoing:
                sent_ns, left = sent_ns or frame.time_ns, left or frame.interface != _HANDED_OVER
            elif frame.interface == end:
                arrivals_ns.append(frame.time_ns)
        return ProbeRecord(sent_ns, tuple(arrivals_ns), tuple(hops), len(states) < len(hops), left)


def _is_over(train: ProbeTrain, last: ProbeRecord, overdue_s: float) -> bool:
    """Return whether a train's last probe has arrived, or has been waited for long enough."""
    is_due = train.expected or (train.loss and len(last.hops) < len(train.loss.hops))
    return bool(last.arrivals_ns) or overdue_s > (_TIMEOUT_S if is_due else _TIMEOUT_IF_NO_PATH_S)


def _play(*schedules: Iterable[Step]) -> int:
    """Take the steps of all schedules on time, and return when that started on the wall clock.

    Each schedule is in order, and is read only one step ahead. Steps with the same time are taken
    in one go. Scapy's own `send` paces too unevenly to measure an outage with.
    """
    ordered = itertools.takewhile(
        lambda step: step is not END, heapq.merge(*schedules, key=_time_of)
    )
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
