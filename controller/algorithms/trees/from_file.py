"""This module reads a spanning tree that the user supplies."""

from pathlib import Path

import numpy as np

from swaplab.topologies.errors import InputError
from swaplab.topologies.model import Topology
from swaplab.topologies.readers.named_rows import named_rows
from swaplab.topologies.readers.parsing.table import read_table
from swaplab.topologies.readers.parsing.text import read_file

from ..structures.union_find import find, unite


def read_tree(topology: Topology, path: Path) -> tuple[int, ...]:
    """Return the links that a `source,target` file lists, which must span each component.

    Of parallel links it takes the lightest, or the one in the column `key`. A link may be listed
    twice, as it is once per direction.
    """
    pieces = np.arange(len(topology.nodes))
    file, links = read_file(path), set()
    for row in named_rows(read_table(file), topology, ["key"]):
        place, source, target = row[:3]
        if not target:  # a node without links, as in an export
            continue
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
