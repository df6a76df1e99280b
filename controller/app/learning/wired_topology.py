"""From the wires that were found, and the user's topology if there is one, to one to plan on."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from swaplab.topologies.model import Link, Topology

from ...planning.failures import describe_element
from ...planning.plan import PlanOptions
from ...rules.wiring import datapath_id, ports
from ..codec import RuleCodec
from .discovery import Discovery, Wire
from .wired_codec import WiredCodec

_LISTED = 8


class Layout(NamedTuple):
    topology: Topology
    options: PlanOptions
    switches: list[tuple[int, RuleCodec]]
    """By node: the datapath id and the dialect."""
    link_of: dict[Wire, int]
    notes: list[str]


def lay_out(
    found: Discovery, wires: list[Wire], given: Topology | None, options: PlanOptions
) -> Layout:
    """Switches with no link are left out."""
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
    links = [
        Link(node[wire[0].switch], node[wire[1].switch], weight, found.delay_ms(wire))
        for wire, weight in weights.items()
    ]
    topology = Topology(
        name=given.name if given else "the network",
        nodes=tuple(names[switch] for switch in switches),
        links=_keyed(links),
        metric=given.metric if given else "hops",
        estimated_delays=0,
        notes=(),
    )
    wires = list(weights)
    real_ports: list[dict[int, int]] = [{} for _ in switches]
    for hop, port in ports(topology).items():
        real_ports[hop.tail][port] = dict(wires[hop.link])[switches[hop.tail]]
    codecs = (WiredCodec(real, switches, node) for real in real_ports)
    link_of = {wire: link for link, wire in enumerate(wires)}
    return Layout(topology, options, list(zip(switches, codecs, strict=True)), link_of, notes)


def listed(items: Iterable[str]) -> str:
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
    """In the order of the given nodes. A node is the switch of its name, else of its number."""
    own = _own_names(found)
    named = {name: switch for switch, name in own.items() if name in given.nodes}
    names = {}
    for node, name in enumerate(given.nodes):
        switch = named.get(name, datapath_id(node))
        if name in named or (switch in own and own[switch] not in named):
            names[switch] = name
    if strangers := [name for switch, name in own.items() if switch not in names]:
        notes.append(
            f"no node of {given.name} has the name or number of {listed(strangers)}; "
            "their hosts reach only each other"
        )
    return names


def _given_links(
    found: Discovery, wires: list[Wire], given: Topology, names: dict[int, str], notes: list[str]
) -> dict[int, Wire]:
    """Parallel links are taken in the order of their ports."""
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


def _keyed(links: list[Link]) -> tuple[Link, ...]:
    twins: defaultdict[frozenset[int], list[int]] = defaultdict(list)
    for index, link in enumerate(links):
        twins[frozenset(link[:2])].append(index)
    keys = {i: key for same in twins.values() if len(same) > 1 for key, i in enumerate(same)}
    return tuple(link._replace(key=keys.get(index)) for index, link in enumerate(links))
