"""The paths to one destination as linked steps, so that paths which end alike share their ends.

A step is an arc and the step that follows it. The intact routes are a tree of steps. A failure
turns the packets at some of them, and only the steps behind those are made anew.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import Floats, Ints, Kernel, Mask, Stored, inline, large_kernel
from .graph import DeadLinks, group_by
from .preorder_layout import Layout

ARRIVES, IS_DROPPED, LOOPS = -1, -2, -3
"""These follow a path's last step. `LOOPS - k` is a loop on which the TTL falls k times.

The last step of a loop is a repeated one, and counts for neither costs nor loads.
"""
_WAITING = -(2**31)


class RouteTree(NamedTuple):
    """The intact routes. A step's number is its position in `tree`."""

    tree: Layout
    arc: Ints
    """-1 at the destination, and at a source whose packets are lost."""
    source: Ints
    """The node whose host sends packets from this step on, or -1. A node may have several."""
    share: Floats
    """The share of that node's traffic that starts here."""


class Stops(NamedTuple):
    """The steps at which packets meet a dead link or have no route, in order of failure."""

    failure: Ints
    step: Ints


class Turns(NamedTuple):
    """Steps of the routes, in order of failure, and what packets do there instead.

    At turn t they take `arcs[first[t]:first[t + 1]]`. They then go on from the step `onward[t]` of
    the routes, and take any turn that the same failure makes there.
    """

    failure: Ints
    step: Ints
    first: Ints
    arcs: Ints
    onward: Ints


class Paths(NamedTuple):
    """Steps, of which the routes' come first, and the first ones of each row of a table."""

    arc: Stored
    onward: Stored
    """An earlier step, or how the path ends."""
    route: Stored
    """The row's first step while nothing has failed."""
    step: Stored
    """The row's first step under its failure."""


_Steps = tuple[Stored, Stored, Stored, Floats]
Diverted = tuple[Paths, Ints, Ints, Floats, Ints, Floats]
"""Paths, and by row the failure, the source, the share, the outcome and the length."""


def stops(routes: RouteTree, dead: DeadLinks, links: int) -> Stops:
    """Return where these failures stop the packets, in a network of so many links."""
    return _stops.sized(links + len(routes.arc) + 2 * len(dead.links))(routes, dead, links)


def diverted(routes: RouteTree, turns: Turns, weights: Floats) -> Diverted:
    """Return the paths that these turns change. `weights` go by arc."""
    sizes = np.bincount(turns.failure, routes.tree.size[turns.step])
    most = int(np.minimum(sizes, len(routes.arc)).sum())
    return _diverted.sized(6 * most + len(turns.arcs))(routes, turns, weights, most)


@Kernel
def _stops(routes: RouteTree, dead: DeadLinks, links: int) -> Stops:
    link_of = routes.arc >> 1
    for step in range(len(link_of)):
        if link_of[step] < 0:
            link_of[step] = links if routes.source[step] >= 0 else links + 1
    first, by_link = group_by(link_of, links + 2)
    failures, steps = [0][:0], [0][:0]  # tells Numba the type
    for failure in range(len(dead.first) - 1):
        for index in range(dead.first[failure], dead.first[failure + 1] + 1):
            link = dead.links[index] if index < dead.first[failure + 1] else links
            for at in range(first[link], first[link + 1]):
                failures.append(failure)
                steps.append(by_link[at])
    return Stops(np.array(failures, np.int64), np.array(steps, np.int64))


@large_kernel(3)
def _diverted(routes: RouteTree, turns: Turns, weights: Floats, most: int) -> Diverted:
    arc, onward, end = np.empty((3, len(routes.arc) + most + len(turns.arcs)), np.int32)
    steps, (route, step) = (arc, onward, end, np.empty(len(arc))), np.empty((2, most), np.int32)
    failure, scratch = np.empty(most, np.int64), np.empty((4, len(routes.arc)), np.int64)
    count, rows = _divert(routes, turns, weights, steps, (failure, route, step), scratch)
    paths = Paths(arc[:count], onward[:count], route[:rows], step[:rows])
    (source, outcome), (share, length) = np.empty((2, rows), np.int64), np.empty((2, rows))
    for row in range(rows):
        source[row], share[row] = routes.source[route[row]], routes.share[route[row]]
        outcome[row], length[row] = ARRIVES - max(end[step[row]], LOOPS), steps[3][step[row]]
    return paths, failure[:rows], source, share, outcome, length


@inline
def _divert(
    routes: RouteTree,
    turns: Turns,
    weights: Floats,
    steps: _Steps,
    table: tuple[Ints, Stored, Stored],
    scratch: Ints,
) -> tuple[int, int]:
    """Write the steps, and each row's failure, route and step, and return their counts.

    It stands apart from the allocations, since counting references would take most of its time.
    """
    tree, (failure, route, step), count, rows, size = routes.tree, table, len(routes.arc), 0, 0
    # The first two go by step of the routes, and hold for one failure.
    now, turn_at, changed, stack = scratch[0], scratch[1], scratch[2], scratch[3]
    for at in range(count):
        _write(steps, at, routes.arc[at], tree.parent[at], weights)
        now[at], turn_at[at] = at, -1
    for last in range(len(turns.step)):
        top = turns.step[last]
        turn_at[top] = last
        for at in range(top, top + tree.size[top] if now[top] == top else 0):
            if now[at] == at:
                now[at], changed[size], size = _WAITING, at, size + 1
        if last + 1 < len(turns.step) and turns.failure[last + 1] == turns.failure[last]:
            continue
        for position in range(size):
            start, at, depth = changed[position], changed[position], 0
            while at >= 0 and now[at] == _WAITING:
                stack[depth], depth = at, depth + 1
                at = tree.parent[at] if turn_at[at] < 0 else turns.onward[turn_at[at]]
            following = now[at] if at >= 0 else at
            for level in range(depth - 1, -1, -1):
                at, turn = stack[level], turn_at[stack[level]]
                first, stop = (turns.first[turn], turns.first[turn + 1]) if turn >= 0 else (0, 0)
                for index in range(stop - 1, first - 1, -1):
                    _write(steps, count, turns.arcs[index], following, weights)
                    following, count = count, count + 1
                if first == stop:  # a turn without arcs is a step too
                    _write(steps, count, routes.arc[at] if turn < 0 else -1, following, weights)
                    following, count = count, count + 1
                now[at] = following
            if routes.source[start] >= 0:
                failure[rows], route[rows], step[rows] = turns.failure[last], start, following
                rows += 1
        for position in range(size):
            now[changed[position]], turn_at[changed[position]] = changed[position], -1
        size = 0
    return count, rows


@inline
def _write(steps: _Steps, at: int, arc: int, onward: int, weights: Floats) -> None:
    """Write a step, with how its path ends and the length up to there."""
    arcs, following, end, length = steps
    arcs[at], following[at], end[at] = arc, onward, onward if onward < 0 else end[onward]
    rest = length[onward] if onward >= 0 else 0.0 if onward == ARRIVES else np.inf
    length[at] = rest + weights[arc] if arc >= 0 else rest


@Kernel
def sums_along(paths: Paths, costs: Floats) -> Floats:
    """Return each row's sum of these costs, which go by arc."""
    total = np.zeros(len(paths.arc))
    for step in range(len(total)):
        if paths.onward[step] >= 0:
            total[step] = total[paths.onward[step]]
        if paths.arc[step] >= 0 and paths.onward[step] > LOOPS:
            total[step] += costs[paths.arc[step]]
    return total[paths.step]


@Kernel
def move_loads(
    paths: Paths, failures: Ints, shared: int, rates: Floats, sent: Mask, loads: Floats
) -> None:
    """Do what `Predictions.move_loads` says. The first `shared` steps are those of the routes."""
    volume, low, high, first = np.zeros(len(paths.arc)), shared, shared, 0
    for last in range(len(rates)):
        volume[paths.route[last]] -= rates[last]
        if sent[last]:
            volume[paths.step[last]] += rates[last]
        high, failure = max(high, paths.step[last] + 1), failures[last]
        if last + 1 < len(rates) and failures[last + 1] == failure:
            continue
        for step in range(high - 1, low - 1, -1):
            _carry(paths, step, volume, loads, failure)
        for row in range(last, first - 1, -1):
            _carry(paths, paths.route[row], volume, loads, failure)
        low, first = high, last + 1


@inline
def _carry(paths: Paths, step: int, volume: Floats, loads: Floats, row: int) -> None:
    """Add a step's volume to a row of `loads`, up to a step whose own volume is still to go."""
    carried, volume[step] = volume[step], 0
    while carried and step >= 0:
        arc, step = paths.arc[step], paths.onward[step]
        if arc >= 0 and step > LOOPS:
            loads[row, arc] += carried
        if step >= 0 and volume[step]:
            volume[step] += carried
            break
