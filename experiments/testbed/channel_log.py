"""What the control channel has carried, as the testbed's own process knows it."""

from collections import Counter, deque

from swaplab.controller.rules.wiring import layout_of, real_ports
from swaplab.topologies.model import Hop, Topology

from ..analysis.control import RULES, Kind, Messages
from .ring import Ring

_MOST_KEPT = 1_000_000  # for a caller that may never ask


class ChannelLog:
    """The counts and the times are as of the last `update`, which is quick."""

    def __init__(self, topology: Topology) -> None:
        self.ring = Ring()
        self.counts: Counter[int] = Counter()
        self.last_ns: Counter[int] = Counter()
        """When each kind of message was last seen, or 0."""
        self.joined: set[int] = set()
        """The datapath ids of the switches that have met the controller."""
        self.discovered_ns: dict[Hop, int] = {}
        """When a frame that crossed each hop last told the controller of its link."""
        ids = layout_of(topology).datapath_ids
        self._hop_into = {
            (ids[h.tail], port): h.reverse() for h, port in real_ports(topology).items()
        }
        self._messages: deque[Messages] = deque(maxlen=_MOST_KEPT)

    def update(self) -> None:
        """Take in what has passed since the last call."""
        for time_ns, kind, times, switch, port in self.ring.take():
            self.counts[kind] += times
            self.last_ns[kind] = time_ns
            self._messages.append(Messages(time_ns, kind, times))
            if kind == Kind.JOINED:
                self.joined.add(switch)
            elif kind == Kind.DISCOVERY and (hop := self._hop_into.get((switch, port))):
                self.discovered_ns[hop] = time_ns

    @property
    def last_rule_ns(self) -> int:
        """When the controller last changed a flow, a group or a port, or 0."""
        return max(self.last_ns[kind] for kind in RULES)

    def take(self) -> list[Messages]:
        """Return the messages since the last call."""
        self.update()
        messages = list(self._messages)
        self._messages.clear()
        return messages
