"""This module lists the kinds of tree with their objectives and algorithms, and chooses one."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from swaplab.topologies.errors import InputError, option, require_choice

from .compiled import Stored
from .swaps import (
    bilo_unweighted,
    bilo_weighted,
    das_unweighted,
    das_weighted,
    mst_replacements,
    spanner_naive,
    spanner_nodes,
    spanner_pruned,
    spanner_stretch,
    spt_ancestors,
    spt_nodes,
    spt_union_find,
)
from .swaps.arrays import LinkSwaps, NodeRepairs
from .trees.components import layout_of, summed_below
from .trees.graph import Network
from .trees.minimum import minimum_spanning_forest
from .trees.spanner import build_spanner

# `pruned` visits each link end once per ancestor, and `bilo-unweighted` each pair of nodes.
# They break even at about this ratio (`make bench`).
_VISITS_PER_PAIR = 0.5


class Algorithm(NamedTuple):
    """An algorithm finds the best swap of every tree link. The other fields are its limits."""

    solve: Callable[[Network, Stored, str], LinkSwaps]
    objectives: tuple[str, ...] | None = None
    """These are the objectives that it computes. None means all those of its kind of tree."""
    if_weighted: str | None = None
    """If it needs equal weights, this names the algorithm to use on a weighted network."""
    most_nodes: int | None = None


class TreeKind(NamedTuple):
    """A kind of tree says how routing trees are built, and how their swaps are chosen."""

    objectives: tuple[str, ...]
    """The first objective is the default."""
    algorithms: dict[str, Algorithm]
    """The algorithms go by name, and the fastest comes first."""
    node_repairs: Callable[[Network, Stored, str], NodeRepairs]
    shared_forest: Callable[[Network], Stored] | None
    """This builds the forest that all destinations share. None gives each a shortest-path tree."""


def _spanner(
    least_cuts: spanner_stretch.CutAlgorithm,
    most_nodes: int | None = None,
    if_weighted: str | None = None,
) -> Algorithm:
    return Algorithm(partial(spanner_stretch.best_swaps, least_cuts), None, if_weighted, most_nodes)


DEFAULT_TREE = "spt"
LOAD = "load"
"""This objective is of all trees together, so the planner adds it to what an algorithm finds."""
TREE_KINDS = {
    "spt": TreeKind(
        ("dist", "sum", "incr", "max", LOAD),
        {
            "union-find": Algorithm(spt_union_find.best_swaps, ("dist", "incr")),
            "ancestors": Algorithm(spt_ancestors.best_swaps),
        },
        spt_nodes.node_repairs,
        shared_forest=None,
    ),
    "mst": TreeKind(
        ("weight",),
        {"union-find": Algorithm(mst_replacements.best_swaps)},
        mst_replacements.node_repairs,
        minimum_spanning_forest,
    ),
    "spanner": TreeKind(
        ("stretch", "stretch-intact"),
        {
            "pruned": _spanner(spanner_pruned.least_cuts),
            "bilo-unweighted": _spanner(bilo_unweighted.least_cuts, 5_000, "bilo-weighted"),
            "bilo-weighted": _spanner(bilo_weighted.least_cuts, 1_000),
            "das-unweighted": _spanner(das_unweighted.least_cuts, 5_000, "das-weighted"),
            "das-weighted": _spanner(das_weighted.least_cuts),
            "naive": _spanner(spanner_naive.least_cuts),
        },
        spanner_nodes.node_repairs,
        lambda network: build_spanner(network).up,
    ),
}


def check_objective(tree: str, objective: str) -> None:
    """Raise an `InputError` unless this kind of tree has the objective."""
    allowed = TREE_KINDS[tree].objectives
    for other, kind in TREE_KINDS.items():
        if objective in kind.objectives and objective not in allowed:
            raise InputError(
                f"the objective {objective!r} needs {option('tree', other)}; "
                f"for {option('tree', tree)} choose from {', '.join(allowed)}"
            )
    require_choice("objective", objective, allowed)


def check_algorithm(network: Network, tree: str, objective: str, name: str) -> None:
    """Raise an `InputError` unless the named algorithm can solve this objective on this network."""
    require_choice(f"{tree} algorithm", name, TREE_KINDS[tree].algorithms)
    if reason := _why_unusable(network, TREE_KINDS[tree].algorithms[name], objective):
        raise InputError(f"the algorithm {name} {reason}")


def fastest_algorithm(network: Network, tree: str, objective: str, up: Stored) -> str:
    """Return the name of the usable algorithm that should be fastest on the forest `up`."""
    algorithms = TREE_KINDS[tree].algorithms.items()
    usable = [name for name, entry in algorithms if not _why_unusable(network, entry, objective)]
    if "bilo-unweighted" in usable:
        layout = layout_of(network, up)
        visits = summed_below(layout, np.diff(network.graph.first)[layout.node])
        if visits > _VISITS_PER_PAIR * network.nodes**2:
            return "bilo-unweighted"
    return usable[0]


def _why_unusable(network: Network, algorithm: Algorithm, objective: str) -> str | None:
    if algorithm.objectives and objective not in algorithm.objectives:
        return f"does only {' and '.join(algorithm.objectives)}; drop {option('algorithm')}"
    if algorithm.if_weighted and network.links and np.ptp(network.graph.weight) > 0:
        return (
            "needs equal weights and this network is weighted; "
            f"use {option('algorithm', algorithm.if_weighted)}, or {option('metric', 'hops')}"
        )
    too_large = algorithm.most_nodes and network.nodes > algorithm.most_nodes
    if too_large and network.links >= network.nodes:  # a tree has no swaps to find
        return (
            f"takes at most {algorithm.most_nodes:,} nodes, for its tables; "
            f"drop {option('algorithm')}"
        )
    return None
