"""The sums of `verify` for each set of failures, over all pairs, and some cases that were lost."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..algorithms.compiled import Floats, Ints
from ..algorithms.trees.ratios import ratios
from ..planning.batches import Batch
from ..planning.distances import Distances
from ..planning.outcomes import Outcome, Outcomes

PROBLEMS_SHOWN = 10


class Case(NamedTuple):
    """A failure, by its position among all, and a pair."""

    failure: int
    destination: int
    source: int


class SetCounts:
    """Arrays with an entry for each set, to which one destination's outcomes are added at a time.

    Of the `sums`, `connected` counts the cases that are not cut off, `touched` those of them that
    met a dead link or had no route, and `stretched` the delivered ones whose stretch is finite.
    """

    def __init__(self, sets: int) -> None:
        self.sums: defaultdict[str, Floats] = defaultdict(lambda: np.zeros(sets))
        self.worst_stretch = np.zeros(sets)
        self.first: list[list[Case]] = [[], [], []]
        """The first cases of each kind of loss, among the pairs that arrive while intact."""
        self.least: dict[tuple[int, str], tuple[bool, int, Case]] = {}
        """For each destination and kind, whether it is cut off, and the fewest dead links met."""

    def add(
        self, batch: Batch, distances: Distances, intact: Outcomes, table: Outcomes, met: Ints
    ) -> None:
        """Count in the outcomes for one destination. `intact` has a row for each node."""
        longer, nodes = distances.changed_by(batch), len(distances.intact)
        shortest = distances.under(batch, table.rows)
        receives, has_path = ~batch.kills(distances.destination), np.isfinite(shortest)
        loops = table.outcome == Outcome.LOOPED
        self.sums["connected"][batch.place] += np.isfinite(distances.intact).sum() - 1
        self.sums["connected"][batch.place] -= _count(batch, longer[0][np.isinf(longer.distance)])
        senders = nodes - 1 - _count(batch, batch.dead_nodes[0])
        self.sums["cases"][batch.place] += senders * receives
        self.sums["touched"][batch.place] += _count(batch, table.failure[has_path])
        to_the_dead = loops & ~receives[table.failure]
        dropped = has_path & (table.outcome == Outcome.DROPPED)
        self.sums["loops_to_the_dead"][batch.place] += _count(batch, table.failure[to_the_dead])

        def case(row: int) -> Case:
            failure = batch.place.start + table.failure.item(row)
            return Case(failure, distances.destination, table.source.item(row))

        kinds = {
            "dropped": dropped,
            "looped": has_path & loops,
            "loops_without_path": ~has_path & loops,
        }
        for kind, is_lost in kinds.items():
            if len(rows := np.flatnonzero(is_lost)):
                self.sums[kind][batch.place] += _count(batch, table.failure[rows])
                least = rows[met[rows].argmin()]
                found = not has_path[least], met.item(least), case(least)
                key = distances.destination, kind
                self.least[key] = min(found, self.least.get(key, found))
        is_routed = np.isfinite(intact.length)[table.source]
        for cases, is_lost in zip(
            self.first, (dropped, loops & ~to_the_dead, to_the_dead), strict=True
        ):
            cases += map(case, np.flatnonzero(is_lost & is_routed)[: PROBLEMS_SHOWN - len(cases)])

        # A pair that keeps its path has another stretch too if its shortest path is gone.
        kept = ~batch.has(longer[:2], table.rows)
        length = np.append(table.length, intact.length[longer.node[kept]])
        self._add_stretches(
            batch,
            np.append(table.failure, longer.failure[kept]),
            np.append(table.source, longer.node[kept]),
            _finite(ratios(length, np.append(shortest, longer.distance[kept]))),
            _finite(ratios(intact.length, distances.intact)),
        )

    def _add_stretches(
        self, batch: Batch, failure: Ints, source: Ints, stretch: Floats, usual: Floats
    ) -> None:
        """Count in these cases' stretches, and the `usual` one of every other source."""
        for name, new, old in (("stretch", stretch, usual), ("stretched", stretch > 0, usual > 0)):
            change = np.bincount(failure, new - old.astype(float)[source], batch.size)
            self.sums[name][batch.place] += old.sum() + change
        # The worst of the others is at the first gap in a failure's ranks.
        order = np.argsort(-usual)
        owner, rank = np.divmod(np.sort(failure * len(usual) + order.argsort()[source]), len(usual))
        counts = _count(batch, owner)
        before_gap = rank == np.arange(len(rank)) - (counts.cumsum() - counts)[owner]
        worst = self.worst_stretch[batch.place]
        np.maximum(worst, np.append(usual[order], 0)[_count(batch, owner[before_gap])], out=worst)
        np.maximum.at(worst, failure, stretch)


def _count(batch: Batch, failures: Ints) -> Ints:
    return np.bincount(failures, minlength=batch.size)


def _finite(stretches: Floats) -> Floats:
    """Return the stretches, with 0 for those that do not count."""
    return np.where(np.isinf(stretches), 0, stretches)
