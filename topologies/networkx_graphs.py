"""This module converts topologies to and from NetworkX graphs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from .directions import merge_directions
from .draft import MAX_VALUE, MIN_VALUE, MS_PER_KM, Draft, DraftLink
from .errors import InputError
from .model import CAPACITY, Topology
from .names import distinct_names

if TYPE_CHECKING:
    import networkx as nx


def from_networkx(graph: nx.Graph[Any], *, metric: str | None = None) -> Topology:
    """Return the `Topology` of any NetworkX graph.

    Edges may have the attributes `weight`, `capacity_mbit_per_s`, and `delay_ms` or `dist` in km.
    Nodes are named `str(node)`. In a directed graph, two opposite edges are one link. `metric` is
    what routing minimises: `weight`, `delay` or `hops`; the default is the first that the edges
    give.

    A graph without edges, or a bad value, raises `InputError`.
    """
    name_of = dict(zip(graph, distinct_names(map(str, graph)), strict=True))
    links = []
    for a, b, attributes in graph.edges(data=True):
        place = f"edge ({a!r}, {b!r})"
        weight, delay, km = (_number(attributes, k, place) for k in ("weight", "delay_ms", "dist"))
        if delay is None and km is not None:
            delay = km * MS_PER_KM
        capacity = _number(attributes, CAPACITY, place)
        if capacity is not None and not MIN_VALUE <= capacity <= MAX_VALUE:
            raise InputError(f"{place}: {CAPACITY} is {capacity:g}; use a positive number")
        links.append(DraftLink(name_of[a], name_of[b], weight, delay, place, capacity=capacity))
    draft = Draft(str(graph.name or "graph"), links, list(name_of.values()))
    if graph.is_directed():
        merge_directions(draft)
    return draft.finish(metric)


def to_networkx(topology: Topology) -> nx.MultiGraph[str]:
    """Return a topology as a `MultiGraph` on its node names, with `weight` and `delay_ms`.

    A link that has a capacity also has `capacity_mbit_per_s`.
    """
    import networkx as nx  # slow to import, and most commands do without

    graph: nx.MultiGraph[str] = nx.MultiGraph(name=topology.name)
    graph.add_nodes_from(topology.nodes)
    for link in topology.links:
        ends = topology.nodes[link.a], topology.nodes[link.b]
        capacity: dict[str, Any] = {CAPACITY: link.capacity} if link.capacity else {}
        graph.add_edge(*ends, weight=link.weight, delay_ms=link.delay_ms, **capacity)
    return graph


def _number(attributes: Mapping[str, Any], key: str, place: str) -> float | None:
    value = attributes.get(key)
    try:
        return None if value is None else float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{place}: {key} is {value!r}; use a number") from None
