"""This module names failures, chooses which to try, and infers them from dead links."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from swaplab.topologies.errors import require_choice
from swaplab.topologies.model import Topology

FAILURE_SETS = ("all-links", "all-nodes", "all")
INTACT: frozenset[int] = frozenset()
"""These are the dead links while nothing has failed."""


class Failure(NamedTuple):
    """A failure is the loss of one link or one node, which `element` gives by its number."""

    kind: str
    """The kind is `link` or `node`."""
    element: int

    @property
    def members(self) -> tuple["Failure", ...]:
        """This is the failure alone, as if it were a set."""
        return (self,)

    def dead_links(self, topology: Topology) -> frozenset[int]:
        """Return the links that go down: the failed link, or all those of the failed node."""
        if self.kind == "link":
            return frozenset([self.element])
        return frozenset(hop.link for hop in topology.hops[self.element])

    def kills(self, node: int) -> bool:
        """Return whether this is the failure of that node."""
        return self.kind == "node" and self.element == node

    def site(self, topology: Topology) -> int:
        """Return the failed node or an end of the failed link, which tells its component."""
        return self.element if self.kind == "node" else topology.links[self.element].a

    def name(self, topology: Topology) -> str | list[str | int]:
        """Return the failed element as JSON shows it: a node's name, or a link's ends and key."""
        if self.kind == "link":
            return topology.link_name(self.element)
        return topology.nodes[self.element]

    def describe(self, topology: Topology) -> str:
        """Return the failure for people to read, such as `link Denver - Seattle`."""
        return f"{self.kind} {describe_element(self.name(topology))}"


class FailureSet(NamedTuple):
    """A failure set is links and nodes that fail together. It can stand in for a `Failure`."""

    members: tuple[Failure, ...]
    label: str | None = None
    """The name of an SRLG or a disc."""

    @property
    def kind(self) -> str:
        """This is `set`, where a single failure has `link` or `node`."""
        return "set"

    @property
    def dead_nodes(self) -> list[int]:
        """These are the nodes among the members."""
        return [element for kind, element in self.members if kind == "node"]

    def dead_links(self, topology: Topology) -> frozenset[int]:
        """Return the links that go down."""
        return dead_links_of(topology, self.members)

    def kills(self, node: int) -> bool:
        """Return whether that node is among the members."""
        return Failure("node", node) in self.members

    def name(self, topology: Topology) -> str:
        """Return the label, or else the members as text, such as `a - b + c - d`."""
        return self.label or " + ".join(map(describe_element, self.member_names(topology)))

    def member_names(self, topology: Topology) -> list[str | list[str | int]]:
        """Return the members as JSON shows them."""
        return [member.name(topology) for member in self.members]

    def describe(self, topology: Topology) -> str:
        """Return the set for people to read."""
        return f"{self.kind} {self.name(topology)}"


AnyFailure = Failure | FailureSet


def dead_links_of(topology: Topology, failures: Iterable[Failure]) -> frozenset[int]:
    """Return the links that any of these failures takes down."""
    return frozenset(link for failure in failures for link in failure.dead_links(topology))


def diagnose(
    topology: Topology, dead: frozenset[int], protect: str, known: Iterable[Failure] = ()
) -> tuple[Failure, ...]:
    """Return the failures that explain these dead links, with those already `known` first.

    A node has failed if all its links have. Without node repairs, only links are seen to fail.
    """
    ends = {end for link in dead for end in topology.links[link][:2]} if protect == "all" else ()
    found, unexplained = [], set(dead)
    for node in sorted(ends, key=lambda node: (-len(topology.hops[node]), node)):
        links = Failure("node", node).dead_links(topology)
        if len(links) > 1 and links <= dead and not links.isdisjoint(unexplained):
            found.append(Failure("node", node))
            unexplained -= links
    found += [Failure("link", link) for link in sorted(unexplained)]
    return tuple(dict.fromkeys([*(failure for failure in known if failure in found), *found]))


def describe_element(name: str | list[str | int]) -> str:
    """Return a node or link, given as in JSON, as text for people to read."""
    if isinstance(name, str):
        return name
    return f"{name[0]} - {name[1]}" + "".join(f" (key {key})" for key in name[2:])


def choose_failures(
    topology: Topology,
    protect: str,
    fail: str | None = None,
    links: Iterable[Sequence[str]] = (),
    nodes: Iterable[str] = (),
) -> list[Failure]:
    """Return the named failures, and then the others of the set `fail`.

    If nothing is named, they are all that the plan protects against. Where two nodes have parallel
    links, naming them without a key fails each in turn.
    """
    chosen = [Failure("link", link) for ends in links for link in topology.find_links(*ends)]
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
