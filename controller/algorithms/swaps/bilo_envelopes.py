"""This module keeps the upper envelopes Q_e, from which `bilo_weighted` reads cut values.

They are those of Bilò, Colella, Gualà, Leucci and Proietti (2017), section 5.

A pair g = (y, z) across the cut, with y in the centroid tree Λ anchored at c and z in Ψ anchored at
b, is the line (t + d(y, c) + d(z, b)) / w(g) in the envelope of (Λ, Ψ). At t = d(u, c) + w(f) +
d(v, b) its height is the stretch of g under the swap f = (u, v).

The paper deletes lines from a fully dynamic hull, and merges the smaller Q_e into the larger. All
failures are known ahead, so undo can stand in for deletion. A pair crosses the links on the way
from y up to its common ancestor. On each heavy path but the last it lasts to the top, so it is
only ever inserted. On the last it passes through a range of positions, which splits into O(log n)
aligned blocks; a block's lines are inserted on entering it and undone on leaving. As in the paper,
each of the O(m log² n) lines is inserted O(log n) times.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import Floats, Ints, helper, inline
from ..structures.centroids import Centroids
from ..structures.envelopes import Envelopes, insert, make_envelopes, undo
from ..trees.graph import group_by
from ..trees.preorder_layout import Layout, Spares, nca


class CutLines(NamedTuple):
    """These are the envelopes of the current failed link, and the schedule of lines to come.

    `lasting` has the lines that stay to the top of a heavy path, and `passing` all others.
    """

    lasting: Envelopes
    passing: Envelopes
    distance: Floats
    first: Ints
    arcs: Ints
    """Group k holds `arcs[first[k]:first[k + 1]]`; see `_group`."""
    marks: Ints
    """This is, per size of block, the state of `passing` before the current block was entered."""


@inline
def envelope_of(tree: Layout, lower: int, upper: int) -> int:
    """Return the number of the envelope for a centroid tree below the cut and one above it.

    The centroid tree with the centroid c is c, and that of the single node c is n + c.
    """
    return lower * 2 * len(tree.node) + upper


@inline
def _group(tree: Layout, level: int, x: int) -> int:
    """Return the group of the 2**level positions around x. Level -1 has lines that last from x."""
    return (level + 1) * len(tree.node) + (x >> max(level, 0))


@helper
def schedule(tree: Layout, spares: Spares, centroids: Centroids, distance: Floats) -> CutLines:
    """Return empty envelopes, with each spare arc filed under the links whose cut it crosses."""
    groups, arcs = [0][:0], [0][:0]  # tells Numba the type
    for arc in range(len(spares.ends)):
        y = spares.ends[arc]
        meet = nca(tree, y, spares.ends[arc ^ 1])[0]
        while tree.top[y] > meet:
            groups.append(_group(tree, -1, y))
            arcs.append(arc)
            y = tree.parent[tree.top[y]]
        start = meet + 1
        while start <= y:
            level = 0
            while start % (2 << level) == 0 and start + (2 << level) <= y + 1:
                level += 1
            groups.append(_group(tree, level, start))
            arcs.append(arc)
            start += 1 << level
    levels, trees = len(centroids.above), 2 * len(tree.node)
    first, order = group_by(np.array(groups), (levels + 1) * len(tree.node))
    limit = 2 * distance.max() + spares.weight.max()
    lasting, passing = make_envelopes(trees * trees, limit), make_envelopes(trees * trees, limit)
    marks = np.ones(levels, np.int64)
    return CutLines(lasting, passing, distance, first, np.array(arcs)[order], marks)


@helper
def advance(lines: CutLines, tree: Layout, spares: Spares, centroids: Centroids, x: int) -> None:
    """Make the envelopes those of the link above x. Call it for each x from the last down."""
    if tree.size[x] == 1:  # the foot of a heavy path
        undo(lines.lasting, 1)
    _insert_group(lines, lines.lasting, tree, spares, centroids, _group(tree, -1, x))
    for level in range(len(lines.marks) - 1, -1, -1):
        if x == len(tree.node) - 1 or (x + 1) % (1 << level) == 0:
            undo(lines.passing, lines.marks[level])
            _insert_group(lines, lines.passing, tree, spares, centroids, _group(tree, level, x))
            lines.marks[:level] = len(lines.passing.log)


@helper
def _insert_group(
    lines: CutLines,
    store: Envelopes,
    tree: Layout,
    spares: Spares,
    centroids: Centroids,
    group: int,
) -> None:
    for arc in lines.arcs[lines.first[group] : lines.first[group + 1]]:
        y, z = spares.ends[arc], spares.ends[arc ^ 1]
        for i in range(centroids.level[y] + 1):
            lower, c = _holder(tree, centroids, y, i)
            for j in range(centroids.level[z] + 1):
                upper, b = _holder(tree, centroids, z, j)
                line = lines.distance[y, c] + lines.distance[z, b], spares.weight[arc >> 1], arc
                insert(store, envelope_of(tree, lower, upper), line)


@inline
def _holder(tree: Layout, centroids: Centroids, node: int, level: int) -> tuple[int, int]:
    """Return the centroid tree of `node` once the centroid of `level` is out, and its anchor."""
    anchor = centroids.above[level, node]
    return len(tree.node) + node if anchor == node else centroids.above[level + 1, node], anchor
