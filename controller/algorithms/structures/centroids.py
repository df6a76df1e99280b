"""This module computes the centroid decomposition of a tree."""

from typing import NamedTuple

import numpy as np

from ..compiled import Ints, helper


class Centroids(NamedTuple):
    """A centroid decomposition splits a tree again and again, down to single nodes.

    Taking out a tree's centroid leaves parts of at most half its size.
    """

    level: Ints
    """This counts, per node, the centroids that were taken out around it before it became one."""
    above: Ints
    """`above[i, v]` is the centroid of the part at level i that holds v, for i <= `level[v]`."""
    parts: Ints
    """`parts[c]` lists the centroids of the parts that taking out c leaves, then -1."""


@helper
def decompose(parent: Ints) -> Centroids:
    """Return the centroid decomposition of a binary tree, in O(n log n).

    Parents must have lower numbers than their children.
    """
    count = len(parent)
    level = np.full(count, -1, np.int64)
    above = np.full((int(np.log2(count)) + 1, count), -1, np.int64)
    parts = np.full((count, 3), -1, np.int64)
    top = np.zeros(count, np.int64)
    for depth in range(len(above)):
        size = np.where(level < 0, 1, 0)
        for node in range(count - 1, 0, -1):
            if level[parent[node]] < 0:
                size[parent[node]] += size[node]
        # The centroid is the lowest node whose subtree holds more than half of its part.
        centroid = np.full(count, -1, np.int64)
        for node in range(count):
            if level[node] < 0:
                top[node] = top[parent[node]] if node and level[parent[node]] < 0 else node
                if 2 * size[node] > size[top[node]]:
                    centroid[top[node]] = node
        for node in range(count):
            if level[node] < 0:
                above[depth, node] = centroid[top[node]]
            if above[depth, node] == node:
                level[node] = depth
                if depth:
                    siblings = parts[above[depth - 1, node]]
                    siblings[np.argmin(siblings)] = node
    return Centroids(level, above, parts)
