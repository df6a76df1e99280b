"""Shortest-path trees and the MST, beside SciPy, which only builds the trees."""

import random
import time
import tracemalloc
from functools import partial

import networkx as nx
import numpy as np
from scipy.sparse import coo_array, csgraph

from swaplab.controller import make_plan
from swaplab.topologies import load, to_networkx

from .tools import heading, ms, row, seconds, topology_of


def matrix(topology):
    ends, weights = topology.arrays
    a, b = ends.reshape(-1, 2).T.astype(np.int32)
    return coo_array((weights, (a, b)), shape=[len(topology.nodes)] * 2).tocsr()


def deep_grid():
    rng = random.Random(0)
    links = [(link.a, link.b, rng.uniform(1, 2)) for link in load("grid:55x55").links]
    return topology_of("grid:55x55, random weights", 55 * 55, links)


def bytes_per_entry(topology):
    make_plan(topology)
    tracemalloc.start()
    plan = make_plan(topology)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held > sum(entry.value.nbytes for entry in plan.rows), "the arrays were not traced"
    return held / len(topology.nodes) ** 2


def networkx_seconds(topology, sample=300):
    """One Dijkstra per destination and tree link, estimated from a sample of those."""
    graph, rng = nx.Graph(to_networkx(topology)), random.Random(0)
    nodes, links = list(graph), list(graph.edges(data=True))
    start = time.perf_counter()
    for _ in range(sample):
        a, b, data = rng.choice(links)
        graph.remove_edge(a, b)
        nx.single_source_dijkstra_path_length(graph, rng.choice(nodes))
        graph.add_edge(a, b, **data)
    return (time.perf_counter() - start) / sample * len(nodes) * (len(nodes) - 1)


def shortest_paths():
    heading(
        "All destinations; multiples of SciPy's time",
        *("Network", "SciPy, ms", "`dist`", "`sum`", "`max`", "`dist` and nodes"),
        *("NetworkX over `dist`", "Bytes per entry"),
    )
    for topology in (load("gabriel/500/0"), load("waxman:3000"), deep_grid()):
        links_only = partial(make_plan, topology, protect="links")
        peer, *ours = seconds(
            partial(csgraph.dijkstra, matrix(topology), directed=False, return_predecessors=True),
            *(partial(links_only, objective=name) for name in ("dist", "sum", "max")),
            partial(make_plan, topology),
        )
        row(
            topology.name,
            ms(peer),
            *(f"{time_s / peer:.1f}" for time_s in ours),
            f"{float(f'{networkx_seconds(topology) / ours[0]:.2g}'):,.0f}",
            f"{bytes_per_entry(topology):.1f}",
        )


def minimum_tree():
    heading(
        "A million random links; multiples of SciPy's time",
        *("Nodes", "SciPy, ms", "Tree and links", "Tree, links and nodes"),
    )
    rng = np.random.default_rng(0)
    for nodes in (100_000, 500_000):
        later = np.arange(1, nodes)
        pairs = np.concatenate(
            [np.c_[rng.integers(0, later), later], rng.integers(0, nodes, (1_100_000, 2))]
        )
        pairs = np.sort(pairs[pairs[:, 0] != pairs[:, 1]], axis=1)
        pairs = pairs[np.sort(np.unique(pairs, axis=0, return_index=True)[1])][:1_000_000]
        pairs = rng.permutation(pairs).tolist()
        topology = topology_of("random", nodes, [(a, b, rng.uniform(1, 100)) for a, b in pairs])
        peer, *ours = seconds(
            partial(csgraph.minimum_spanning_tree, matrix(topology)),
            *(partial(make_plan, topology, tree="mst", protect=what) for what in ("links", "all")),
        )
        row(f"{nodes:,}", ms(peer), *(f"{time_s / peer:.1f}" for time_s in ours))
