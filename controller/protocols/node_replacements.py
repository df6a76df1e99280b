"""This protocol finds the replacement set of every node of an MST.

It is ANR of Flocchini, Mesa Enriquez, Pagli, Prencipe and Santoro (2007), section 3, and takes
O(n²) data items, in O(n) long messages or O(n²) short ones. The ancestors' names are broadcast, the
lightest upward and horizontal links per ancestor are convergecast (MyAUH), and each node computes
an MST of the pieces that its failure would leave (MyMST).

The paper needs three corrections: the root may fail too; a link is upward or horizontal by the
nearest common ancestor of its ends; and links are ordered by weight and then number. A horizontal
link carries the name of the piece that it leads to, so the two reports of it need no matching.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..algorithms.structures.union_find import joining_links
from .labelling import Labelled, nca
from .node import Finding, Node, Steps

NODE_REPLACEMENTS = "node replacements"
_UPPER_PIECE = 0  # the other pieces go by the first number of their top node


class Ancestor(NamedTuple):
    """This record names one of the receiver's ancestors, by its first number."""

    number: int


class Offer(NamedTuple):
    """An offer is the lightest known link from a subtree to another piece, if `ancestor` fails."""

    weight: float
    arc: int
    ancestor: int
    piece: int


class Replacement(NamedTuple):
    """This is a link of the parent's replacement set, from its end in the receiver's subtree."""

    arc: int


def replace_nodes(
    node: Node, labels: Labelled, tree_weight: float, short: bool
) -> Steps[tuple[int, ...]]:
    """Find this node's replacement set, and return the arcs to activate if its parent fails."""
    _, parent, children = node.view
    name = labels.own.order.first
    ancestors = [] if parent is None else sorted((yield from node.expect_list(parent, Ancestor)))
    for child in children:
        line = [*ancestors, Ancestor(name)]
        node.send_list(NODE_REPLACEMENTS, child, Ancestor, line, short=short)

    pieces_joined, for_ancestors = {}, list(_own_offers(node, labels, ancestors))
    for child in children:
        for offer in (yield from node.expect_list(child, Offer)):
            if offer.ancestor == name:
                pieces_joined[offer] = labels.child_numbers[child], offer.piece
            else:
                for_ancestors.append(offer)
    if parent is not None:
        node.send_list(NODE_REPLACEMENTS, parent, Offer, _lightest(for_ancestors), short=short)

    chosen = joining_links(dict(sorted(pieces_joined.items())))
    node.findings.append(_finding(node, chosen, tree_weight))
    shares: dict[int, list[Replacement]] = {number: [] for number in labels.child_numbers.values()}
    for offer in chosen:
        near, far = pieces_joined[offer]
        shares[near].append(Replacement(offer.arc))
        if far != _UPPER_PIECE:
            shares[far].append(Replacement(offer.arc ^ 1))
    for child, number in labels.child_numbers.items():
        node.send_list(NODE_REPLACEMENTS, child, Replacement, shares[number], short=short)
    share = [] if parent is None else (yield from node.expect_list(parent, Replacement))
    return tuple(sorted(replacement.arc for replacement in share))


def _own_offers(node: Node, labels: Labelled, ancestors: list[Ancestor]) -> Iterator[Offer]:
    """Yield the offers of the node's own links. `ancestors` is indexed by depth."""
    for port, far_end in labels.across.items():
        weight, (meeting, turn) = node.view.weights[port], nca(labels.own, far_end)
        if meeting.links < min(len(ancestors), far_end.depth.links):
            top = ancestors[meeting.links].number
            yield Offer(weight, port, top, top + 1 if turn is None else turn)
        for ancestor in ancestors[meeting.links + 1 :]:
            yield Offer(weight, port, ancestor.number, _UPPER_PIECE)


def _lightest(offers: list[Offer]) -> Iterable[Offer]:
    best: dict[tuple[int, int], Offer] = {}
    for offer in sorted(offers):
        best.setdefault((offer.ancestor, offer.piece), offer)
    return best.values()


def _finding(node: Node, chosen: list[Offer], tree_weight: float) -> Finding:
    weights, parent, children = node.view
    left = tree_weight - sum(weights[port] for port in (parent, *children) if port is not None)
    if left < 1e-14 * tree_weight:  # where nothing is left, rounding must not leave something
        left = 0.0
    arcs = tuple(offer.arc for offer in chosen)
    return Finding("node", arcs, left + sum(offer.weight for offer in chosen))
