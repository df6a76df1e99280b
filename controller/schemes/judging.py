"""How the outcomes of walking a scheme's rules become a verdict."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import zip_longest

import numpy as np

from ..algorithms.compiled import Floats
from ..planning.batches import batches
from ..planning.distances import Distances
from ..planning.failure_sets import ChosenSets
from ..planning.failures import INTACT, AnyFailure, Failure
from ..planning.outcomes import Outcome
from ..planning.plan import Plan
from ..planning.progress import Progress, no_progress
from ..rules.batch_walker import BatchWalker
from ..rules.cost import unprotected_flows
from ..rules.model import Rules, count_flows, count_groups, label_depth
from ..rules.walker import Walker
from .fabrics import Promise
from .set_counts import PROBLEMS_SHOWN, Case, SetCounts
from .verdict import (
    Counterexample,
    CountTally,
    GroupTally,
    PromiseEntry,
    SetVerdict,
    Tally,
    Verdict,
    share_of,
)

_Z_95 = 1.959964
_NO_FAILURE = -1


class Judge:
    """A judge walks some rules for a plan's destinations, under each of the chosen failures."""

    def __init__(self, plan: Plan, rules: Rules, chosen: ChosenSets, promise: Promise) -> None:
        self._plan, self._rules, self._chosen, self._promise = plan, rules, chosen, promise
        self._topology = plan.topology
        self._failures: Sequence[AnyFailure] = chosen.sets if chosen.of_sets else chosen.failures
        self._walker = Walker(plan.topology, rules)
        self._counts = SetCounts(len(self._failures))
        self._unrouted: dict[Outcome, list[Case]] = {Outcome.DROPPED: [], Outcome.LOOPED: []}

    def verdict(self, progress: Progress = no_progress) -> Verdict:
        """Return the verdict, which is a `SetVerdict` if the failures were chosen as sets."""
        topology, sums = self._topology, self._counts.sums
        router_coverage = self._walk(progress)
        sizes = [len(failure.dead_links(topology)) for failure in self._failures]
        of_size = defaultdict(list)
        for position, size in enumerate(sizes):
            of_size[size].append(position)
        sampled = self._chosen.sampled_from
        whole = sampled.get(None) or (sampled.get(sizes[0]) if len(of_size) == 1 else None)
        least = sorted(self._counts.least.values())[:PROBLEMS_SHOWN]
        defeats = (self._shrunk(case) for is_cut_off, _, case in least if not is_cut_off)
        kinds = [*self._unrouted.values(), *self._counts.first]
        if self._chosen.of_sets:
            shown = _some_of_each(kinds[: len(self._unrouted)]) + [case for *_, case in least]
        else:
            shown = _some_of_each(kinds)
        touched = sums["touched"].sum()
        return (SetVerdict if self._chosen.of_sets else Verdict)(
            **self._tally(range(len(sizes)), whole),
            flows=count_flows(self._rules),
            groups=count_groups(self._rules),
            unprotected_flows=unprotected_flows(self._plan),
            label_depth=label_depth(self._rules),
            coverage=share_of(touched - sums["dropped"].sum() - sums["looped"].sum(), touched, 4),
            problems=tuple(map(self._describe, shown[:PROBLEMS_SHOWN])),
            router_coverage=router_coverage,
            by_count=[
                CountTally(failures=size, **self._tally(own, sampled.get(size, sampled.get(None))))
                for size, own in sorted(of_size.items())
            ],
            by_group=[
                GroupTally(name=one.label, failed=one.member_names(topology), **self._tally([at]))
                for at, one in enumerate(self._chosen.sets)
                if one.label is not None
            ],
            smallest_defeat=min(defeats, key=lambda defeat: len(defeat["failed"]), default=None),
            promise=self._kept(sizes),
        )

    def _walk(self, progress: Progress) -> float | None:
        """Fill in the counts, and return the share of the routes that have a backup."""
        plan, parts = self._plan, list(batches(self._topology, self._failures))
        backups = routes = 0
        for done, destination in enumerate(plan.destinations):
            distances = Distances(plan.network, destination)
            is_router = plan.routing[destination] >= 0
            walker = BatchWalker(plan.topology, self._walker, destination, is_router)
            for more, batch in enumerate(parts):
                total = len(plan.destinations) * len(parts)
                progress("Walking the rules", done * len(parts) + more, total)
                self._counts.add(batch, distances, walker.intact, *walker.outcomes(batch))
            backups, routes = backups + walker.backups(), routes + int(is_router.sum())
            for outcome, cases in self._unrouted.items():
                sources = np.flatnonzero(is_router & (walker.intact.outcome == outcome)).tolist()
                room = PROBLEMS_SHOWN - len(cases)
                cases += (Case(_NO_FAILURE, destination, source) for source in sources[:room])
        return share_of(backups, routes, 4)

    def _tally(self, positions: Sequence[int], population: float | None = None) -> Tally:
        """Return the sums over these sets. `population` counts the sets that they sample."""
        own, arrays = np.array(positions, np.int64), self._counts.sums
        sums = defaultdict(int, {name: int(values[own].sum()) for name, values in arrays.items()})
        connected, known = arrays["connected"][own], sums["stretched"]
        delivered = connected - arrays["dropped"][own] - arrays["looped"][own]
        tally = Tally(
            sets=len(own),
            cases=sums["cases"],
            delivered=int(delivered.sum()),
            cut_off=sums["cases"] - sums["connected"],
            dropped=sums["dropped"],
            looped=sums["looped"],
            loops_without_path=sums["loops_without_path"],
            delivery=share_of(delivered.sum(), sums["connected"], 6),
            delivery_ci95=confidence_interval(delivered, connected, population)
            if population
            else None,
            mean_stretch=round(float(arrays["stretch"][own].sum()) / known, 6) if known else None,
            worst_stretch=round(float(self._counts.worst_stretch[own].max()), 6) if known else None,
        )
        if not self._chosen.of_sets:  # under a single failure, every loop is a fault
            tally["looped"] += tally["loops_without_path"]
            tally["cut_off"] -= sums["loops_without_path"] - sums["loops_to_the_dead"]
            tally["cases"] += sums["loops_to_the_dead"]
        return tally

    def _kept(self, sizes: list[int]) -> PromiseEntry:
        """Return the promise, with the cases that it covers and those that break it."""
        (links, node, never_loops), sums = self._promise, self._counts.sums
        is_covered = np.array(
            [
                size <= links or (node and len(one.members) == len(one.dead_nodes) == 1)
                for one, size in zip(self._chosen.sets, sizes, strict=True)
            ],
            np.bool_,
        )
        broken = sums["dropped"] * is_covered + sums["looped"] * (is_covered | never_loops)
        broken += sums["loops_without_path"] * never_loops
        return PromiseEntry(
            link_failures=links,
            node_failure=node,
            never_loops=never_loops,
            cases=int((sums["cases"] if never_loops else sums["connected"] * is_covered).sum()),
            broken_by=int(broken.sum()),
        )

    def _describe(self, case: Case) -> str:
        """Return what becomes of a pair's packets under a failure, or under none."""
        topology, (position, destination, source) = self._topology, case
        name, dead = "nothing", INTACT
        if position != _NO_FAILURE:
            failure = self._failures[position]
            name, dead = failure.describe(topology), failure.dead_links(topology)
        trace = self._walker.walk(source, destination, dead)
        return (
            f"{name} fails: {topology.nodes[source]} to {topology.nodes[destination]} is "
            f"{trace.outcome.name.lower()}: {trace.describe(topology, source)}"
        )

    def _shrunk(self, case: Case) -> Counterexample:
        """Return a part of a set that loses the same pair, and needs each of its links to do so."""
        topology, pair = self._topology, (case.source, case.destination)
        dead = self._failures[case.failure].dead_links(topology)

        def defeats(links: frozenset[int]) -> bool:
            return self._walker.walk(*pair, links).path is None

        while smaller := [links for link in sorted(dead) if defeats(links := dead - {link})]:
            dead = smaller[0]
        trace = self._walker.walk(*pair, dead)
        return Counterexample(
            failed=[Failure("link", link).name(topology) for link in sorted(dead)],
            source=topology.nodes[case.source],
            target=topology.nodes[case.destination],
            fate=trace.outcome.name.lower(),
            path=trace.nodes(topology, case.source),
        )


def _some_of_each(kinds: list[list[Case]]) -> list[Case]:
    """Return as many cases as are shown, kind by kind. The kinds take turns to add one."""
    turns = [case for turn in zip_longest(*kinds) for case in turn if case][:PROBLEMS_SHOWN]
    return [case for cases in kinds for case in cases if case in turns]


def confidence_interval(
    delivered: Floats, connected: Floats, population: float
) -> list[float] | None:
    """Return the 95% interval of the share delivered, from each set of a sample of all sets.

    The pairs of one set are not independent, so the variance is that of a ratio over the sets. It
    gives the number of independent cases that the sample is worth, for Wilson's interval. A small
    sample often misses the few sets that lose much. So the lower end allows for one more set that
    delivers nothing, and the upper end for one that delivers all.
    """
    if not connected.any():
        return None
    unseen = 1 - len(connected) / population
    cases = np.append(connected, connected.mean() * unseen)
    ends = []
    for sign, more in ((-1, 0), (1, cases[-1])):
        arrived = np.append(delivered, more)
        share = arrived.sum() / cases.sum()
        variance = np.square(arrived - share * cases).sum() / cases.sum() ** 2 * unseen
        pull = _Z_95**2 * variance / (share * (1 - share)) if 0 < share < 1 else 0
        half = math.sqrt(pull * share * (1 - share) + pull**2 / 4)
        ends.append(round(float((share + pull / 2 + sign * half) / (1 + pull)), 6))
    return ends
