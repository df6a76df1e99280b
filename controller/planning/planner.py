"""This module checks the user's choices and computes the plan."""

import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from swaplab.topologies.errors import InputError, option, require_choice
from swaplab.topologies.model import Topology
from swaplab.topologies.structure import structure

from ..algorithms.compiled import Stored
from ..algorithms.swaps.arrays import rows_of
from ..algorithms.tree_kinds import (
    DEFAULT_TREE,
    LOAD,
    TREE_KINDS,
    check_algorithm,
    check_objective,
    fastest_algorithm,
)
from ..algorithms.trees.components import layout_of, roots_of
from ..algorithms.trees.from_file import read_tree
from ..algorithms.trees.graph import Network, original_arcs
from ..algorithms.trees.minimum import minimum_spanning_forest
from ..algorithms.trees.shortest import shortest_path_trees
from ..algorithms.trees.spanner import build_spanner, stretch_of
from ..algorithms.trees.tree import forest
from .balance import balance, require_balanceable
from .failures import Failure
from .plan import Plan, PlanOptions, Row, SpannerQuality
from .progress import Progress, no_progress
from .repaired_trees import estimated_repairs

PROTECTIONS = ("all", "links")
DEFAULT_PROTECTION = "all"
MAX_TOLERATED = 3
MAX_REPAIRS = 1_000_000
MAX_DESTINATIONS = 10_000
MAX_SPANNER_SIZE = 4 * 10**9  # nodes times spare links
_BATCH_SIZE = 2_000_000  # nodes and links, times roots, between two reports of progress
_SAFE_WEIGHT_SPREAD = 1e10


class TooManyRepairs(InputError):
    """This error refuses a plan that tolerates too many failures. `fitting` many would do."""

    fitting = 1


def make_plan(
    topology: Topology,
    *,
    tree: str = DEFAULT_TREE,
    objective: str | None = None,
    root: str | None = None,
    protect: str = DEFAULT_PROTECTION,
    tree_file: str | os.PathLike[str] | None = None,
    algorithm: str | None = None,
    tolerate: int = 1,
    progress: Progress = no_progress,
) -> Plan:
    """Build a topology's routing trees, and return them with their best swaps as a `Plan`.

    The arguments mean what the flags of `swaplab plan` do.

    `tree` is `spt` for a shortest-path tree per destination, or `mst` or `spanner` for one tree
        that all destinations share.
    `objective` is what a best swap minimises: `dist`, `sum`, `incr`, `max` or `load` for `spt`,
        `weight` for `mst`, and `stretch` or `stretch-intact` for `spanner`. The first is the
        default. `load` needs a topology from `add_demands`.
    `root` names the only destination to plan for, and needs `spt`.
    `protect` is `all` to repair the failures of links and nodes, or `links` for links alone.
    `tree_file` is a `source,target` file that lists a spanning tree to use as it is.
    `algorithm` names the algorithm that finds the swaps. The default is the fastest that applies.
    `tolerate` is the number of link failures, from 1 to 3, that the switches repair alone.
    `progress` is called with the name of a stage, the steps done and the steps in all.

    A bad choice, or a network that is too large for it, raises `InputError`.
    """
    require_choice("tree", tree, TREE_KINDS)
    require_choice("protection", protect, PROTECTIONS)
    if type(tolerate) is not int or not 1 <= tolerate <= MAX_TOLERATED:
        raise InputError(
            f"{option('tolerate')} is {tolerate!r}; use a value from 1 to {MAX_TOLERATED}"
        )
    kind = TREE_KINDS[tree]
    objective = kind.objectives[0] if objective is None else objective
    check_objective(tree, objective)
    if root is not None and kind.shared_forest:
        raise InputError(
            f"all destinations share the {tree} tree; "
            f"drop {option('root')} or use {option('tree', 'spt')}"
        )
    nodes, links = len(topology.nodes), len(topology.links)
    if not kind.shared_forest and root is None and nodes > MAX_DESTINATIONS:
        raise InputError(
            f"{topology.name} has {nodes:,} nodes, and a plan holds at most {MAX_DESTINATIONS:,} "
            f"shortest-path trees; use {option('root')}, or {option('tree', 'mst')}"
        )
    if tree == "spanner" and nodes * (links - nodes) > MAX_SPANNER_SIZE:
        raise InputError(
            f"{topology.name} is too large for a spanner: nodes times spare links may be at most "
            f"{MAX_SPANNER_SIZE:,}; use {option('tree', 'mst')}"
        )
    options = PlanOptions(
        tree,
        objective,
        protect,
        algorithm,
        root=None if root is None else topology.find_node(root),
        tree_links=None if tree_file is None else read_tree(topology, Path(tree_file)),
        tolerate=tolerate,
    )
    return compute_plan(topology, options, progress)


def compute_plan(
    topology: Topology, options: PlanOptions, progress: Progress = no_progress
) -> Plan:
    """Return the plan for options that are already checked, apart from their algorithm."""
    network = Network(len(topology.nodes), *topology.arrays)
    if options.algorithm is not None:
        check_algorithm(network, options.tree, options.tree_objective, options.algorithm)
    if options.tree == "spanner" and not network.graph.weight.all():
        _require_finite_stretch(topology, network, options)
    if options.objective == LOAD:
        require_balanceable(topology)
    if options.tolerate > 1 and options.root is None:  # before the planning, which may take long
        parts = forest(topology, range(network.links), range(network.nodes))
        _require_room(topology, options, [sum(len(part.nodes) * len(part.up) for part in parts)])
    spanner = lower_bound = None
    if options.tree == "spanner" and options.tree_links is None:
        progress("Building the spanner", 0, 1)
        built, lower_bound = build_spanner(network)
        batches = iter([built[None]])
    else:
        batches = _forests(network, options, progress)
    plan = protect_forests(topology, network, options, batches)
    if options.objective == LOAD:
        plan = balance(plan, progress)
    if options.tolerate > 1:
        _require_room(topology, options, estimated_repairs(plan))
    if options.tree == "spanner":
        spanner = SpannerQuality(stretch_of(network, plan.rows[0].up), lower_bound)
    return replace(plan, spanner=spanner, notes=tuple(_warnings(plan)))


def protect_forests(
    topology: Topology, network: Network, options: PlanOptions, batches: Iterable[Stored]
) -> Plan:
    """Return the plan that routes along the given forests, with their best swaps.

    The forests need not be shortest or minimum, as after a failure they are not.
    """
    kind, algorithm = TREE_KINDS[options.tree], options.algorithm
    rows: list[Row] = []
    for ups in batches:
        algorithm = algorithm or fastest_algorithm(
            network, options.tree, options.tree_objective, ups[0]
        )
        arcs, values = kind.algorithms[algorithm].solve(network, ups, options.tree_objective)
        if options.protect == "all":
            chains, lengths = kind.node_repairs(network, ups, options.tree_objective)
            rows += map(Row, ups, arcs, values, rows_of(chains), lengths)
        else:
            rows += map(Row, ups, arcs, values)
    assert algorithm is not None
    return Plan(topology, network, options, algorithm, tuple(rows), None, ())


def _require_room(topology: Topology, options: PlanOptions, repairs: Iterable[float]) -> None:
    """Refuse a plan with too many repairs. They are given for 1, 2 and more failures."""
    for failures, count in enumerate(repairs, 1):
        if count > MAX_REPAIRS:
            may_root = options.root is None and not TREE_KINDS[options.tree].shared_forest
            fitting = max(1, failures - 1)
            error = TooManyRepairs(
                f"{option('tolerate', options.tolerate)} on {topology.name} would outgrow the "
                f"memory, which has room for {MAX_REPAIRS:,} repairs; "
                f"use {option('tolerate', fitting)}"
                + (f", or plan for one destination with {option('root')}" if may_root else "")
            )
            error.fitting = fitting
            raise error


def _require_finite_stretch(topology: Topology, network: Network, options: PlanOptions) -> None:
    """Refuse a spanner whose stretch would divide by a weight of 0."""
    is_zero = network.graph.weight == 0
    if options.objective == "stretch-intact":
        for link in np.flatnonzero(is_zero & ~network.mask(list(structure(topology).bridges))):
            raise InputError(
                f"the {Failure('link', int(link)).describe(topology)} has weight 0, and the "
                "objective stretch-intact would divide its detour by that; give it a weight, "
                f"or use {option('objective', 'stretch')}"
            )
    if options.tree_links is not None:
        root = roots_of(network, network.forest(is_zero & network.mask(list(options.tree_links))))
        apart = root[network.graph.ends[::2]] != root[network.graph.ends[1::2]]
        for link in np.flatnonzero(is_zero & apart):
            raise InputError(
                f"the {Failure('link', int(link)).describe(topology)} has weight 0 and its path in "
                "the tree file has more, so the stretch is infinite; put the link in the tree"
            )


def _forests(network: Network, options: PlanOptions, progress: Progress) -> Iterator[Stored]:
    given = None if options.tree_links is None else network.mask(list(options.tree_links))
    if build := TREE_KINDS[options.tree].shared_forest:
        progress("Finding swaps", 0, 1)
        yield (build(network) if given is None else network.forest(given))[None]
        return
    roots = np.arange(network.nodes) if options.root is None else np.array([options.root])
    step = max(1, _BATCH_SIZE // network.size)
    for done in range(0, len(roots), step):
        progress("Finding swaps", done, len(roots))
        batch = roots[done : done + step]
        if given is None:
            yield shortest_path_trees(network, batch)
        else:  # the only paths are those of the given tree
            links = np.flatnonzero(given)
            within = shortest_path_trees(network.subnetwork(np.arange(network.nodes), links), batch)
            yield original_arcs(links, within)


def _warnings(plan: Plan) -> Iterator[str]:
    """Yield notes on weights that cost precision, and on a tree file that is not optimal."""
    network, options, rows = plan.network, plan.options, plan.rows
    weight = network.graph.weight
    if weight.max() > _SAFE_WEIGHT_SPREAD * weight.min(initial=np.inf, where=weight > 0):
        yield (
            f"the weights span more than a factor of {_SAFE_WEIGHT_SPREAD:g}; values that depend "
            "on the lightest links may have few correct digits"
        )
    if options.tree_links is None:
        return
    if options.tree == "mst":
        claim, best = "a minimum spanning tree", [minimum_spanning_forest(network)]
    elif plan.per_destination:
        claim = "a shortest-path tree" + (" for every destination" if len(rows) > 1 else "")
        best = list(shortest_path_trees(network, np.array(plan.destinations)))
    else:
        return  # other kinds of tree do not claim to be optimal

    def cost(up: Stored) -> float:
        layout = layout_of(network, up)
        return float((layout.distance if plan.per_destination else layout.weight).sum())

    if not all(math.isclose(cost(row.up), cost(up)) for row, up in zip(rows, best, strict=True)):
        note = f"the tree file is not {claim}; the swaps are the best for the tree as given"
        if plan.per_destination and options.protect == "all":
            note += ", and a node repair follows it from the first node that the failure has not "
            note += "cut off"
        yield note
