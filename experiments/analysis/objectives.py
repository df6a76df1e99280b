"""This module computes the plan's objective from the paths measured in the phase `swapped`."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from swaplab.controller.algorithms.trees.ratios import ratios
from swaplab.controller.planning.distances import distances_without
from swaplab.controller.planning.failures import Failure
from swaplab.controller.planning.plan import Plan, round_significant
from swaplab.topologies.model import Hop

from ..spec.timeline import Pair
from .results import ValueResult

Paths = Mapping[Pair, Sequence[Hop] | None]
"""These are the paths of the pairs that a failure touched. One is None if it was not seen."""


def measured_values(
    plan: Plan, failure: Failure, before: Paths, swapped: Paths
) -> list[ValueResult]:
    """Return the measured and the planned value for each tree that repairs this failure.

    Raise `ValueError` for an objective that the tables at the end of this module lack.
    """
    objective = plan.options.tree_objective
    if objective not in (_OF_DESTINATIONS if plan.per_destination else _OF_A_SHARED_TREE):
        raise ValueError(f"there is no way to measure the objective {objective!r} on this tree")
    if plan.per_destination:
        found = _shortest_paths(plan, failure, before, swapped)
    else:
        found = _shared_tree(plan, failure, swapped)
    return [
        ValueResult(
            root=root,
            value=round_significant(value),
            planned_value=round_significant(planned),
            matches=None
            if value is None
            else math.isclose(value, planned, rel_tol=1e-9, abs_tol=1e-9),
        )
        for root, value, planned in found
    ]


def _shortest_paths(
    plan: Plan, failure: Failure, before: Paths, swapped: Paths
) -> Iterator[tuple[str | None, float | None, float]]:
    """Yield the root, the measured value and the planned value of each tree."""
    links, dead = plan.topology.links, failure.dead_links(plan.topology)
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
        objective = plan.options.tree_objective if failure.kind == "link" else "dist"
        needed = list(planned) if objective == "dist" else pairs
        value = None
        if all(swapped[pair] and before[pair] for pair in needed):
            old, new = (
                [[links[hop.link].weight for hop in paths[pair] or ()] for pair in needed]
                for paths in (before, swapped)
            )
            value = _OF_DESTINATIONS[objective](old, new)
        yield plan.topology.nodes[root], value, max(planned.values())


def _shared_tree(
    plan: Plan, failure: Failure, swapped: Paths
) -> Iterator[tuple[str | None, float | None, float]]:
    """Yield the same for the one tree that all destinations share.

    Where its pieces are joined again, the paths between them cover the whole tree.
    """
    topology = plan.topology
    if not swapped or not all(swapped.values()):
        return
    protected = plan.tree_to(next(iter(swapped)).target)
    if failure.kind == "node":
        planned = protected.repair(failure.element)
    else:
        (below,) = (n for n, hop in protected.tree.up.items() if hop.link == failure.element)
        planned = protected.link_swap(below)
    if planned is not None:
        seen = {hop.link for path in swapped.values() for hop in path or ()}
        value_of = _OF_A_SHARED_TREE[plan.options.objective]
        yield None, value_of(plan, seen, failure.dead_links(topology)), planned.value


def _stretch(plan: Plan, tree_links: set[int], dead: frozenset[int]) -> float | None:
    """Return the tree's worst stretch over all pairs, against the network without `dead`."""
    network, nodes = plan.network, range(plan.network.nodes)
    along = distances_without(network, set(range(network.links)) - tree_links, nodes)
    direct = distances_without(network, dead, nodes)
    counts = np.isfinite(along + direct) & ~np.eye(network.nodes, dtype=bool)
    return max(ratios(along[counts], direct[counts]).tolist(), default=None)


def _increase(old: list[float], new: list[float]) -> float:
    """Return how much heavier the new path is. One exact sum keeps a small difference whole."""
    return math.fsum([*new, *(-weight for weight in old)])


# Each takes the weights along the paths to one destination, before the failure and after the swap.
_OF_DESTINATIONS: dict[str, Callable[[list[list[float]], list[list[float]]], float]] = {
    "dist": lambda old, new: max(map(sum, new)),  # of the nodes next to the failure only
    "sum": lambda old, new: sum(map(sum, new)),
    "incr": lambda old, new: max(map(_increase, old, new)),
    "max": lambda old, new: max(map(sum, new)),
}
# Each takes the links of the swap tree, and those that have failed.
_OF_A_SHARED_TREE: dict[str, Callable[[Plan, set[int], frozenset[int]], float | None]] = {
    "weight": lambda plan, tree, dead: sum(plan.topology.links[link].weight for link in tree),
    "stretch": _stretch,
    "stretch-intact": lambda plan, tree, dead: _stretch(plan, tree, frozenset()),
}
