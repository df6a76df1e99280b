"""What the swap algorithms return. They take a stack of forests, and answer with a row for each."""

from typing import NamedTuple

import numpy as np

from ..compiled import Floats, Stored, helper


class LinkSwaps(NamedTuple):
    """By the node below the failed link. A root or a bridge has -1 and NaN."""

    arc: Stored
    """Starts on the side that is cut off from the root."""
    value: Floats


class NodeRepairs(NamedTuple):
    """The spare arcs of node v's entry are `arcs[first[row, v]:first[row, v + 1]]`.

    In a shared tree, the entry repairs the failure of v. In a shortest-path tree it is the way
    of v around its failed parent, in the order travelled. With no entry the value is NaN.
    """

    first: Stored
    arcs: Stored
    value: Floats


@helper
def no_swaps(ups: Stored) -> LinkSwaps:
    return LinkSwaps(np.full(ups.shape, -1, np.int32), np.full(ups.shape, np.nan))
