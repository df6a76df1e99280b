"""The spanner algorithms beside each other. The tree is given, and nodes are not protected."""

import itertools
import random
from dataclasses import replace
from functools import cache, partial

import numpy as np

from swaplab.controller import make_plan
from swaplab.controller.algorithms.tree_kinds import TREE_KINDS
from swaplab.controller.planning.planner import compute_plan
from swaplab.topologies import load

from .tools import heading, ms, row, seconds, topology_of

ALGORITHMS = TREE_KINDS["spanner"].algorithms


@cache
def dense(nodes, weighted):
    """A path, and each other link with probability 1/2."""
    rng = random.Random(nodes)
    pairs = [(node - 1, node) for node in range(1, nodes)]
    others = itertools.combinations(range(nodes), 2)
    pairs += [(a, b) for a, b in others if b > a + 1 and rng.random() < 0.5]
    links = [(a, b, rng.uniform(1, 100) if weighted else 1) for a, b in pairs]
    return topology_of(f"dense {nodes}", nodes, links)


def planner(topology, tree):
    """On the spanner that swaplab builds, or on the path, which has the largest cuts."""
    plan = make_plan(topology, tree="mst" if tree == "path" else "spanner", protect="links")
    up = plan.rows[0].up
    links = range(len(up) - 1) if tree == "path" else sorted((up[up >= 0] >> 1).tolist())
    options = replace(plan.options, tree="spanner", objective="stretch", tree_links=tuple(links))
    return lambda name: compute_plan(topology, replace(options, algorithm=name))


def growth():
    heading("Growth on dense graphs", "Algorithm", "Tree", "Nodes", "ms", "Fitted exponent")
    for name, sizes in (
        ("bilo-unweighted", (200, 400, 800, 1600)),
        ("bilo-weighted", (75, 150, 300, 600)),
        ("das-unweighted", (100, 200, 400, 800)),
    ):
        for tree in ("built", "path"):
            graphs = (dense(size, name.endswith("-weighted")) for size in sizes)
            times = seconds(*(partial(planner(graph, tree), name) for graph in graphs))
            exponent = np.polyfit(np.log(sizes), np.log(times), 1)[0]
            spans = f"{sizes[0]} to {sizes[-1]:,}", f"{ms(times[0])} to {ms(times[-1])}"
            row(f"`{name}`", tree, *spans, f"{exponent:.2f}")


def crossover():
    names = list(ALGORITHMS)
    heading(
        "Milliseconds; the default is in bold",
        *("Network", "Weights", "Tree", *(f"`{name}`" for name in names), "`naive` over default"),
    )
    for weighted in (True, False):
        metric = None if weighted else "hops"
        real = [(load(name, metric=metric), "built") for name in ("germany50", "gabriel/500/0")]
        cases = [
            (dense(200, weighted), "built"),
            *((dense(n, weighted), "path") for n in (25, 200)),
        ]
        for topology, tree in real + cases:
            plan = planner(topology, tree)
            default = plan(None).algorithm
            # None stands for the default, so that its time includes choosing it.
            usable = [name for name in names if not (weighted and ALGORITHMS[name].if_weighted)]
            jobs = [partial(plan, None if name == default else name) for name in usable]
            times = {
                name: seconds(job, budget_s=0.5)[0] for name, job in zip(usable, jobs, strict=True)
            }
            cells = {name: ms(time_s) for name, time_s in times.items()}
            cells[default] = f"**{cells[default]}**"
            row(
                *(topology.name, "yes" if weighted else "no", tree),
                *(cells.get(name, "") for name in names),
                f"{times['naive'] / times[default]:,.0f}",
            )
