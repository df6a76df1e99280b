"""This module gives a topology the demands and the capacities that the user has chosen."""

import os
from dataclasses import replace
from numbers import Real
from typing import Any, cast

import numpy as np

from swaplab.topologies.demands import find_demands
from swaplab.topologies.errors import InputError, option
from swaplab.topologies.model import Topology

from ..algorithms.trees.flows import carry
from ..algorithms.trees.graph import Network
from ..algorithms.trees.shortest import shortest_path_trees
from .loads import demands_of, require_capacities

CAPACITIES = 1e-6, 1e12
UTILISATIONS = 0.001, 100


def add_demands(
    topology: Topology,
    demands: str | os.PathLike[str],
    *,
    capacity: float | None = None,
    utilisation: float | None = None,
    both_ways: bool | None = None,
    seed: int = 0,
) -> Topology:
    """Return a copy of a topology that has demands, for plans and runs that heed traffic.

    The arguments mean what the flags of `swaplab traffic` do.

    `demands` is a file, or `catalogue`, `uniform` or `gravity`.
    `capacity` is the Mbit/s of each link that has no capacity of its own.
    `utilisation` scales all demands, so that on shortest paths the fullest link of the intact
        network carries this share of its capacity.
    `both_ways` says whether each listed demand is also sent back. By default the source decides.
    `seed` drives the gravity model.

    What was assumed is added to the result's `notes`. Bad input raises `InputError`.
    """
    if capacity is not None:
        require_range("capacity", capacity, *CAPACITIES)
    if utilisation is not None:
        require_range("utilisation", utilisation, *UTILISATIONS)
    if topology.capacity_fault:
        raise InputError(topology.capacity_fault)
    found = find_demands(topology, demands, both_ways, seed)
    notes = [*topology.capacity_notes, *found.notes]
    links, bare = topology.links, sum(not link.capacity for link in topology.links)
    if capacity:
        links = tuple(link._replace(capacity=link.capacity or float(capacity)) for link in links)
        if bare < len(links):
            notes.append(
                f"{bare} link(s) get the default capacity, and {len(links) - bare} keep their own"
            )
    elif 0 < bare < len(links):
        notes.append(f"{bare} link(s) have no capacity, so the peak utilisation is unknown")
    topology = replace(topology, links=links, demands=found)
    if utilisation:
        factor = utilisation / _intact_utilisation(topology)
        found = replace(found, mbit_per_s=factor * found.mbit_per_s)
        notes.append(f"the demands are multiplied by {factor:.6g}, for that utilisation")
    found = replace(found, notes=tuple(notes))
    return replace(topology, demands=found, notes=(*topology.notes, *notes), capacity_notes=())


def require_range(name: str, value: Any, least: float, most: float, otherwise: str = "") -> None:
    """Raise an `InputError` unless a setting's value is a number in this range."""
    if not isinstance(value, Real) or not least <= cast(float, value) <= most:
        raise InputError(
            f"{option(name)} is {value!r}; use a value from {least:g} to {most:,.0f}{otherwise}"
        )


def _intact_utilisation(topology: Topology) -> float:
    capacities = require_capacities(topology, option("utilisation"))
    network = Network(len(topology.nodes), *topology.arrays)
    routing = shortest_path_trees(network, np.arange(network.nodes))
    loads, _ = carry(network, routing, demands_of(topology).mbit_per_s, network.mask([]))
    if peak := (loads / capacities).max():
        return float(peak)
    raise InputError(f"no demand of {demands_of(topology).origin} has a path in {topology.name}")
