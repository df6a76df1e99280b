"""Check the user's choices and compute the plan."""

import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from swaplab.topologies.errors import InputError, require_choice
from swaplab.topologies.model import Topology

from .plan import Plan, PlanOptions, ProtectedTree
from .progress import Progress, no_progress
from .swaps import mst_links, mst_nodes, spanner_naive, spanner_nodes, spt_links, spt_nodes
from .swaps.results import LinkSwaps, NodeSwaps
from .trees.from_file import read_tree
from .trees.minimum import minimum_spanning_links
from .trees.shortest import shortest_path_tree
from .trees.spanner import spanner_links
from .trees.tree import Tree, forest, rooted

PROTECTIONS = ("all", "links")
MAX_QUADRATIC_NODES = 3_000


class TreeKind(NamedTuple):
    objectives: tuple[str, ...]
    """The first is the default."""
    algorithms: dict[str, Callable[[Tree, str], LinkSwaps]]
    node_swaps: Callable[[Tree, str], NodeSwaps]
    shared_links: Callable[[Topology], list[int]] | None
    """Builds the tree that all destinations share, if they share one."""


TREE_KINDS = {
    "spt": TreeKind(
        ("dist", "sum", "incr", "max"), {"naive": spt_links.best_swaps}, spt_nodes.node_swaps, None
    ),
    "mst": TreeKind(
        ("weight",), {"naive": mst_links.best_swaps}, mst_nodes.node_swaps, minimum_spanning_links
    ),
    "spanner": TreeKind(
        ("stretch", "stretch-intact"),
        {"naive": spanner_naive.best_swaps},
        spanner_nodes.node_swaps,
        spanner_links,
    ),
}


def make_plan(
    topology: Topology,
    *,
    tree: str = "spt",
    objective: str | None = None,
    root: str | None = None,
    protect: str = "all",
    tree_file: str | os.PathLike[str] | None = None,
    algorithm: str | None = None,
    progress: Progress = no_progress,
) -> Plan:
    """Build the trees and find their best swaps. The arguments are those of `swaplab plan`."""
    require_choice("tree", tree, TREE_KINDS)
    require_choice("protection", protect, PROTECTIONS)
    kind = TREE_KINDS[tree]
    objective = kind.objectives[0] if objective is None else objective
    for other, other_kind in TREE_KINDS.items():
        if other != tree and objective in other_kind.objectives:
            raise InputError(
                f"the objective {objective!r} needs --tree {other}; "
                f"for --tree {tree} choose from {', '.join(kind.objectives)}"
            )
    require_choice("objective", objective, kind.objectives)
    algorithm = next(iter(kind.algorithms)) if algorithm is None else algorithm
    require_choice(f"{tree} algorithm", algorithm, kind.algorithms)
    if root is not None and tree != "spt":
        raise InputError(f"all destinations share the {tree} tree; drop --root or use --tree spt")
    if tree != "mst" and root is None and len(topology.nodes) > MAX_QUADRATIC_NODES:
        raise InputError(
            f"{topology.name} has {len(topology.nodes):,} nodes and --tree {tree} takes at most "
            f"{MAX_QUADRATIC_NODES:,}; use --tree mst, or --tree spt with --root"
        )
    options = PlanOptions(
        tree,
        objective,
        protect,
        algorithm,
        root=None if root is None else topology.find_node(root),
        tree_links=None if tree_file is None else read_tree(topology, Path(tree_file)),
    )
    return compute_plan(topology, options, progress)


def compute_plan(
    topology: Topology, options: PlanOptions, progress: Progress = no_progress
) -> Plan:
    kind = TREE_KINDS[options.tree]
    trees = _trees(topology, options, progress)
    protected = []
    for done, tree in enumerate(trees):
        progress("Finding swaps", done, len(trees))
        link_swaps = kind.algorithms[options.algorithm](tree, options.objective)
        node_swaps = kind.node_swaps(tree, options.objective) if options.protect == "all" else {}
        protected.append(ProtectedTree(tree, link_swaps, node_swaps))
    notes = _doubts(topology, options.tree, trees) if options.tree_links is not None else ()
    return Plan(topology, options, tuple(protected), notes)


def _trees(topology: Topology, options: PlanOptions, progress: Progress) -> list[Tree]:
    given = options.tree_links
    roots = range(len(topology.nodes)) if options.root is None else [options.root]
    if shared_links := TREE_KINDS[options.tree].shared_links:
        progress("Building the tree", 0, 1)
        return forest(topology, shared_links(topology) if given is None else given, roots)
    trees = []
    for done, root in enumerate(roots):
        progress("Building trees", done, len(roots))
        trees.append(
            shortest_path_tree(topology, root) if given is None else rooted(topology, given, root)
        )
    return trees


def _doubts(topology: Topology, kind: str, trees: list[Tree]) -> tuple[str, ...]:
    """Say so if a supplied tree is not of the kind that it was supplied as."""
    if kind == "spt":
        given = sum(sum(tree.distance.values()) for tree in trees)
        best = sum(sum(shortest_path_tree(topology, t.root).distance.values()) for t in trees)
        claim = "a shortest-path tree" + (" for every destination" if len(trees) > 1 else "")
    elif kind == "mst":
        given = sum(topology.weight_of(tree.up.values()) for tree in trees)
        best = sum(topology.links[link].weight for link in minimum_spanning_links(topology))
        claim = "a minimum spanning tree"
    else:
        return ()
    if math.isclose(given, best):
        return ()
    return (f"the tree file is not {claim}; the swaps are the best for the tree as given",)
