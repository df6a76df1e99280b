"""This module keeps upper envelopes of lines, with insertion and undo, as Li Chao trees.

A line is (t + offset) / weight. Each tree node keeps the line that is highest at the middle of its
range of t, and hands the other to the half where it may still win. So an operation visits at most
one node per bit of a float, and no more nodes than the envelope has lines.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import Ints, helper

NO_LINE = -1
Line = tuple[float, float, int]
"""A line is its offset, its weight and a number that names it."""


class Envelopes(NamedTuple):
    """This is a store of many envelopes, whose trees share one pool of nodes."""

    limit: float
    """Queries have 0 <= t <= limit."""
    root: Ints
    """This is the first node of each envelope, or -1 while it is empty."""
    lines: list[Line]
    halves: list[int]
    """Node i has its two children, or -1, at 2i and 2i + 1."""
    log: list[tuple[int, int, Line]]
    """Each change records the node, where it was hooked in if it is new, and its line before."""


@helper
def make_envelopes(count: int, limit: float) -> Envelopes:
    """Return a store of `count` empty envelopes, for queries from 0 to `limit`."""
    # Numba learns the types of the lists from these first entries. Node 0 is never used.
    blank = (0.0, 1.0, NO_LINE)
    return Envelopes(limit, np.full(count, -1, np.int64), [blank], [-1, -1], [(0, 0, blank)])


@helper
def insert(store: Envelopes, envelope: int, line: Line) -> None:
    """Add a line to an envelope, and log the changes for `undo`."""
    _, root, lines, halves, log = store
    low, high = 0.0, store.limit
    node, hook = root[envelope], -1 - envelope
    while node >= 0:
        kept, middle = lines[node], (low + high) / 2
        if _height(line, middle) > _height(kept, middle):
            log.append((node, 0, kept))
            lines[node] = line
            line, kept = kept, line
        if not low < middle < high:
            return
        if _height(line, low) > _height(kept, low):
            hook, high = 2 * node, middle
        elif _height(line, high) > _height(kept, high):
            hook, low = 2 * node + 1, middle
        else:
            return
        node = halves[hook]
    _attach(root, halves, hook, len(lines))
    log.append((len(lines), hook, line))
    lines.append(line)
    halves.append(-1)
    halves.append(-1)


@helper
def highest(store: Envelopes, envelope: int, t: float) -> tuple[float, int]:
    """Return the height and the name of an envelope's highest line at `t`."""
    lines, halves = store.lines, store.halves
    low, high = 0.0, store.limit
    best, name = -np.inf, NO_LINE
    node = store.root[envelope]
    while node >= 0:
        if _height(lines[node], t) > best:
            best, name = _height(lines[node], t), lines[node][2]
        middle = (low + high) / 2
        if t < middle:
            node, high = halves[2 * node], middle
        else:
            node, low = halves[2 * node + 1], middle
    return best, name


@helper
def undo(store: Envelopes, mark: int) -> None:
    """Go back to when `len(store.log)` was `mark`. The empty store has mark 1."""
    _, root, lines, halves, log = store
    while len(log) > mark:
        node, hook, line = log.pop()
        if hook == 0:
            lines[node] = line
        else:
            _attach(root, halves, hook, -1)
            lines.pop()
            halves.pop()
            halves.pop()


@helper
def _attach(root: Ints, halves: list[int], hook: int, node: int) -> None:
    if hook < 0:
        root[-1 - hook] = node
    else:
        halves[hook] = node


@helper
def _height(line: Line, t: float) -> float:
    return (t + line[0]) / line[1]
