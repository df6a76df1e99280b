"""These are the arrays that the algorithms return, with a row for each forest that they got."""

from typing import NamedTuple

import numpy as np

from ..compiled import Floats, Ints, Stored, helper

END = -1


class LinkSwaps(NamedTuple):
    """These are the best swap and its value for each tree link, by the node below the link.

    A root, and a node below a bridge, has the arc -1 and the value NaN.
    """

    arc: Stored
    """The swap's arc starts on the side that is cut off from the root."""
    value: Floats


class Chains(NamedTuple):
    """Chains are linked lists of arcs, one for each node. Several may share their last entries."""

    first: Stored
    """This is each node's first entry, or END if its chain is empty."""
    arcs: Stored
    following: Stored
    """This is, for each entry of `arcs`, the next one or END."""


class NodeRepairs(NamedTuple):
    """These are the spare links that repair node failures, with a chain for each row and node.

    In a shared tree, the chain of v repairs the failure of v. In a shortest-path tree it is the way
    of v around its failed parent, in the order travelled, and its value is NaN if there is none.
    """

    chains: Chains
    value: Floats


@helper
def no_swaps(ups: Stored) -> LinkSwaps:
    """Return the arrays for these forests, with no swap filled in yet."""
    return LinkSwaps(np.full(ups.shape, -1, np.int32), np.full(ups.shape, np.nan))


@helper
def prepend(entries: list[int], arc: int, following: int) -> int:
    """Add an entry in front of another or of END, and return it. `chains_of` takes the list."""
    entries.append(arc)
    entries.append(following)
    return len(entries) // 2 - 1


@helper
def chains_of(first: Stored, entries: list[int]) -> Chains:
    """Return the chains that begin at `first`, in the entries that `prepend` has made."""
    arcs, following = np.empty(len(entries) // 2, np.int32), np.empty(len(entries) // 2, np.int32)
    for entry in range(len(arcs)):
        arcs[entry], following[entry] = entries[2 * entry], entries[2 * entry + 1]
    return Chains(first, arcs, following)


def chains_by_node(count: int, nodes: Ints, arcs: Ints) -> Chains:
    """Return one row of chains for `count` nodes, in which `arcs[i]` belongs to `nodes[i]`."""
    order = np.argsort(nodes, kind="stable")
    starts = np.flatnonzero(np.diff(nodes[order], prepend=-1))
    first = np.full((1, count), END, np.int32)
    first[0, nodes[order[starts]]] = starts
    following = np.arange(1, len(order) + 1, dtype=np.int32)
    following[starts - 1] = END  # the first of these is the last entry of all
    return Chains(first, arcs[order].astype(np.int32), following)


def rows_of(chains: Chains) -> list[Chains]:
    """Return the chains of each row apart. They share their entries."""
    return [chains._replace(first=first) for first in chains.first]


@helper
def arcs_of(chains: Chains, node: int) -> Stored:
    """Return the arcs of a node's chain in one row."""
    arcs, entry = [0][:0], chains.first[node]  # the slice tells Numba the type
    while entry != END:
        arcs.append(chains.arcs[entry])
        entry = chains.following[entry]
    return np.array(arcs, np.int32)


def links_in(chains: Chains, nodes: list[int]) -> list[int]:
    """Return the links on these nodes' chains in one row, sorted. What they share is read once."""
    seen = {END}
    for node in nodes:
        entry = chains.first.item(node)
        while entry not in seen:
            seen.add(entry)
            entry = chains.following.item(entry)
    return sorted({chains.arcs.item(entry) >> 1 for entry in seen - {END}})
