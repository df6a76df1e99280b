"""This module reads a spanning tree that the user supplies."""

from pathlib import Path

import numpy as np

from swaplab.topologies.errors import InputError
from swaplab.topologies.model import Topology
from swaplab.topologies.readers.parsing.table import read_table

from ..structures.union_find import find, unite


def read_tree(topology: Topology, path: Path) -> tuple[int, ...]:
    """Return the links that a `source,target` file lists, which must span each component.

    Of parallel links it takes the lightest, or the one in the column `key`. A link may be listed
    twice, as it is once per direction.
    """
    pieces = np.arange(len(topology.nodes))
    links = set()
    for row in read_table(path).rows:
        if "target" not in row.cells:
            continue
        place, source, target = row.place, row.cells["source"], row.cells["target"]
        index = min(row.links_in(topology), key=lambda link: topology.links[link].weight)
        if index not in links and not unite(pieces, *topology.links[index][:2]):
            raise InputError(
                f"{place}: not a spanning tree, because {source!r} to {target!r} closes a cycle; "
                "remove one link of the cycle"
            )
        links.add(index)
    for link in topology.links:
        if find(pieces, link.a) != find(pieces, link.b):
            raise InputError(
                f"{path}: not a spanning tree, because nothing connects "
                f"{topology.nodes[link.a]!r} to {topology.nodes[link.b]!r}; add that link"
            )
    return tuple(sorted(links))
