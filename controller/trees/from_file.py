"""A spanning tree that the user supplies."""

from pathlib import Path

from networkx.utils import UnionFind

from swaplab.topologies.errors import InputError
from swaplab.topologies.model import Topology
from swaplab.topologies.readers.table import read_table

from .minimum import by_weight


def read_tree(topology: Topology, path: Path) -> tuple[int, ...]:
    """The links in a `source,target` file. Of parallel links the lightest, or the one in `key`."""
    pieces: UnionFind[int] = UnionFind()
    links = []
    for place, cells in read_table(path).rows:
        source, target = cells["source"], cells["target"]
        try:
            index = by_weight(topology, topology.find_links(source, target, cells.get("key")))[0]
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        link = topology.links[index]
        if pieces[link.a] == pieces[link.b]:
            raise InputError(
                f"{place}: not a spanning tree, because {source!r} to {target!r} closes a cycle; "
                "remove one link of the cycle"
            )
        pieces.union(link.a, link.b)
        links.append(index)
    for link in topology.links:
        if pieces[link.a] != pieces[link.b]:
            raise InputError(
                f"{path}: not a spanning tree, because nothing connects "
                f"{topology.nodes[link.a]!r} to {topology.nodes[link.b]!r}; add that link"
            )
    return tuple(sorted(links))
