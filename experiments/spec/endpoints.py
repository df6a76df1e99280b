"""The hosts between which probes are sent, and what they are called.

With one host per switch, a host goes by its node's name. A script's hosts go by their own.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace

from swaplab.topologies.errors import InputError, option
from swaplab.topologies.layout import Layout
from swaplab.topologies.model import Topology

from .timeline import Pair

SCRIPT, EACH_SWITCH = "script", "each-switch"


def choose_hosts(topology: Topology, hosts: str | None, has_controller: bool) -> Topology:
    """Return the topology with the layout that the settings ask for, or raise an `InputError`."""
    written = topology.script_layout
    if topology.layout or hosts == EACH_SWITCH or not (hosts or (has_controller and written)):
        return topology
    if written is None:
        raise InputError(
            f"{option('hosts', SCRIPT)} needs a Mininet script, and {topology.name} is none"
        )
    if not isinstance(written, Layout):
        raise InputError(
            f"{topology.name} cannot be built as it is written: {written}; "
            f"change that, or use {option('hosts', EACH_SWITCH)}"
        )
    # What the reader says it has left out is in the lab after all, or in the layout's own notes.
    kept = (n for n in topology.notes if " host(s): " not in n and not n.startswith("did not run"))
    return replace(topology, layout=written, notes=(*kept, *written.notes))


def pairs_between(topology: Topology, source: int, target: int) -> Iterator[Pair]:
    """Yield the pairs of hosts on two switches."""
    counts = (len(topology.layout.hosts_at(n)) if topology.layout else 1 for n in (source, target))
    return (Pair(source, target, hosts) for hosts in itertools.product(*map(range, counts)))  # type: ignore[arg-type]


def names_of(topology: Topology, pair: Pair) -> tuple[str, str]:
    """Return what a result calls the source and the target."""
    source, target = (
        topology.layout.hosts_at(node)[rank].name if topology.layout else topology.nodes[node]
        for node, rank in zip(pair.nodes, pair.hosts, strict=True)
    )
    return source, target


def find_pair(topology: Topology, source: str, target: str) -> Pair:
    """Return the pair with these names. A switch's name stands for its first host."""
    (a, first), (b, second) = (_find_host(topology, name) for name in (source, target))
    return Pair(a, b, (first, second))


def _find_host(topology: Topology, name: str) -> tuple[int, int]:
    if not (layout := topology.layout):
        return topology.find_node(name), 0
    for host in (host for host in layout.hosts if host.name == name):
        return host.switch, layout.hosts_at(host.switch).index(host)
    if not layout.hosts_at(node := topology.find_node(name)):
        raise InputError(f"the switch {name!r} has no host; name a host")
    return node, 0
