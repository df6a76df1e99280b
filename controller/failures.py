"""Single failures, and choosing which to try."""

from collections.abc import Iterable
from typing import NamedTuple

from swaplab.topologies.errors import require_choice
from swaplab.topologies.model import Topology

FAILURE_SETS = ("all-links", "all-nodes", "all")


class Failure(NamedTuple):
    kind: str
    """`link` or `node`."""
    element: int

    def dead_links(self, topology: Topology) -> frozenset[int]:
        if self.kind == "link":
            return frozenset([self.element])
        return frozenset(hop.link for hop in topology.hops[self.element])

    def kills(self, node: int) -> bool:
        return self.kind == "node" and self.element == node

    def name(self, topology: Topology) -> str | list[str | int]:
        if self.kind == "link":
            return topology.link_name(self.element)
        return topology.nodes[self.element]

    def describe(self, topology: Topology) -> str:
        return f"{self.kind} {describe_element(self.name(topology))}"


def describe_element(name: str | list[str | int]) -> str:
    """A node or link, given as in JSON, for people to read."""
    if isinstance(name, str):
        return name
    return f"{name[0]} - {name[1]}" + "".join(f" (key {key})" for key in name[2:])


def choose_failures(
    topology: Topology,
    protect: str,
    fail: str | None = None,
    links: Iterable[tuple[str, str]] = (),
    nodes: Iterable[str] = (),
) -> list[Failure]:
    """The named failures, then the set `fail`. By default, all that the plan protects against.

    Where two nodes have parallel links, naming them fails each of those links in turn.
    """
    chosen = [Failure("link", link) for a, b in links for link in topology.find_links(a, b)]
    chosen += [Failure("node", topology.find_node(name)) for name in nodes]
    if fail is None:
        if chosen:
            return chosen
        fail = "all" if protect == "all" else "all-links"
    require_choice("set of failures", fail, FAILURE_SETS)
    whole_set = []
    if fail != "all-nodes":
        whole_set += [Failure("link", link) for link in range(len(topology.links))]
    if fail != "all-links":
        whole_set += [Failure("node", node) for node in range(len(topology.nodes))]
    return chosen + [failure for failure in whole_set if failure not in chosen]
