"""The demands and the capacities that loads are computed from."""

from swaplab.topologies.errors import InputError, option
from swaplab.topologies.model import Demands, Topology

from ..algorithms.compiled import Floats


def demands_of(topology: Topology) -> Demands:
    """Return a topology's demands, or raise an `InputError` if it has none."""
    if topology.demands is None:
        raise InputError(
            f"{topology.name} has no demands; give {option('demands')} a file, or catalogue, "
            "uniform or gravity"
        )
    return topology.demands


def require_capacities(topology: Topology, purpose: str) -> Floats:
    """Return the capacity of each arc, or raise an `InputError` if a link has none."""
    if bare := [index for index, link in enumerate(topology.links) if not link.capacity]:
        a, b, *_ = topology.link_name(bare[0])
        raise InputError(
            f"{purpose} needs capacities, and {len(bare)} of the {len(topology.links)} links of "
            f"{topology.name} have none, such as {a} - {b}; give them one with {option('capacity')}"
        )
    return topology.capacities
