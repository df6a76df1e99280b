"""This module turns the links that were found into a topology to plan on, and a codec per switch.

The user's topology, if there is one, supplies the names and weights.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from swaplab.topologies.draft import parallel_keys
from swaplab.topologies.model import Link, Topology

from ...planning.failures import describe_element
from ...planning.plan import PlanOptions
from ...rules.model import Action, Output
from ...rules.wiring import HOST_PORT, datapath_id, ports
from .. import messages
from ..codec import RuleCodec
from ..framework import ofproto
from ..messages import Fields
from ..switch_driver import DrivenSwitch
from .discovery import Discovery, Wire
from .pipeline import DELIVER, ROUTE

_LISTED = 8


class WiredCodec(RuleCodec):
    """This codec is for a switch with its own port numbers, and any number of hosts.

    A destination is a datapath id in the metadata, which the table before has written.

    Ports and switches that are not in the plan get negative numbers, so that rules which still use
    them can be read, and can stay until they are replaced.
    """

    table = ROUTE

    def __init__(
        self, real_ports: Mapping[int, int], switches: Sequence[int], nodes: Mapping[int, int]
    ) -> None:
        super().__init__()
        self._real, self._compiled = real_ports, {real: port for port, real in real_ports.items()}
        self._switches, self._nodes = switches, nodes

    def real_port(self, port: int) -> int:
        return ~port if port < 0 else self._real.get(port, port)

    def compiled_port(self, real: int) -> int:
        return real if real > ofproto.OFPP_MAX else self._compiled.get(real, ~real)

    def fields_for(self, destination: int) -> Fields:
        return {"metadata": ~destination if destination < 0 else self._switches[destination]}

    def destination_in(self, fields: Fields) -> int | None:
        switch = fields.get("metadata")
        return self._nodes.get(switch, ~switch) if isinstance(switch, int) else None

    def _apply(self, actions: tuple[Action, ...]) -> bytes:
        if actions[-1:] != (Output(HOST_PORT),):
            return super()._apply(actions)
        return messages.instructions(list(map(self._action, actions[:-1])), next_table=DELIVER)

    def _read_instructions(self, steps: list[Any]) -> tuple[Action, ...]:
        if [getattr(step, "table_id", None) for step in steps[-1:]] != [DELIVER]:
            return super()._read_instructions(steps)
        return *super()._read_instructions(steps[:-1]), Output(HOST_PORT)


class WiredTopology(NamedTuple):
    """This is a topology to plan on, with the real switch of each node and wire of each link."""

    topology: Topology
    options: PlanOptions
    switches: list[DrivenSwitch]
    link_of: dict[Wire, int]
    notes: list[str]


def build_topology(
    found: Discovery, wires: list[Wire], given: Topology | None, options: PlanOptions
) -> WiredTopology:
    """Return the topology of these wires, matched to `given`, less any switch with no link."""
    notes: list[str] = []
    if given is None:
        names, weights = _own_names(found), dict.fromkeys(wires, 1.0)
    else:
        names = _given_names(found, given, notes)
        wire_of = _given_links(found, wires, given, names, notes)
        weights = {wire: given.links[link].weight for link, wire in wire_of.items()}
        options = _fit_tree(options, list(wire_of), notes)
    linked = {port.switch for wire in weights for port in wire}
    switches = [switch for switch in names if switch in linked]
    node = {switch: index for index, switch in enumerate(switches)}
    wires = list(weights)
    keys = parallel_keys((a.switch, b.switch) for a, b in wires)
    links = tuple(
        Link(node[a.switch], node[b.switch], weights[a, b], found.delay_ms((a, b)), key)
        for (a, b), key in zip(wires, keys, strict=True)
    )
    topology = Topology(
        name=given.name if given else "the network",
        nodes=tuple(names[switch] for switch in switches),
        links=links,
        metric=given.metric if given else "hops",
        estimated_delays=0,
        notes=(),
    )
    real_ports: list[dict[int, int]] = [{} for _ in switches]
    for hop, port in ports(topology).items():
        real_ports[hop.tail][port] = dict(wires[hop.link])[switches[hop.tail]]
    codecs = (WiredCodec(real, switches, node) for real in real_ports)
    link_of = {wire: link for link, wire in enumerate(wires)}
    return WiredTopology(
        topology, options, list(map(DrivenSwitch, switches, codecs)), link_of, notes
    )


def listed(items: Iterable[str]) -> str:
    """Return the first few items with commas between them, and a count of the rest."""
    every = list(items)
    rest = len(every) - _LISTED
    return ", ".join(every[:_LISTED]) + (f" and {rest} more" if rest > 0 else "")


def _own_names(found: Discovery) -> dict[int, str]:
    uses = Counter(switch.name for switch in found.switches.values())
    return {
        number: switch.name if uses[switch.name] == 1 else f"{number:016x}"
        for number, switch in sorted(found.switches.items())
    }


def _given_names(found: Discovery, given: Topology, notes: list[str]) -> dict[int, str]:
    """Return the node's name for each switch, in the order of the given nodes.

    A node is the switch of its name, or else that of its number.
    """
    own = _own_names(found)
    named = {name: switch for switch, name in own.items() if name in given.nodes}
    names = {}
    for node, name in enumerate(given.nodes):
        switch = named.get(name, datapath_id(node))
        if name in named or (switch in own and own[switch] not in named):
            names[switch] = name
    if unknown := [name for switch, name in own.items() if switch not in names]:
        notes.append(
            f"no node of {given.name} has the name or number of {listed(unknown)}; "
            "their hosts reach only each other"
        )
    return names


def _given_links(
    found: Discovery, wires: list[Wire], given: Topology, names: dict[int, str], notes: list[str]
) -> dict[int, Wire]:
    """Return the wire of each given link that was found. Parallel ones go in the order of ports."""
    spare: defaultdict[frozenset[str | None], list[Wire]] = defaultdict(list)
    for wire in wires:
        spare[frozenset(names.get(port.switch) for port in wire)].append(wire)
    wire_of, missing = {}, []
    for index, link in enumerate(given.links):
        if twins := spare[frozenset((given.nodes[link.a], given.nodes[link.b]))]:
            wire_of[index] = twins.pop(0)
        else:
            missing.append(describe_element(given.link_name(index)))
    if missing:
        notes.append(f"in {given.name} but not found: {listed(missing)}")
    if extra := [found.describe_wire(wire) for twins in spare.values() for wire in twins]:
        notes.append(f"found but not in {given.name}, and so not used: {listed(extra)}")
    return wire_of


def _fit_tree(options: PlanOptions, kept: list[int], notes: list[str]) -> PlanOptions:
    if options.tree_links is None:
        return options
    if set(kept).issuperset(options.tree_links):
        return replace(options, tree_links=tuple(map(kept.index, options.tree_links)))
    notes.append(f"a link of the tree file is missing; using a computed {options.tree} instead")
    return replace(options, tree_links=None)
