"""This module compares, for each failure, the swap tree with a tree that is built anew."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from swaplab.topologies.errors import InputError, option, require_choice
from swaplab.topologies.model import Topology

from ..algorithms.compiled import Ints, Mask
from ..algorithms.trees.components import layout_of, roots_of
from ..algorithms.trees.graph import Network, links_of, original_arcs
from ..algorithms.trees.minimum import minimum_spanning_forest
from ..algorithms.trees.shortest import shortest_path_trees
from ..algorithms.trees.spanner import build_spanner, stretch_of
from .failures import Failure, choose_failures
from .next_hops import routing_along
from .plan import Plan, SpannerQuality, node_swaps, round_significant
from .progress import Progress, no_progress
from .routes import Routes, all_routes

MAX_NODES = 300
MAX_NODES_FOR_ONE_ROOT = 5_000
_ROUNDING = 1e-13


class _Outcome(NamedTuple):
    """An outcome is a tree's objective after a failure, and the next hops that changed."""

    value: float | None
    changes: int
    optimal: bool = True
    """For a rebuilt tree, this holds if no tree has a lower value."""


class _Damaged(NamedTuple):
    """This is the network that a failure leaves."""

    failure: Failure
    network: Network
    links: Ints
    """This is the number in the intact network of each link that is left."""


def compare_recompute(plan: Plan, *, progress: Progress = no_progress) -> list[dict[str, Any]]:
    """Return how each swap tree of a plan compares with a tree built anew after the failure.

    There is a dictionary for each tree and failure that has a repair.

    `root`, `kind` and `failed` name the tree, and the link or node.
    `swap_value` and `rebuilt_value` are the objective in the swap tree and in the new tree,
        which is never the worse of the two.
    `rebuilt_optimal` is true if no tree is better than the new one, and None if that is not known.
    `swap_changes` and `rebuilt_changes` count the pairs of a node and a destination, still
        connected, whose next hop changes.

    `progress` is called with the name of a stage, the steps done and the steps in all. A network of
    more than 300 nodes raises `InputError`; a plan with one `root` may have 5,000.
    """
    topology, network = plan.topology, plan.network
    require_comparable(topology, has_root=plan.options.root is not None)
    compare = _ShortestPaths(plan) if plan.per_destination else _SharedTree(plan)
    failures = choose_failures(topology, plan.options.protect)
    entries = []
    for done, failure in enumerate(failures):
        progress("Rebuilding trees", done, len(failures))
        damaged = _Damaged(failure, *network.without(failure.dead_links(topology)))
        entries += [
            {
                "root": None if root is None else topology.nodes[root],
                "kind": failure.kind,
                "failed": failure.name(topology),
                "swap_value": round_significant(swapped.value),
                "rebuilt_value": round_significant(rebuilt.value),
                "swap_changes": swapped.changes,
                "rebuilt_changes": rebuilt.changes,
                "rebuilt_optimal": rebuilt.optimal or None,
            }
            for root, swapped, rebuilt in compare(damaged)
        ]
    return entries


def require_comparable(topology: Topology, has_root: bool) -> None:
    """Raise an `InputError` if a network is too large to rebuild its trees for each failure."""
    if len(topology.nodes) > (MAX_NODES_FOR_ONE_ROOT if has_root else MAX_NODES):
        raise InputError(
            f"{option('compare_recompute')} rebuilds a tree per failure, and takes at most "
            f"{MAX_NODES} nodes, or {MAX_NODES_FOR_ONE_ROOT:,} with {option('root')}; "
            "use a smaller network"
        )


class _ShortestPaths:
    """This compares the trees of a plan that has one for each destination."""

    def __init__(self, plan: Plan) -> None:
        require_choice("objective", plan.options.tree_objective, ("dist", "sum", "incr", "max"))
        self._plan = plan
        self._routes = list(all_routes(plan).values())

    def __call__(self, damaged: _Damaged) -> Iterator[tuple[int, _Outcome, _Outcome]]:
        for routes, row in zip(self._routes, self._plan.rows, strict=True):
            starts = self._points_of_failure(routes, damaged.failure)
            if not starts:
                continue
            up = shortest_path_trees(damaged.network, np.array([routes.destination]))[0]
            changes = np.count_nonzero((original_arcs(damaged.links, up) != row.up) & (up >= 0))
            rebuilt = layout_of(damaged.network, up)
            distance = rebuilt.distance[rebuilt.position]
            if damaged.failure.kind == "link":
                (x,) = starts
                value, paths = float(row.value[x]), [routes.around_link(x)]
                old = layout_of(self._plan.network, row.up)
                top = old.position[x]
                below = distance[old.node[top : top + old.size[top]]]
                objective = self._plan.options.tree_objective
                whole = {"sum": below.sum(), "max": below.max()}.get(objective, below[0])
                rebuilt_value = whole - old.distance[top] if objective == "incr" else whole
            else:
                paths = [routes.around_node(child, damaged.failure.element) for child in starts]
                value = max(self._plan.topology.weight_of(path or ()) for path in paths)
                whole = rebuilt_value = distance[starts].max()
            for same in (0.0, value):  # but for the order of the additions
                if abs(rebuilt_value - same) <= _ROUNDING * whole:
                    rebuilt_value = same
            tree = routes.tree
            turned = {hop.tail for path in paths for hop in path or () if hop != tree.up[hop.tail]}
            yield tree.root, _Outcome(value, len(turned)), _Outcome(rebuilt_value, int(changes))

    def _points_of_failure(self, routes: Routes, failure: Failure) -> list[int]:
        """Return the nodes whose next hop fails, as far as they have a repair."""
        tree, protected = routes.tree, routes.protected
        if failure.kind == "node":
            return list(filter(protected.repair, tree.children.get(failure.element, ())))
        ends = tree.topology.links[failure.element][:2]
        below = [end for end in ends if end in tree.up and tree.up[end].link == failure.element]
        return list(filter(protected.link_swap, below))


def shared_repairs(plan: Plan) -> dict[Failure, tuple[list[int], float]]:
    """Return the new links and their value, for each failure of a shared tree that needs any."""
    (row,) = plan.rows
    repairs = {
        Failure("link", int(row.up[x] >> 1)): ([int(row.swap[x] >> 1)], float(row.value[x]))
        for x in np.flatnonzero(row.swap >= 0)
    }
    for root in plan.tree_roots:
        for node, (links, value) in node_swaps(plan, plan.tree_to(root)).items():
            if links and value is not None:
                repairs[Failure("node", node)] = links, value
    return repairs


class _SharedTree:
    """This compares the tree that all destinations share with one that is built anew."""

    def __init__(self, plan: Plan) -> None:
        require_choice("objective", plan.options.objective, ("weight", "stretch", "stretch-intact"))
        self._plan = plan
        (row,) = plan.rows
        self._tree = plan.network.mask(links_of(row.up))
        self._repairs = shared_repairs(plan)

    def __call__(self, damaged: _Damaged) -> Iterator[tuple[None, _Outcome, _Outcome]]:
        if damaged.failure not in self._repairs:
            return
        network = self._plan.network
        swaps, value = self._repairs[damaged.failure]
        swapped = (self._tree & network.mask(damaged.links)) | network.mask(swaps)
        root = roots_of(network, network.forest(swapped))
        rebuilt, least, optimal = self._rebuild(damaged, swapped, root)
        if math.isclose(least, value, rel_tol=1e-9):  # the same, added up in another order
            least = value
        by_swap, anew = self._changes(swapped), self._changes(rebuilt)
        yield None, _Outcome(value, by_swap), _Outcome(least, anew, optimal)

    def _changes(self, in_forest: Mask) -> int:
        """Count the pairs of a node and a destination, still connected, whose next hop differs."""
        network = self._plan.network
        routing = routing_along(network, network.forest(in_forest))
        return int(np.count_nonzero((routing != self._plan.routing) & (routing >= 0)))

    def _rebuild(self, damaged: _Damaged, swapped: Mask, root: Ints) -> tuple[Mask, float, bool]:
        """Return the rebuilt forest, its objective, and whether that is the least.

        Like the plan's values, it covers the component of the failure alone.
        """
        plan = self._plan
        topology, graph = plan.topology, plan.network.graph
        inside = plan.tree_to(damaged.failure.site(topology)).tree.nodes
        links = damaged.links[np.isin(graph.ends[2 * damaged.links], inside)]
        pairs = [topology.links[link][:3] for link in links]
        if plan.options.objective == "stretch-intact":
            pairs += [pair for pair in self._dead_pairs(damaged) if root[pair[0]] == root[pair[1]]]
        table = np.array(pairs)
        judged = Network(len(root), table[:, :2].astype(np.int64).ravel(), table[:, 2].copy())
        if plan.options.objective == "weight":
            up = minimum_spanning_forest(judged)
            value, optimal = float(judged.graph.weight[links_of(up)].sum()), True
        else:
            up, bound = build_spanner(judged, len(links), judged.mask(swapped[links].nonzero()[0]))
            value = stretch_of(judged, up)
            optimal = SpannerQuality(value, bound).is_optimal
        rebuilt = swapped & ~plan.network.mask(links)
        rebuilt[links[links_of(up)]] = True
        return rebuilt, value, optimal

    def _dead_pairs(self, damaged: _Damaged) -> list[tuple[int, int, float]]:
        """Return the ends and weights of the intact network's ways over what has failed."""
        topology, (kind, element) = self._plan.topology, damaged.failure
        if kind == "link":
            return [topology.links[element][:3]]
        steps = itertools.combinations(topology.hops[element], 2)
        return [(a.head, b.head, topology.weight_of((a, b))) for a, b in steps if a.head != b.head]
