"""Traffic along one tree for each destination, as far as it gets, in linear time."""

import numpy as np

from ..compiled import Floats, Kernel, Mask, Stored
from .graph import Graph, Network


def carry(network: Network, ups: Stored, rates: Floats, is_dead: Mask) -> tuple[Floats, Floats]:
    """Return the load of each arc, and the traffic that stops at each node's dead link.

    That traffic has a row for each tree and a column for each node, as `rates` has.
    """
    return _carry.sized(3 * ups.size)(network.graph, ups, rates, is_dead)


@Kernel
def _carry(graph: Graph, ups: Stored, rates: Floats, is_dead: Mask) -> tuple[Floats, Floats]:
    loads, stopped = np.zeros(2 * len(is_dead)), np.zeros(ups.shape)
    for row in range(len(ups)):
        up, volume, awaited = ups[row], rates[row].copy(), np.zeros(ups.shape[1], np.int64)
        for arc in up:
            if arc >= 0 and not is_dead[arc >> 1]:
                awaited[graph.ends[arc ^ 1]] += 1
        # A node passes its traffic on once all that lead to it have.
        for start in range(len(up)):
            node = start
            while awaited[node] == 0 and up[node] >= 0:
                awaited[node], parent = -1, graph.ends[up[node] ^ 1]
                if is_dead[up[node] >> 1]:
                    stopped[row, node] = volume[node]
                    break
                loads[up[node]] += volume[node]
                volume[parent] += volume[node]
                awaited[parent] -= 1
                node = parent
    return loads, stopped
