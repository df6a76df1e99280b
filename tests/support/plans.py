"""Run every algorithm that applies, and hold it against the brute force."""

from contextlib import contextmanager
from dataclasses import replace

import networkx as nx
import pytest
from pytest import approx

from swaplab.controller.algorithms.swaps import spt_nodes
from swaplab.controller.algorithms.tree_kinds import LOAD, TREE_KINDS
from swaplab.controller.planning.plan import PlanOptions
from swaplab.controller.planning.planner import compute_plan
from tests.support.brute_force import Oracle, edge

# The objective load needs demands, and has tests of its own.
PROBLEMS = [(t, name) for t, kind in TREE_KINDS.items() for name in kind.objectives if name != LOAD]


@contextmanager
def no_plain_searches():
    """Make a small network's node repairs go the way of those of a large wheel or ladder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(spt_nodes, "PLAIN_VISITS", 0)
        patch.setattr(spt_nodes, "LEAST_BUDGET", 0)
        yield


def random_tree(topology, rng):
    graph = nx.MultiGraph(
        (link.a, link.b, index, {"weight": rng.random()})
        for index, link in enumerate(topology.links)
    )
    return tuple(index for *_, index in nx.minimum_spanning_edges(graph, data=False))


def plans(topology, tree, objective, root=None, links=None):
    """By the default and by each algorithm, all on one tree, without node repairs."""
    root = root and topology.find_node(root)
    options = PlanOptions(tree, objective, "links", None, root, links)
    default = compute_plan(topology, options)
    yield default
    if tree == "spanner":
        up = default.rows[0].up
        options = replace(options, tree_links=tuple(up[up >= 0] >> 1))
    is_weighted = len({link.weight for link in topology.links}) > 1
    for name, algorithm in TREE_KINDS[tree].algorithms.items():
        fits = objective in (algorithm.objectives or [objective])
        if fits and not (algorithm.if_weighted and is_weighted):
            yield compute_plan(topology, replace(options, algorithm=name))


def check_link_swaps(topology, tree, objective, root=None, links=None):
    truth = {}
    for plan in plans(topology, tree, objective, root, links):
        document = plan.to_dict()
        for found in document["trees"]:
            oracle = Oracle(topology, found)
            assert {edge(entry["failed"]) for entry in found["swaps"]} == oracle.links
            for entry in found["swaps"]:
                failed = edge(entry["failed"])
                key = found["root"], failed
                if key not in truth:
                    truth[key] = oracle.swap_values(failed, objective)
                if values := truth[key]:
                    assert entry["value"] == approx(min(values.values())), plan.algorithm
                    assert entry["value"] == approx(values[edge(entry["swap"])]), plan.algorithm
                else:
                    assert (entry["swap"], entry["value"]) == (None, None)
                    assert failed in map(edge, document["unprotectable"]["links"])
