"""This module exports a plan's rules for `ovs-ofctl`, with a Mininet network wired for them."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from swaplab.controller.planning.plan import Plan
from swaplab.controller.rules import ofctl
from swaplab.controller.rules.builder import Priority
from swaplab.controller.rules.model import HAS_TAG, VLAN, Rules
from swaplab.controller.rules.wiring import (
    HIDING_SOURCE,
    HOST_PORT,
    TAG_OFFSET,
    datapath_id,
    host_ip,
    host_mac,
    ports,
)
from swaplab.controller.schemes.fabrics import Switches
from swaplab.topologies.errors import InputError
from swaplab.topologies.model import Topology

from .own_files import MARK, is_own, write_own

MAX_SWITCHES = 1_000
_FORMAT = 2
_OF_A_SWITCH = re.compile(r"s\d+\.(flows|groups)")
_ROOMY_LINK = '''
class RoomyLink(Link):
    """Full-size packets fit with MPLS labels."""

    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        self.intf1.ifconfig("mtu %(mtu)d")
        self.intf2.ifconfig("mtu %(mtu)d")

'''
_TOPO = """
class Wired(Topo):
    def build(self):
        for number, ip, mac in NODES:
            switch = self.addSwitch(f"s{number}", dpid=f"{number:x}", protocols="OpenFlow13")
            self.addLink(self.addHost(f"h{number}", ip=f"{ip}/8", mac=mac), switch, 0, HOST_PORT)
        for a, b, port_a, port_b in WIRES:
            self.addLink(a, b, port_a, port_b%s)


topos = {"swaplab": Wired}"""


def require_exportable(topology: Topology) -> None:
    """Raise an `InputError` if a network has too many switches for their rules to be written."""
    if len(topology.nodes) > MAX_SWITCHES:
        raise InputError(
            f"{topology.name} is too large for --export-rules; the limit is {MAX_SWITCHES:,} nodes"
        )


def export_rules(plan: Plan, folder: Path, compiled: Rules, kind: type[Switches]) -> list[str]:
    """Write each switch's flow entries and groups, and `topo.py`. Return notes for the user."""
    topology = plan.topology
    files = {folder / "topo.py": _text(_mininet_lines(topology, kind.mtu))}
    port = ports(topology)
    for node, rules in enumerate(compiled):
        # Names are escaped, so that none can end its comment.
        about = [
            f"# {_switch(node)} is {topology.nodes[node]!a}. Load its groups before its flows.",
            f"# port {HOST_PORT}: the host {host_mac(node)}, {host_ip(node)}",
            *(f"# port {port[hop]}: {_switch(hop.head)}" for hop in topology.hops[node]),
        ]
        files[folder / f"{_switch(node)}.groups"] = _text([*about, *ofctl.group_lines(rules)])
        around = _host_tag_lines(node) if kind.pushes_tags else ()
        files[folder / f"{_switch(node)}.flows"] = _text(
            [*about, *around, *ofctl.flow_lines(rules)]
        )
    switches = (path for path in folder.glob("s*") if _OF_A_SWITCH.fullmatch(path.name))
    write_own(files, list(filter(is_own, switches)))
    return [f"wrote the rules of {len(topology.nodes)} switches, and their wiring, to {folder}"]


def _host_tag_lines(node: int) -> Iterator[str]:
    """Yield the flow entries that keep a host's own VLAN tag in its source address on the way."""
    tag, room = "NXM_OF_VLAN_TCI[]", f"NXM_OF_ETH_SRC[{TAG_OFFSET}..{TAG_OFFSET + 15}]"
    tagged = f"in_port={HOST_PORT},vlan_vid={HAS_TAG:#x}/{HAS_TAG:#x}"
    yield f"priority={Priority.HIDE_HOST_TAG + 1},{tagged},eth_type={VLAN:#x},actions=drop"
    yield (
        f"priority={Priority.HIDE_HOST_TAG},{tagged},"
        f"actions=set_field:{host_mac(node)}->eth_src,move:{tag}->{room},pop_vlan,resubmit(,0)"
    )
    yield (
        f"priority={Priority.SHOW_HOST_TAG},dl_src={'/'.join(HIDING_SOURCE)},dl_dst={host_mac(node)},"
        f"actions=move:{room}->{tag},load:0->{room},output:{HOST_PORT}"
    )


def _mininet_lines(topology: Topology, mtu: int) -> Iterator[str]:
    yield "# mn --custom topo.py --topo swaplab --arp --controller none"
    yield "from mininet.link import Link\nfrom mininet.topo import Topo\n"
    yield f"HOST_PORT = {HOST_PORT}\nNODES = ["
    for node, name in enumerate(topology.nodes):
        yield f"    {(datapath_id(node), host_ip(node), host_mac(node))},  # {name!a}"
    yield "]\nWIRES = ["
    port = ports(topology)
    for index, link in enumerate(topology.links):
        hop = topology.hop(index, link.a)
        yield f"    {(_switch(link.a), _switch(link.b), port[hop], port[hop.reverse()])},"
    yield "]\n"
    if mtu == Switches.mtu:
        yield _TOPO % ""
    else:
        yield _ROOMY_LINK % {"mtu": mtu} + _TOPO % ", cls=RoomyLink"


def _switch(node: int) -> str:
    return f"s{datapath_id(node)}"


def _text(lines: Iterable[str]) -> bytes:
    return "\n".join([f"# {MARK}, format {_FORMAT}", *lines, ""]).encode()
