"""The plan's objective, computed from the paths that were measured in the phase `swapped`."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import networkx as nx

from swaplab.controller.planning.failures import Failure
from swaplab.controller.planning.plan import Plan, round_significant
from swaplab.topologies.model import Hop

from ..spec.timeline import Pair
from .predictions import surviving
from .results import ValueResult

Paths = Mapping[Pair, Sequence[Hop] | None]
"""Of the pairs that the failure touched."""


def measured_values(
    plan: Plan, failure: Failure, before: Paths, swapped: Paths
) -> list[ValueResult]:
    """One per tree that has a repair for this failure."""
    if plan.per_destination:
        found = _shortest_paths(plan, failure, before, swapped)
    else:
        found = _shared_tree(plan, failure, swapped)
    return [
        ValueResult(
            root=root,
            value=round_significant(value),
            planned_value=round_significant(planned) or 0.0,
            matches=None
            if value is None
            else math.isclose(value, planned, rel_tol=1e-9, abs_tol=1e-9),
        )
        for root, value, planned in found
    ]


def _shortest_paths(
    plan: Plan, failure: Failure, before: Paths, swapped: Paths
) -> Iterator[tuple[str | None, float | None, float]]:
    weight, dead = plan.topology.weight_of, failure.dead_links(plan.topology)
    pairs_to = defaultdict(list)
    for pair in swapped:
        pairs_to[pair.target].append(pair)
    for root, pairs in sorted(pairs_to.items()):
        protected = plan.tree_to(root)
        repair_of = protected.link_swap if failure.kind == "link" else protected.repair
        at_failure = [pair for pair in pairs if protected.tree.up[pair.source].link in dead]
        planned = {pair: swap.value for pair in at_failure if (swap := repair_of(pair.source))}
        if not planned:
            continue
        objective = plan.options.objective if failure.kind == "link" else "dist"
        needed = list(planned) if objective == "dist" else pairs
        value = None
        if all(swapped[pair] and before[pair] for pair in needed):
            lengths = [weight(swapped[pair] or ()) for pair in needed]
            if objective == "incr":
                lengths = [weight(swapped[p] or ()) - weight(before[p] or ()) for p in needed]
            value = sum(lengths) if objective == "sum" else max(lengths)
        yield plan.topology.nodes[root], value, max(planned.values())


def _shared_tree(
    plan: Plan, failure: Failure, swapped: Paths
) -> Iterator[tuple[str | None, float | None, float]]:
    """Where the pieces are joined again, the paths between them cover the whole tree."""
    topology = plan.topology
    if not swapped or not all(swapped.values()):
        return
    protected = plan.tree_to(next(iter(swapped)).target)
    if failure.kind == "node":
        planned = protected.repair(failure.element)
    else:
        (below,) = (n for n, hop in protected.tree.up.items() if hop.link == failure.element)
        planned = protected.link_swap(below)
    if planned is None:
        return
    seen = {hop.link for path in swapped.values() for hop in path or ()}
    if plan.options.tree == "mst":
        yield None, sum(topology.links[link].weight for link in seen), planned.value
        return
    intact = plan.options.objective == "stretch-intact"
    reference = surviving(topology, frozenset() if intact else failure.dead_links(topology))
    tree = surviving(topology, frozenset(range(len(topology.links))) - seen)
    direct = dict(nx.all_pairs_dijkstra_path_length(reference))
    through = nx.all_pairs_dijkstra_path_length(tree)
    ratios = (
        length / direct[a][b]
        for a, row in through
        for b, length in row.items()
        if a != b and b in direct[a]
    )
    yield None, max(ratios, default=None), planned.value
