"""This protocol puts the stored replacement links of an MST to use after a failure.

Its source is Flocchini, Mesa Enriquez, Pagli, Prencipe and Santoro (2007), section 4.2.

A node that has lost its parent, or the link to it, broadcasts the stored links in its subtree:
O(deg(x) n) data items for a failed node x. The far end of an upward link is in no such subtree, so
a node that activates a link also says so across it.
"""

from collections.abc import Sequence
from typing import NamedTuple

from .node import Finding, Kind, Node

ACTIVATION = "activation"


class LinkLost(NamedTuple):
    """This signal tells both ends of a tree link that it has failed."""

    link: int


class ParentLost(NamedTuple):
    """This signal tells a node that its parent has failed."""


class Activate(NamedTuple):
    """This message goes down a subtree, and tells the node that has the arc to use it."""

    arc: int


class Join(NamedTuple):
    """This message says that the link which carries it is now in use."""


def stand_by(node: Node, signal: Kind, arcs: tuple[int, ...], short: bool) -> None:
    """Keep `arcs` until the signal comes, and be ready to pass on the ancestors' activations."""

    def broadcast(orders: Sequence[Activate]) -> None:
        for (arc,) in orders:
            if arc in node.view.weights:
                node.findings.append(Finding("active", (arc,)))
                node.send(ACTIVATION, arc, Join())
        for child in node.view.children if orders else ():
            node.send_list(ACTIVATION, child, Activate, orders, short=short)

    def start(port: int, signals: Sequence[LinkLost | ParentLost]) -> None:
        (lost,), parent = signals, node.view.parent
        if parent is not None and (not isinstance(lost, LinkLost) or lost.link == parent >> 1):
            broadcast([Activate(arc) for arc in arcs])

    node.on(signal, start)
    node.on(Activate, lambda port, orders: broadcast(orders))
    node.on(Join, lambda port, _: node.findings.append(Finding("active", (port,))))
