"""The shapes on which node repairs are the most work: how time and memory grow."""

import math
import tracemalloc
from functools import partial

from swaplab.controller import make_plan
from swaplab.controller.algorithms.swaps import spanner_nodes
from tests.support.shapes import double_star, ladder, wheel

from .tools import heading, ms, row, seconds, topology_of

_SIZES = 300, 3000
_SHAPES = {
    "Wheel": wheel,
    "Wheel, rim of weight 10": partial(wheel, rim=10),
    "Double star": double_star,
    "Ladder": ladder,
    "Ladder, rungs of weight n": lambda nodes: ladder(nodes, nodes, 1.01),
}


def peak_bytes(topology):
    """Of the arrays that NumPy and Numba allocate."""
    tracemalloc.start()
    plan = make_plan(topology)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak > sum(entry.value.nbytes for entry in plan.rows), "the arrays were not traced"
    return peak


def exponent(small, large):
    return f"{math.log(large / small, _SIZES[1] / _SIZES[0]):.2f}"


def main():
    heading(
        "The default plan, from 300 to 3,000 nodes",
        *("Shape", "ms at 3,000", "Exponent of time", "MB at 3,000", "Exponent of memory"),
    )
    for name, shape in _SHAPES.items():
        topologies = [topology_of(name, nodes, shape(nodes)) for nodes in _SIZES]
        times = seconds(*(partial(make_plan, topology) for topology in topologies))
        peaks = list(map(peak_bytes, topologies))
        row(name, ms(times[1]), exponent(*times), f"{peaks[1] / 1e6:.0f}", exponent(*peaks))

    objectives = "stretch", "stretch-intact"
    heading("A spanner's node repairs on 1,600 nodes, ms", "Shape", *objectives)
    for name, shape in _SHAPES.items():
        plan = make_plan(topology_of(name, 1600, shape(1600)), tree="spanner", protect="links")
        repairs = partial(spanner_nodes.node_repairs, plan.network, plan.rows[0].up[None])
        row(name, *map(ms, seconds(*(partial(repairs, objective) for objective in objectives))))
