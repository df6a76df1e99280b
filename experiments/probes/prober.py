"""Send batches of probes through a testbed and gather what was seen of them."""

import socket
import time
from collections import defaultdict
from collections.abc import Sequence
from functools import partial

from swaplab.controller.rules.wiring import ports

from ..analysis.records import Conditions, Pair, ProbeRecord
from ..testbed.linux import network_of, wake_on_time
from ..testbed.testbed import Testbed
from . import packets
from .capture import Capture, Frame
from .conditions import ConditionMeter
from .packets import ProbeId
from .sender import Step, play

_GRACE_S = 0.15  # how long past its expected arrival a probe is waited for
_POLL_S = 0.02

Schedule = Sequence[tuple[Pair, Sequence[float]]]
"""Per flow, its ends and when each of its probes leaves, in seconds from the start."""


class Prober:
    def __init__(self, testbed: Testbed, keep_frames: bool = False) -> None:
        wake_on_time()
        self.batch = 0
        self.frames: list[Frame] = []
        """All that was captured, if asked for. The caller empties it."""
        self._keep_frames = keep_frames
        self._stragglers = 0
        self._meter = ConditionMeter()
        self._senders, self._sinks, self._captures = [], [], []
        self._host_at = {}
        net = testbed.net
        for node, (host, switch) in enumerate(zip(net.hosts, net.switches, strict=True)):
            self._host_at[host.defaultIntf().name] = node
            with network_of(host.pid):
                self._senders.append(socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0))
                self._senders[-1].bind((host.defaultIntf().name, 0))
                # With nobody on the port, the host would answer each probe with an ICMP error.
                self._sinks.append(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
                self._sinks[-1].bind(("", packets.UDP_PORT))
                self._captures.append(Capture([packets.TRACE, packets.STREAM], outgoing=True))
            with network_of(switch.pid):
                self._captures.append(Capture([packets.TRACE], outgoing=False))
        self._hop_into = {
            net.switches[hop.tail].intfs[port].name: hop.reverse()
            for hop, port in ports(testbed.topology).items()
        }

    def send(
        self, kind: int, schedule: Schedule, flight_s: float, also: Sequence[Step] = ()
    ) -> list[list[ProbeRecord]]:
        """Returns a record per flow and probe. `flight_s` is the longest expected delay."""
        self.batch += 1
        steps = list(also)
        probe_of = {}
        for flow, ((source, target), offsets) in enumerate(schedule):
            for sequence, offset in enumerate(offsets):
                probe = ProbeId(self.batch, flow, sequence)
                frame = packets.build(source, target, probe, kind)
                probe_of[frame[-packets.PROBE_BYTES :]] = probe
                steps.append((offset, partial(self._senders[source].send, frame)))
        with self._meter.sending():
            play(steps)

        seen: defaultdict[ProbeId, list[Frame]] = defaultdict(list)
        deadline = time.monotonic() + 2 * flight_s + _GRACE_S
        time.sleep(flight_s)
        while True:
            time.sleep(_POLL_S)
            timed_out = time.monotonic() > deadline
            self._gather(probe_of, seen)
            records = [
                [self._record(pair, seen[ProbeId(self.batch, flow, i)]) for i in range(len(times))]
                for flow, (pair, times) in enumerate(schedule)
            ]
            # A stream is expected to lose probes, but not its last.
            awaited = (
                r for flow in records for r in (flow if kind == packets.TRACE else flow[-1:])
            )
            if timed_out or all(record.arrivals_ns for record in awaited):
                return records

    def take_conditions(self) -> Conditions:
        """What may have spoiled the probing since the last call."""
        conditions = Conditions(
            capture_drops=sum(capture.take_drops() for capture in self._captures),
            late_probes=self._stragglers,
            cpu_busy=self._meter.cpu_busy(),
            clock_step_ms=self._meter.clock_step_ms(),
        )
        self._stragglers, self._meter = 0, ConditionMeter()
        return conditions

    def _gather(self, probe_of: dict[bytes, ProbeId], seen: dict[ProbeId, list[Frame]]) -> None:
        for capture in self._captures:
            for frame in capture.drain():
                if probe := probe_of.get(frame.data[-packets.PROBE_BYTES :]):
                    seen[probe].append(frame)
                else:
                    self._stragglers += 1
                if self._keep_frames:
                    self.frames.append(frame)

    def _record(self, pair: Pair, frames: list[Frame]) -> ProbeRecord:
        sent_ns, arrivals_ns, hops = None, [], []
        for frame in sorted(frames):
            if hop := self._hop_into.get(frame.interface):
                hops.append(hop)
            elif frame.outgoing:
                sent_ns = frame.time_ns
            elif self._host_at.get(frame.interface) == pair.target:
                arrivals_ns.append(frame.time_ns)
        return ProbeRecord(sent_ns, tuple(arrivals_ns), tuple(hops))
