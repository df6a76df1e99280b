"""This module steers detours by labels that all destinations share."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from swaplab.topologies.model import Hop

from ..planning.routes import Routes
from .builder import Numbering, Priority
from .model import Match, Output, SetStage, Stage
from .switching import LABELS, Mark, SwitchingBuilder, marking


class Detour(NamedTuple):
    """A detour is the part of a repair's path on which a label steers the packet."""

    first: Mark
    steered: int
    """It has this many hops. The rest of the path follows the routes."""
    last: Mark
    """The packet has this mark when it comes to the last of them."""


@dataclass
class _Tunnel:
    """A tunnel is the detours that share a label: they end alike, and never part once met."""

    label: int
    last_hop: Hop
    release_as: Stage
    next_hop: dict[int, Hop] = field(default_factory=dict)
    """This is the next hop at each switch that receives the label."""
    arrivals: set[Hop] = field(default_factory=set)
    """These are the hops on which packets reach those switches."""


class TunnelBuilder(SwitchingBuilder):
    """A builder that also collects detours, and at last adds the rules of their tunnels."""

    def __init__(self, nodes: int, port: Mapping[Hop, int], numbering: Numbering) -> None:
        super().__init__(nodes, port, numbering)
        self._tunnels: list[_Tunnel] = []
        self._ending: defaultdict[tuple[Hop, Stage], list[_Tunnel]] = defaultdict(list)

    def detour(self, routes: Routes, path: list[Hop], release_as: Stage) -> Detour:
        """Steer a packet along `path` by label, until ordinary routing would do the same."""
        length = len(path)
        while path[length - 1] == routes.tree.up[path[length - 1].tail]:
            length -= 1
        self.drop_second_label(path[0].head)
        if label := self._label_for(path[:length], release_as):
            mark = Mark(label, Stage.DETOUR if length > 1 else release_as)
            return Detour(mark, length, mark)
        marks = [Mark(LABELS[0], release_as)]
        for position in reversed(range(1, length)):
            onward = [marking(path[position], marks[-1])]
            marks.append(self.switch(routes.destination, path[position - 1], onward))
        return Detour(marks[-1], length, marks[:2][-1])

    def _label_for(self, detour: list[Hop], release_as: Stage) -> int | None:
        """Return a detour's label, shared wherever that changes no path, if one is left."""
        steered = detour[1:]  # the group at the point of failure picks the first hop
        same_end = self._ending[detour[-1], release_as]
        for tunnel in same_end:
            if not steered or all(tunnel.next_hop.get(hop.tail, hop) == hop for hop in steered):
                break
        else:
            if len(self._tunnels) == len(LABELS):
                return None
            tunnel = _Tunnel(LABELS[len(self._tunnels)], detour[-1], release_as)
            same_end.append(tunnel)
            self._tunnels.append(tunnel)
        if steered:
            tunnel.next_hop.update((hop.tail, hop) for hop in steered)
            tunnel.arrivals.update(detour[:-1])
        return tunnel.label

    def add_tunnels(self) -> None:
        """Add a rule per label and switch, except where a port's default serves several labels.

        Without the defaults, a ring would need three times the rules of no protection.
        """
        passing: defaultdict[Hop, Counter[Hop]] = defaultdict(Counter)
        for tunnel in self._tunnels:
            for arrival in tunnel.arrivals:
                if (hop := tunnel.next_hop[arrival.head]) != tunnel.last_hop:
                    passing[arrival][hop] += 1
        default = {}
        for arrival, onward in sorted(passing.items()):
            ((hop, labels),) = onward.most_common(1)
            if labels > 1:
                default[arrival] = hop
                match = Match(in_port=self.port[arrival.reverse()], stage=Stage.DETOUR)
                self.add(hop.tail, Priority.DETOUR_DEFAULT, match, Output(self.port[hop]))

        for tunnel in self._tunnels:
            match = Match(label=tunnel.label, stage=Stage.DETOUR)
            for arrival in sorted(tunnel.arrivals):
                hop = tunnel.next_hop[arrival.head]
                output = Output(self.port[hop])
                if hop == tunnel.last_hop:
                    self.add(hop.tail, Priority.DETOUR, match, SetStage(tunnel.release_as), output)
                elif default.get(arrival) != hop:
                    self.add(hop.tail, Priority.DETOUR, match, output)
