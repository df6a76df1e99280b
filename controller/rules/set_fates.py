"""This module counts what becomes of every pair's packets under each of many sets of failures."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..algorithms.compiled import Floats, Ints, Mask
from ..algorithms.trees.ratios import ratios
from ..planning.failures import FailureSet
from ..planning.plan import Plan
from ..planning.progress import Progress, no_progress
from ..planning.surviving_distances import SurvivingDistances
from .batch_walker import DELIVERED, DROPPED, LOOPED, BatchWalker, Bits
from .walker import Walker

COUNTS = (
    *("delivered", "cut_off", "dropped", "looped", "loops_without_path"),
    *("touched", "repaired", "stretched"),
)
"""`touched` counts the connected pairs that met a dead link or had no route, and `repaired` those
of them that arrived. `stretched` counts the delivered pairs whose stretch is finite."""

_ENTRIES_AT_ONCE = 2**20  # sets times nodes or links
_BITS_SET = np.array([byte.bit_count() for byte in range(256)])


class Lost(NamedTuple):
    """This is a case whose packets do not arrive. The least has met the fewest dead links."""

    is_cut_off: bool
    met: int
    failure: int
    """This is the position of the set."""
    destination: int
    source: int


@dataclass
class SetFates:
    """These arrays have an entry for each set, summed over all pairs."""

    counts: dict[str, Ints]
    stretch_sum: Floats
    stretch_max: Floats
    examples: list[Lost] = field(default_factory=list)
    """For each destination and way of being lost, these have the least case."""


class _Batch(NamedTuple):
    """A batch is some of the sets, as arrays."""

    sets: slice
    rows: Ints
    links: Ints
    """These are the links of one set after the other, and `rows` has the set of each."""
    starts: Ints
    dead_nodes: tuple[Ints, Ints]

    def dead_links(self, links: int) -> Bits:
        """Return by set and link a bit if the link is dead. Eight links of a set have their own."""
        dead = np.zeros((len(self.starts), links + 1), np.uint8)
        dead[self.rows, self.links] = 1 << (np.arange(len(self.rows)) - self.starts[self.rows]) % 8
        dead[:, links] = 0
        return dead

    def hit(self, users: Mask) -> Mask:
        """Return, by set and node, whether the node is among the users of a dead link."""
        packed = np.bitwise_or.reduceat(np.packbits(users, axis=1)[self.links], self.starts)
        return np.unpackbits(packed, axis=1, count=users.shape[1]).view(np.bool_)


def set_fates(
    plan: Plan, walker: Walker, sets: Sequence[FailureSet], progress: Progress = no_progress
) -> SetFates:
    """Return the counts for the plan's destinations. Only packets that a set touches are walked."""
    counts = {name: np.zeros(len(sets), np.int64) for name in COUNTS}
    found = SetFates(counts, np.zeros(len(sets)), np.zeros(len(sets)))
    batches = list(_batches(plan, sets))
    for done, destination in enumerate(plan.destinations):
        traffic = _Traffic(plan, walker, destination)
        for more, batch in enumerate(batches):
            total = len(plan.destinations) * len(batches)
            progress("Walking the rules", done * len(batches) + more, total)
            traffic.count(batch, found)
    return found


def _batches(plan: Plan, sets: Sequence[FailureSet]) -> Iterator[_Batch]:
    step = max(1, _ENTRIES_AT_ONCE // max(plan.network.nodes, plan.network.links))
    for first in range(0, len(sets), step):
        own = sets[first : first + step]
        # A node without links is a set too, and gets the column that stands for no link.
        links = [sorted(one.dead_links(plan.topology)) or [plan.network.links] for one in own]
        sizes = np.array(list(map(len, links)))
        nodes = [(row, node) for row, one in enumerate(own) for node in one.dead_nodes]
        rows, columns = np.array(nodes, np.int64).reshape(-1, 2).T
        yield _Batch(
            slice(first, first + len(own)),
            np.arange(len(own)).repeat(sizes),
            np.array([link for some in links for link in some]),
            sizes.cumsum() - sizes,
            (rows, columns),
        )


class _Traffic:
    """Traffic is the packets of all sources to one destination."""

    def __init__(self, plan: Plan, walker: Walker, destination: int) -> None:
        self._destination, self._links = destination, plan.network.links
        self._walker = BatchWalker(plan.topology, walker, destination)
        self._distances = SurvivingDistances(plan, destination)
        self._users = np.zeros_like(self._distances.users)
        sources, nothing = np.arange(plan.network.nodes), np.zeros((1, self._links + 1), np.uint8)
        self._intact = self._walker.walk(nothing, np.zeros_like(sources), sources, self._users)
        self._users[self._links] = False

    def count(self, batch: _Batch, found: SetFates) -> None:
        """Add what becomes of the packets under these sets."""
        dead, touched = batch.dead_links(self._links), batch.hit(self._users)
        shortest = self._distances.without(dead > 0, batch.hit(self._distances.users))
        fate, length, met = (np.tile(column, (len(dead), 1)) for column in self._intact)
        sets, sources = touched.nonzero()
        fate[touched], length[touched], met[touched] = self._walker.walk(dead, sets, sources)

        sends = np.ones_like(touched)
        sends[batch.dead_nodes] = False
        receives = sends[:, [self._destination]]
        sends[:, self._destination] = False
        connected, arrives, loops = sends & np.isfinite(shortest), fate == DELIVERED, fate == LOOPED
        stretch = ratios(np.asarray(length, np.float64), shortest)
        cases = {
            "delivered": connected & arrives,
            "cut_off": sends & receives & ~connected,
            "dropped": connected & (fate == DROPPED),
            "looped": connected & loops,
            "loops_without_path": sends & ~connected & loops,
            "touched": connected & (touched | ~arrives),
            "repaired": connected & touched & arrives,
            "stretched": connected & arrives & np.isfinite(stretch),
        }
        for name, chosen in cases.items():
            found.counts[name][batch.sets] += np.count_nonzero(chosen, axis=1)
        stretch[~cases["stretched"]] = 0.0
        found.stretch_sum[batch.sets] += stretch.sum(axis=1)
        worst = found.stretch_max[batch.sets]
        np.maximum(worst, stretch.max(axis=1), out=worst)
        for name in ("dropped", "looped", "loops_without_path"):
            sets, sources = cases[name].nonzero()
            if len(sets):
                sizes = _BITS_SET[met[sets, sources]]
                at = sizes.argmin()
                case = int(sizes[at]), batch.sets.start + int(sets[at]), self._destination
                found.examples.append(Lost(name == "loops_without_path", *case, int(sources[at])))
