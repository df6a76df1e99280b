"""This module starts and stops background traffic, and follows its packets through the switches."""

import math
import struct
from collections import defaultdict
from collections.abc import Iterator

from ..analysis.background import Journey, Leg
from ..spec.settings import FRAME_BYTES
from ..spec.timeline import Pair
from ..testbed.child import Child
from ..testbed.testbed import Testbed
from ..testbed.wires import TRAFFIC
from .capture import Capture, close_all, drain_all
from .traffic_sender import SendOrder, Sent

_TIMEOUT_S = 60
_IDENTITY = struct.Struct("!IHHI4x")  # a `ProbeId` whose flow is the pair
_HOST = -1


class Background:
    """The background traffic has a sender for all hosts, and a capture on every switch's ports."""

    def __init__(self, testbed: Testbed) -> None:
        hosts = {
            h: testbed.interface_of(h) for h in testbed.hosts if testbed.host_at(h.switch) == h
        }
        function = "swaplab.experiments.probes.traffic_sender:send_traffic"
        self._sender = Child("traffic sender", function, hosts, testbed.fabric.gateway_mac)
        self._seed, self._batch = testbed.settings.seed, 0
        self._captures = [Capture(s.pid, [TRAFFIC], outgoing=True) for s in testbed.net.switches]
        self._arc_from = {
            testbed.outlets[hop]: arc for arc, hop in enumerate(testbed.topology.arcs)
        }
        self._seen: defaultdict[tuple[int, ...], list[tuple[int, bool, int]]] = defaultdict(list)
        self._sender.receive(_TIMEOUT_S)

    def start(self, packets_per_s: dict[Pair, float], slack_s: float = math.inf) -> None:
        """Forget the earlier packets, and start sending at these rates. See `SendOrder`."""
        self._batch += 1
        self._seen.clear()
        self._sender.send(SendOrder(self._batch, packets_per_s, self._seed, slack_s))
        self._sender.receive(_TIMEOUT_S)

    def stop(self) -> Sent:
        """Stop sending, and return how well the sender has kept to its schedule."""
        self._sender.send(None)
        sent: Sent = self._sender.receive(_TIMEOUT_S)
        return sent

    def gather(self) -> int:
        """Take in what the captures hold, and return the number of sightings."""
        self._sender.check_alive()
        count = 0
        for time_ns, interface, outgoing, data in drain_all(self._captures):
            batch, *packet = _IDENTITY.unpack(data[-_IDENTITY.size :])
            # A router's ICMP error quotes a part of a packet.
            if batch == self._batch and len(data) >= FRAME_BYTES:
                arc = self._arc_from.get(interface, _HOST)
                self._seen[tuple(packet)].append((time_ns, outgoing, arc))
                count += 1
        return count

    def forget(self, before_ns: int) -> None:
        """Forget the packets that were last seen before this time."""
        for packet in [p for p, sightings in self._seen.items() if sightings[-1][0] < before_ns]:
            del self._seen[packet]

    def journeys(self) -> Iterator[Journey]:
        """Yield the way of each packet so far."""
        for (source, target, _), sightings in self._seen.items():
            sightings.sort()
            legs: list[Leg] = []
            delivered_ns = None
            for time_ns, outgoing, arc in sightings:
                if arc == _HOST:
                    delivered_ns = time_ns if outgoing else None
                elif outgoing:
                    legs.append(Leg(arc, time_ns, None))
                elif legs and legs[-1].arc == arc ^ 1:
                    legs[-1] = Leg(arc ^ 1, legs[-1].left_ns, time_ns)
            yield Journey(Pair(source, target), sightings[0][0], legs, delivered_ns)

    def take_drops(self) -> int:
        """Return how many frames the captures have had no room for since the last call."""
        return sum(capture.take_drops() for capture in self._captures)

    def close(self) -> None:
        """Close the captures, which is much quicker than leaving that to the exit."""
        close_all(self._captures)
