"""This module walks very many packets to one destination at once, each under its own dead links.

The walker's steps are cut into decisions, each of which asks whether one link is alive. A decision
is worked out when the first packet comes to it, and all packets then advance as arrays. `fates.py`
is faster where every failure is a single one, but finds no lengths.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from swaplab.topologies.model import Topology

from ..algorithms.compiled import Floats, Ints, Mask
from ..planning.failures import INTACT
from .model import TTL
from .walker import Fate, Packet, Walker
from .wiring import HOST_PORT

FATES = Fate.DELIVERED, Fate.DROPPED, Fate.LOOPED
DELIVERED, DROPPED, LOOPED = range(len(FATES))
_UNKNOWN = -1

Bits = NDArray[np.uint8]
_Decision = tuple[Packet, frozenset[int], frozenset[int]]
"""A decision is a packet at a switch that has found some links dead, and some alive."""


class Walks(NamedTuple):
    """These arrays tell how each of some packets has fared."""

    fate: Ints
    """This is a position in `FATES`."""
    length: Floats
    """This is the weight of the path, for a packet that arrived."""
    met: Bits
    """This joins the bits of the dead links that the packet came upon."""


class BatchWalker:
    """A batch walker holds the decisions that packets to one destination have come to so far."""

    def __init__(self, topology: Topology, walker: Walker, destination: int) -> None:
        self._topology, self._walker, self._destination = topology, walker, destination
        self._decisions: list[_Decision | Fate] = list(FATES)
        self._numbers = {fate: number for number, fate in enumerate(self._decisions)}
        # By decision: the link that it asks about, and then what follows if that is dead or alive.
        self._link = np.zeros(len(FATES), np.int64)
        self._next = np.zeros((len(FATES), 2), np.int64)
        self._weight = np.zeros((len(FATES), 2))
        self._decrements = np.zeros((len(FATES), 2), np.int64)
        packets = (Packet(node, HOST_PORT, destination, ()) for node in range(len(topology.nodes)))
        self._starts = np.array([self._number((packet, INTACT, INTACT)) for packet in packets])

    def walk(self, dead: Bits, sets: Ints, sources: Ints, asked: Mask | None = None) -> Walks:
        """Walk a packet from each source, under the dead links of the set that stands beside it.

        `dead` has a row for each set, with a bit set for each dead link, and a last column of 0.
        `asked` is filled in by link and packet, with whether the packet's way depended on the link.
        """
        count, flat = len(sources), dead.ravel()
        walks = Walks(np.zeros(count, np.int64), np.zeros(count), np.zeros(count, np.uint8))
        decrements = np.zeros(count, np.int64)
        packets, row, at = np.arange(count), sets * dead.shape[1], self._starts[sources]
        earlier, steps = at, 0
        while len(packets):
            link = self._links_of(at)
            if asked is not None:
                asked[link, packets] = True
            bit = flat[row + link]
            branch = 2 * at + (bit == 0)
            walks.met[packets] |= bit
            walks.length[packets] += self._weight.ravel()[branch]
            decrements[packets] += self._decrements.ravel()[branch]
            at = self._next.ravel()[branch]
            # A loop comes back to the decision that was noted at a power of two (Brent, 1980).
            at[at == earlier] = LOOPED
            walks.fate[packets] = at
            goes_on, steps = np.flatnonzero(at >= len(FATES)), steps + 1
            earlier = (earlier if steps & (steps - 1) else at)[goes_on]
            packets, row, at = packets[goes_on], row[goes_on], at[goes_on]
        # Whether the TTL ends before a loop closes is for the walker to say.
        for packet in np.flatnonzero(decrements >= TTL).tolist():
            links = frozenset(np.flatnonzero(dead[sets[packet]]).tolist())
            fate = self._walker.walk(int(sources[packet]), self._destination, links).fate
            walks.fate[packet] = FATES.index(fate)
        return walks

    def _links_of(self, at: Ints) -> Ints:
        """Return the links that these decisions ask about, and work out those that are new."""
        if (missing := len(self._decisions) - len(self._link)) > 0:
            self._link = np.append(self._link, np.full(missing + len(self._link), _UNKNOWN))
            shape = len(self._link), 2
            self._next, self._weight = np.resize(self._next, shape), np.resize(self._weight, shape)
            self._decrements = np.resize(self._decrements, shape)
        for number in np.unique(at[self._link[at] == _UNKNOWN]).tolist():
            self._decide(number)
        return self._link[at]

    def _decide(self, number: int) -> None:
        decision = self._decisions[number]
        assert not isinstance(decision, Fate)
        packet, dead, alive = decision
        outcome, hop, consulted, decrements_ttl = self._walker.step(packet, dead)
        link, *others = [
            link for link in dict.fromkeys(consulted) if link not in dead and link not in alive
        ] or [len(self._topology.links)]
        onward: _Decision | Fate = packet, dead, alive | {link}
        weight = 0.0
        if not others:
            onward = outcome if isinstance(outcome, Fate) else (outcome, INTACT, INTACT)
            weight = self._topology.links[hop.link].weight if hop else 0.0
        self._link[number] = link
        self._next[number] = self._number((packet, dead | {link}, alive)), self._number(onward)
        self._weight[number] = 0.0, weight
        self._decrements[number] = 0, decrements_ttl and not others

    def _number(self, decision: _Decision | Fate) -> int:
        if decision not in self._numbers:
            self._numbers[decision] = len(self._decisions)
            self._decisions.append(decision)
        return self._numbers[decision]
