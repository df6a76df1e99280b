"""This protocol labels the tree and tells each neighbour, in 3(n - 1) + 2(m - n + 1) messages.

Every label has the pair of preorder numbers of Flocchini, Pagli, Prencipe, Santoro and Widmayer
(2008), whose Property 1 is printed the wrong way round. The other two papers cite labels that give
the nearest common ancestor and the distance. Heavy paths give both, in O(log n) numbers: the label
lists where the way from the root turns into a child that is not the largest.
"""

from itertools import zip_longest
from typing import NamedTuple

from .node import LOCAL, Node, Steps

LABELLING, EXCHANGE = "labelling", "label exchange"


class Start(NamedTuple):
    """This signal tells the root to begin."""


class Depth(NamedTuple):
    """A depth is how far a node is from the root, in links and by weight."""

    links: int
    distance: float


class Size(NamedTuple):
    """This message tells the parent how many nodes the sender's subtree has."""

    nodes: int


class Order(NamedTuple):
    """These are a node's numbers in preorder, and in preorder with the children reversed."""

    first: int
    second: int

    def is_ancestor_of(self, other: "Order") -> bool:
        """Return whether `other` is in this node's subtree, which includes the node itself."""
        return other.first >= self.first and other.second >= self.second


class Turn(NamedTuple):
    """A turn is where the way from the root leaves a heavy path."""

    at: Depth
    into: int
    """This is the first number of the child that the way turns into."""


class Place(NamedTuple):
    """This message gives a child its numbers, and the turns on the way to it."""

    order: Order
    turns: tuple[Turn, ...]


class Label(NamedTuple):
    """A label tells where a node is in the tree. Two labels give the distance between nodes."""

    order: Order
    depth: Depth
    turns: tuple[Turn, ...]


class Labelled(NamedTuple):
    """This is what a node knows once the labelling is over."""

    own: Label
    across: dict[int, Label]
    """This is the label at the far end of each spare link, by port."""
    child_numbers: dict[int, int]
    """This is each child's first number, by port. The largest child's follows this node's."""


def nca(a: Label, b: Label) -> tuple[Depth, int | None]:
    """Return the nearest common ancestor's depth, and the child that `b` turns into, if any."""
    for turn_a, turn_b in zip_longest(a.turns, b.turns):
        if turn_a != turn_b:
            meeting = min(turn_a.at if turn_a else a.depth, turn_b.at if turn_b else b.depth)
            return meeting, turn_b.into if turn_b and turn_b.at == meeting else None
    return min(a.depth, b.depth), None


def distance(a: Label, b: Label) -> float:
    """Return the distance along the tree between two labelled nodes."""
    meeting = nca(a, b)[0].distance
    return (a.depth.distance - meeting) + (b.depth.distance - meeting)


def label_tree(node: Node, with_turns: bool) -> Steps[Labelled]:
    """Take one node's part in the labelling, and return what it has learnt.

    Without turns, labels tell only ancestry and the distance to the root.
    """
    weights, parent, children = node.view
    if parent is None:
        yield from node.expect_list(LOCAL, Start)
        depth = Depth(0, 0.0)
    else:
        depth = yield from node.expect(parent, Depth)
    for child in children:
        node.send(LABELLING, child, Depth(depth.links + 1, depth.distance + weights[child]))

    sizes = yield from node.expect_each(children, Size)
    size = 1 + sum(subtree.nodes for subtree in sizes.values())
    if parent is None:
        order, turns = Place(Order(1, 1), ())
    else:
        node.send(LABELLING, parent, Size(size))
        order, turns = yield from node.expect(parent, Place)

    numbers, before = {}, 1
    for child in sorted(children, key=lambda child: -sizes[child].nodes):
        numbers[child] = order.first + before
        turn = (Turn(depth, numbers[child]),) if with_turns and before > 1 else ()
        before += sizes[child].nodes
        place = Place(Order(numbers[child], order.second + 1 + size - before), turns + turn)
        node.send(LABELLING, child, place)

    own = Label(order, depth, turns)
    for port in node.view.spares:
        node.send(EXCHANGE, port, own)
    across = yield from node.expect_each(node.view.spares, Label)
    return Labelled(own, across, numbers)
