"""The paths to one destination as linked steps, so that paths which end alike share their ends.

A step is an arc and the step that follows it. The intact routes are a tree of steps. A failure
turns the packets at some of them, and only the steps behind those are made anew.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import Floats, Ints, Kernel, Mask, large_kernel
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
    """Steps, of which the routes' come first, and a row for each path."""

    arc: Ints
    onward: Ints
    """An earlier step, or how the path ends."""
    failure: Ints
    route: Ints
    """The row's first step while nothing has failed."""
    step: Ints
    """The row's first step under its failure."""


def stops(routes: RouteTree, dead: DeadLinks, links: int) -> Stops:
    """Return where these failures stop the packets, in a network of so many links."""
    return _stops.sized(links + len(routes.arc) + 2 * len(dead.links))(routes, dead, links)


def diverted(routes: RouteTree, turns: Turns) -> Paths:
    """Return the paths that these turns change."""
    most = np.bincount(turns.failure, routes.tree.size[turns.step]).clip(max=len(routes.arc))
    return _diverted.sized(5 * most.sum() + len(turns.arcs))(routes, turns, int(most.sum()))


def follow(paths: Paths, costs: Floats) -> tuple[Floats, Ints]:
    """Return each row's sum of these costs, which go by arc, and how its path ends."""
    return _follow.sized(len(paths.arc))(paths, costs)


def add_loads(paths: Paths, shared: int, rates: Floats, sent: Mask, loads: Floats) -> None:
    """Move each row's rate from its route to its path, or drop it unless it is `sent`.

    `loads` goes by failure and arc. The first `shared` steps are those of the routes.
    """
    steps = len(paths.arc) + shared * min(len(loads), len(rates)) / 4
    _add_loads.sized(steps)(paths, shared, rates, sent, loads)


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
def _diverted(routes: RouteTree, turns: Turns, most: int) -> Paths:
    tree, count = routes.tree, len(routes.arc)
    arc, onward = np.empty((2, count + most + len(turns.arcs)), np.int64)
    failure, route, step = np.empty((3, most), np.int64)
    arc[:count], onward[:count] = routes.arc, tree.parent
    now, turn_at = np.arange(count), np.full(count, -1)  # by step of the routes, for one failure
    changed, stack, rows, size = np.empty(count, np.int64), np.empty(count, np.int64), 0, 0
    for last in range(len(turns.step)):
        top = turns.step[last]
        turn_at[top] = last
        for at in range(top, top + tree.size[top] if now[top] == top else 0):
            if now[at] == at:
                now[at], changed[size] = _WAITING, at
                size += 1
        if last + 1 < len(turns.step) and turns.failure[last + 1] == turns.failure[last]:
            continue
        for start in changed[:size]:
            at, depth = start, 0
            while at >= 0 and now[at] == _WAITING:
                stack[depth], depth = at, depth + 1
                at = tree.parent[at] if turn_at[at] < 0 else turns.onward[turn_at[at]]
            following = now[at] if at >= 0 else at
            while depth:
                depth -= 1
                at, turn = stack[depth], turn_at[stack[depth]]
                if turn < 0 or turns.first[turn] == turns.first[turn + 1]:
                    arc[count], onward[count] = routes.arc[at] if turn < 0 else -1, following
                    following, count = count, count + 1
                else:
                    for index in range(turns.first[turn + 1] - 1, turns.first[turn] - 1, -1):
                        arc[count], onward[count] = turns.arcs[index], following
                        following, count = count, count + 1
                now[at] = following
            if routes.source[start] >= 0:
                failure[rows], route[rows], step[rows] = turns.failure[last], start, now[start]
                rows += 1
        for at in changed[:size]:
            now[at], turn_at[at] = at, -1
        size = 0
    return Paths(arc[:count], onward[:count], failure[:rows], route[:rows], step[:rows])


@Kernel
def _follow(paths: Paths, costs: Floats) -> tuple[Floats, Ints]:
    total, end = np.zeros(len(paths.arc)), paths.onward.copy()
    for step in range(len(total)):
        if end[step] >= 0:
            total[step], end[step] = total[end[step]], end[end[step]]
        if paths.arc[step] >= 0 and paths.onward[step] > LOOPS:
            total[step] += costs[paths.arc[step]]
    return total[paths.step], end[paths.step]


@Kernel
def _add_loads(paths: Paths, shared: int, rates: Floats, sent: Mask, loads: Floats) -> None:
    volume, low, high = np.zeros(len(paths.arc)), shared, shared
    for row in range(len(rates)):
        volume[paths.route[row]] -= rates[row]
        if sent[row]:
            volume[paths.step[row]] += rates[row]
        high, failure = max(high, paths.step[row] + 1), paths.failure[row]
        if row + 1 < len(rates) and paths.failure[row + 1] == failure:
            continue
        for first, last in ((low, high), (0, shared)):
            for step in range(last - 1, first - 1, -1):
                if volume[step]:
                    arc, onward = paths.arc[step], paths.onward[step]
                    if arc >= 0 and onward > LOOPS:
                        loads[failure, arc] += volume[step]
                    if onward >= 0:
                        volume[onward] += volume[step]
                    volume[step] = 0
        low = high
