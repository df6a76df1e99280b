"""Activate a replacement, by Flocchini, Mesa Enriquez, Pagli, Prencipe and Santoro (2007), §4.2.

A node that has lost its parent, or the link to it, broadcasts the stored links in its subtree:
O(deg(x) n) data items for a failed node x. The far end of an upward link is in no such subtree, so
a node that activates a link also says so across it.
"""

from collections.abc import Sequence
from typing import NamedTuple

from .node import Finding, Kind, Node

ACTIVATION = "activation"


class LinkLost(NamedTuple):
    """The signal that the link to the parent has failed."""


class ParentLost(NamedTuple):
    """The signal that the parent has failed."""


class Activate(NamedTuple):
    arc: int


class Join(NamedTuple):
    """The link that carries this message is now in use."""


def stand_by(node: Node, signal: Kind, arcs: tuple[int, ...], short: bool) -> None:
    """Keep `arcs` until the signal comes, and be ready to serve the ancestors."""

    def broadcast(orders: Sequence[Activate]) -> None:
        for (arc,) in orders:
            if arc in node.view.weights:
                node.findings.append(Finding("active", (arc,)))
                node.send(ACTIVATION, arc, Join())
        for child in node.view.children if orders else ():
            node.send_list(ACTIVATION, child, Activate, orders, short=short)

    node.on(signal, lambda port, _: broadcast([Activate(arc) for arc in arcs]))
    node.on(Activate, lambda port, orders: broadcast(orders))
    node.on(Join, lambda port, _: node.findings.append(Finding("active", (port,))))
