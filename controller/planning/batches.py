"""Failures as arrays, so that all of them are applied to a destination at once."""

from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import chain, pairwise

import numpy as np
from numpy.typing import NDArray

from swaplab.topologies.model import Topology

from ..algorithms.compiled import Mask
from ..algorithms.structures.rows import Rows, look_up
from ..algorithms.trees.graph import DeadLinks
from .failures import AnyFailure

_ENTRIES = 2**22  # of a batch's failures times the network's nodes or links


class Batch:
    """Some failures, each of which happens by itself. A single failure is a set of one."""

    def __init__(self, topology: Topology, failures: Sequence[AnyFailure], start: int = 0) -> None:
        self.failures, self.size = failures, len(failures)
        self._nodes, self._links = len(topology.nodes), len(topology.links)
        self.place = slice(start, start + self.size)
        """Where these failures stand among all."""
        links = [sorted(failure.dead_links(topology)) for failure in failures]
        first = np.cumsum([0, *map(len, links)])
        self.dead = DeadLinks(first, np.fromiter(chain.from_iterable(links), np.int64))
        members = [(row, *one) for row, failure in enumerate(failures) for one in failure.members]
        nodes = [(row, node) for row, kind, node in members if kind == "node"]
        rows, columns = np.array(nodes, np.int64).reshape(-1, 2).T.copy()
        self.dead_nodes: Rows = rows, columns

    @cached_property
    def dead_links(self) -> list[frozenset[int]]:
        """The links that each failure takes down."""
        links = self.dead.links.tolist()
        return [frozenset(links[start:end]) for start, end in pairwise(self.dead.first.tolist())]

    @property
    def dead_bits(self) -> NDArray[np.uint8]:
        """By failure and link, a bit if the link is dead, and a last column that stands for none.

        Eight links of a failure each have a bit of their own.
        """
        return _dead_bits(self, self._links)

    def has(self, wanted: Rows, among: Rows) -> Mask:
        """Return whether each wanted row is `among` others."""
        return look_up(wanted, among, np.ones(len(among[0])), np.zeros(self._nodes)) > 0

    def kills(self, node: int) -> Mask:
        """Return, by failure, whether it takes this node down."""
        failures, nodes = self.dead_nodes
        return np.bincount(failures[nodes == node], minlength=self.size) > 0


@lru_cache(1)  # those of all batches may not fit in memory
def _dead_bits(batch: Batch, links: int) -> NDArray[np.uint8]:
    first, dead = batch.dead
    bits, rows = np.zeros((batch.size, links + 1), np.uint8), np.arange(batch.size)
    rows = rows.repeat(np.diff(first))
    bits[rows, dead] = 1 << (np.arange(len(dead)) - first[rows]) % 8
    return bits


def batches(
    topology: Topology, failures: Sequence[AnyFailure], most: int = _ENTRIES, start: int = 0
) -> Iterator[Batch]:
    """Yield these failures in batches that fit in memory, each of at `most` so many."""
    step = max(1, min(most, _ENTRIES // max(len(topology.nodes), len(topology.links))))
    for first in range(0, len(failures), step):
        yield Batch(topology, failures[first : first + step], start + first)
