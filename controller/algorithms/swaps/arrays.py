"""These are the arrays that the algorithms return, with a row for each forest that they got."""

from typing import NamedTuple

import numpy as np

from ..compiled import Floats, Stored, helper


class LinkSwaps(NamedTuple):
    """These are the best swap and its value for each tree link, by the node below the link.

    A root, and a node below a bridge, has the arc -1 and the value NaN.
    """

    arc: Stored
    """The swap's arc starts on the side that is cut off from the root."""
    value: Floats


class NodeRepairs(NamedTuple):
    """These are the spare links that repair node failures, with an entry for each node.

    The arcs of node v's entry are `arcs[first[row, v]:first[row, v + 1]]`. In a shared tree, the
    entry repairs the failure of v. In a shortest-path tree it is the way of v around its failed
    parent, in the order travelled. With no entry the value is NaN.
    """

    first: Stored
    arcs: Stored
    value: Floats


@helper
def no_swaps(ups: Stored) -> LinkSwaps:
    """Return the arrays for these forests, with no swap filled in yet."""
    return LinkSwaps(np.full(ups.shape, -1, np.int32), np.full(ups.shape, np.nan))
