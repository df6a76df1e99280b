"""This protocol finds the best swaps of a tree spanner.

Its source is Das, Gfeller and Widmayer (2010), section 5. A convergecast gives each node x the set
Start(T, x) of the spare links that leave its subtree, one short message per link and hop: at most
(m - n + 1)D, and one for each set that is empty. From the labels of their ends x finds the swap of
least cut value, and tells its parent.

The paper needs three corrections: a detour counts the swap's weight, not the pair's; a link leaves
the set at the nearest common ancestor of its ends; and against G the failed link is a pair too. The
cut value is not yet the stretch, since a pair on one side of the cut may be worse. One more number
up and down each tree link, which the paper lacks, gives the worst such pair.

When a link fails, both its ends send a notice along the tree to the swap's end on their side. The
nodes that a notice passes are those that must turn their traffic towards the swap.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ..algorithms.trees.ratios import ratio
from .activation import ACTIVATION, LinkLost
from .labelling import Label, Labelled, Order, distance
from .link_swaps import MAIN, Candidate
from .node import Finding, Node, ProtocolError, Steps

TRUE_STRETCH, ANNOUNCEMENT = "true stretch", "announcement"


class Crossing(NamedTuple):
    """A crossing is a spare link that leaves the sender's subtree, from its end in there."""

    arc: int
    weight: float
    inner: Label
    outer: Label


class Stretch(NamedTuple):
    """This is the worst stretch of a link with both ends on the sender's side of the tree link."""

    worst: float


class Chosen(NamedTuple):
    """This message tells the parent which swap the sender has chosen for their link."""

    arc: int
    """This is the swap's arc on the parent's side, and `end` is the node at which it starts."""
    end: Order


class Notice(NamedTuple):
    """This message travels from a failed link to the node `end`, which is to use its `arc`."""

    arc: int
    end: Order


def find_swap(node: Node, labels: Labelled, against_intact: bool) -> Steps[None]:
    """Take one node's part, and record the best swap of the link to its parent as a finding."""
    weights, parent, children = node.view
    own = labels.own
    links = [Crossing(port, weights[port], own, far) for port, far in labels.across.items()]
    # Per link, the children in whose subtrees it ends.
    touching: dict[int, set[int]] = {link.arc >> 1: set() for link in links}
    for child in children:
        for link in (yield from node.expect_list(child, Crossing)):
            links.append(link)
            touching.setdefault(link.arc >> 1, set()).add(child)
    leaving = sorted(link for link in links if not own.order.is_ancestor_of(link.outer.order))
    if parent is not None:
        node.send_list(MAIN, parent, Crossing, leaving, short=True)

    seen = [(_stretch(link), touching[link.arc >> 1]) for link in links]
    inside = max(
        [1.0, *(_stretch(link) for link in links if own.order.is_ancestor_of(link.outer.order))]
    )
    for child in children:
        (worst,) = yield from node.expect(child, Stretch)
        seen.append((worst, {child}))
        inside = max(inside, worst)
    outside = 1.0
    if parent is not None:
        node.send(TRUE_STRETCH, parent, Stretch(inside))
        (outside,) = yield from node.expect(parent, Stretch)
    seen.sort(key=lambda entry: -entry[0])
    for child in children:
        beside = next((worst for worst, touched in seen if child not in touched), 1.0)
        node.send(TRUE_STRETCH, child, Stretch(max(outside, beside)))

    notices = {}
    if parent is not None:
        best = _least_cut(leaving, weights[parent] if against_intact else None)
        value = max(best.score, inside, outside) if best else None
        node.findings.append(Finding("link", (best.arc,) if best else (), value))
        swaps = [link for link in leaving if best and link.arc == best.arc]
        notices[parent >> 1] = [Notice(swap.arc, swap.inner.order) for swap in swaps]
        chosen = (Chosen(swap.arc ^ 1, swap.outer.order) for swap in swaps)
        node.send_list(ANNOUNCEMENT, parent, Chosen, chosen)
    for child in children:
        notices[child >> 1] = [
            Notice(*swap) for swap in (yield from node.expect_list(child, Chosen))
        ]
    _stand_by(node, labels, notices)


def _stand_by(node: Node, labels: Labelled, notices: dict[int, list[Notice]]) -> None:
    """Keep each tree link's notice until that link fails, and be ready to pass on the others'."""
    own, children = labels.own.order, list(labels.child_numbers.items())

    def forward(port: int, received: Sequence[Notice]) -> None:
        for notice in received:
            if notice.end == own:
                node.findings.append(Finding("active", (notice.arc,)))
            elif own.is_ancestor_of(notice.end):
                _, child = max((first, c) for c, first in children if first <= notice.end.first)
                node.send(ACTIVATION, child, notice)
            elif node.view.parent is None:
                raise ProtocolError("a notice for a node that is not in the tree")
            else:
                node.send(ACTIVATION, node.view.parent, notice)

    node.on(LinkLost, lambda port, signals: forward(port, notices[signals[0].link]))
    node.on(Notice, forward)


def _stretch(link: Crossing) -> float:
    return ratio(distance(link.inner, link.outer), link.weight)


def _least_cut(leaving: list[Crossing], failed_weight: float | None) -> Candidate | None:
    best, pairs = None, list(leaving)
    for swap in leaving:
        cut = 0.0
        if failed_weight is not None:
            cut = (distance(swap.inner, swap.outer) - failed_weight + swap.weight) / failed_weight
        for position, pair in enumerate(pairs):
            ends = distance(pair.inner, swap.inner) + distance(swap.outer, pair.outer)
            cut = max(cut, ratio(ends + swap.weight, pair.weight))
            if best and cut >= best.score:
                pairs.insert(0, pairs.pop(position))  # it will probably rule out the next one too
                break
        else:
            best = Candidate(cut, swap.arc)
    return best
