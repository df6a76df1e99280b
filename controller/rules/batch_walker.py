"""The fast walker: all packets to one destination, under many failures at once.

The plain walker's steps are cut into decisions, each of which asks whether one link is alive. A
decision is worked out once, and all packets then advance as arrays. Packets that meet a failure at
the same decision go on alike, so only one of them is walked.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from swaplab.topologies.model import Topology

from ..algorithms.compiled import Floats, Ints, Mask
from ..algorithms.trees.graph import ranges
from ..planning.batches import Batch
from ..planning.failures import INTACT
from ..planning.outcomes import Outcome, Outcomes
from .model import TTL
from .walker import Packet, Walker
from .wiring import HOST_PORT

_UNKNOWN = -1
_MOST_ROUNDS = 7
_BITS_SET = np.array([byte.bit_count() for byte in range(256)])

_State = tuple[Packet, frozenset[int]]
_Bits = NDArray[np.uint8]


class _Walked(NamedTuple):
    """What became of some packets."""

    outcome: Ints
    length: Floats
    met: _Bits
    """The bits of the dead links that each came upon."""


class BatchWalker:
    """The decisions that packets to one destination have come to so far."""

    def __init__(self, topology: Topology, walker: Walker, destination: int, reach: Mask) -> None:
        """Walk the intact network, in which the nodes of `reach` have a path."""
        self._walker, self._destination = walker, destination
        self._weights, self._no_link = topology.arrays[1].tolist(), len(topology.links)
        self._numbers: dict[Packet | Outcome, int] = {outcome: outcome for outcome in Outcome}
        # By decision: its packet and the dead links found so far, the link that it asks about, and
        # what follows if that is dead and if it is alive. Only the latter has costs.
        self._states: list[_State] = [((0, 0, 0, ()), INTACT)] * len(Outcome)
        self._link = np.full(len(Outcome), self._no_link)
        self._next = np.arange(len(Outcome)).repeat(2)
        self._costs = np.zeros((len(Outcome), 2))
        sources = np.arange(len(topology.nodes))
        packets: list[_State] = [
            ((node, HOST_PORT, destination, ()), INTACT) for node in sources.tolist()
        ]
        self._starts, nothing = self._decide(packets), np.zeros_like(sources)
        trail: list[tuple[Ints, Ints, Floats]] = []
        alive = np.zeros((1, self._no_link + 1), np.uint8)
        outcome, length, _ = self._walk(alive, nothing, sources, self._starts, trail)
        length[destination] = np.inf
        self.intact = Outcomes(nothing, sources, np.ones(len(sources)), outcome, length)
        """A row for each node."""

        # A source that is lost already is walked under every failure, as if that met it at once.
        lost = (outcome == Outcome.LOOPED) | (reach & (outcome == Outcome.DROPPED))
        again = sources[lost & (sources != destination)]
        trail.insert(0, (again, self._starts[again], np.zeros(len(again))))
        self._source, self._at, self._so_far = map(np.concatenate, zip(*trail, strict=True))
        links = self._link[self._at]
        links[links == self._no_link] += 1
        links[: len(again)] = self._no_link
        self._by_link = np.argsort(links)
        self._first = np.searchsorted(links[self._by_link], np.arange(self._no_link + 2))

    def outcomes(self, batch: Batch) -> tuple[Outcomes, Ints]:
        """Return the table under these failures, and how many dead links each row's packet met."""
        failures, nodes, entries = np.arange(batch.size), len(self._starts), len(self._at)
        links = np.append(batch.dead.links, np.full(batch.size, self._no_link))
        sizes = np.diff(self._first)[links]
        failure = np.append(failures.repeat(np.diff(batch.dead.first)), failures).repeat(sizes)
        entry = self._by_link[ranges(self._first[links], sizes)]
        # A packet leaves its path at the first dead link, whose entry is the lowest.
        keys = np.sort((failure * nodes + self._source[entry]) * entries + entry)
        cases, entry = np.divmod(keys, entries)
        is_first = np.diff(cases, prepend=-1) > 0
        (failure, source), entry = np.divmod(cases[is_first], nodes), entry[is_first]
        at = self._at[entry]
        _, one, alike = np.unique(failure * len(self._link) + at, True, True)
        outcome, length, met = self._walk(batch.dead_bits, failure[one], source[one], at[one])
        length = self._so_far[entry] + length[alike]
        table = Outcomes(failure, source, np.ones(len(source)), outcome[alike], length)
        return table, _BITS_SET[met][alike]

    def backups(self) -> int:
        """Count the routers whose own packets arrive, both with and without their first link."""
        sources = np.flatnonzero(np.isfinite(self.intact.length))
        at, failures = self._starts[sources], np.arange(len(sources))
        dead = np.zeros((len(sources), self._no_link + 1), np.uint8)
        dead[failures, self._link[at]] = 1
        walked = self._walk(dead, failures, sources, at)
        return int(np.count_nonzero(walked.outcome == Outcome.DELIVERED))

    def _walk(
        self,
        dead: _Bits,
        failures: Ints,
        sources: Ints,
        at: Ints,
        trail: list[tuple[Ints, Ints, Floats]] | None = None,
    ) -> _Walked:
        """Walk a packet from each decision, under the failure that stands beside it.

        `trail` gets the packets of each round, with their decisions and their lengths so far.
        """
        outcome, flat = np.zeros_like(at), dead.ravel()
        costs, met = np.zeros((len(at), 2)), np.zeros(len(at), np.uint8)
        packets, row, earlier, rounds = np.arange(len(at)), failures * dead.shape[1], at, 0
        while len(packets):
            # An outcome leads to itself at no cost, so packets are sorted out only now and then.
            more, bits = costs[packets], met[packets]
            for _ in range(1 + min(rounds // 4, _MOST_ROUNDS)):
                if trail is not None:
                    trail.append((packets, at, more[:, 1].copy()))
                bit = flat.take(row + self._link.take(at))
                bits, is_alive = bits | bit, bit == 0
                more += self._costs.take(at * is_alive, 0)
                at = self._following(2 * at + is_alive)
                # A loop comes back to the decision that was noted at a power of two (Brent, 1980).
                at[at == earlier] = Outcome.LOOPED
                rounds += 1
                earlier = earlier if rounds & (rounds - 1) else np.where(at < len(Outcome), -1, at)
            outcome[packets], costs[packets], met[packets] = at, more, bits
            goes_on = np.flatnonzero(at >= len(Outcome))
            packets, row = packets[goes_on], row[goes_on]
            at, earlier = at[goes_on], earlier[goes_on]
        decrements, length = costs.T
        # Whether the TTL ends before a loop closes is for the plain walker to say.
        for packet in np.flatnonzero(decrements >= TTL).tolist():
            links = frozenset(np.flatnonzero(dead[failures[packet]]).tolist())
            outcome[packet] = self._walker.walk(int(sources[packet]), self._destination, links)[0]
        length[outcome != Outcome.DELIVERED] = np.inf
        return _Walked(outcome, length, met)

    def _following(self, branches: Ints) -> Ints:
        """Return the decisions that these branches lead to, and work out those that are new."""
        following = self._next.take(branches)
        if following.min() == _UNKNOWN:
            new = np.unique(branches[following == _UNKNOWN]) // 2
            states = map(self._states.__getitem__, new.tolist())
            asked = zip(states, self._link[new].tolist(), strict=True)
            numbers = self._decide([(packet, dead | {link}) for (packet, dead), link in asked])
            self._next[2 * new] = numbers
            return self._next.take(branches)
        return following

    def _decide(self, states: list[_State]) -> Ints:
        """Return the first decision of each packet that has found these links dead.

        All that follow while no other link is dead are added too.
        """
        weights, numbers, known = self._weights, self._numbers, self._states
        firsts: list[int] = []
        rows: list[float] = []
        for packet, dead in states:
            firsts.append(len(known))
            while True:
                onward, hop, consulted, decrements = self._walker.step(packet, dead)
                if dead:
                    consulted = [link for link in consulted if link not in dead]
                for link in consulted[:-1]:
                    known.append((packet, dead))
                    rows += link, _UNKNOWN, len(known), 0, 0
                known.append((packet, dead))
                number = numbers.setdefault(onward, len(known))
                link = consulted[-1] if consulted else self._no_link
                rows += link, _UNKNOWN, number, decrements, weights[hop.link] if hop else 0
                if number < len(known) or isinstance(onward, Outcome):
                    break
                packet, dead = onward, INTACT
        added = np.array(rows, np.float64).reshape(-1, 5)
        self._link = np.append(self._link, added[:, 0].astype(np.int64))
        self._next = np.append(self._next, added[:, 1:3].astype(np.int64))
        self._costs = np.append(self._costs, added[:, 3:], axis=0)
        return np.array(firsts)
