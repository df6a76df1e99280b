"""What a testbed's switches hold around the compiled rules, to take packets from and to hosts."""

from swaplab.topologies.model import Topology

from ..rules.builder import Priority
from ..rules.wiring import (
    HIDING_SOURCE,
    HOST_PORT,
    TAG_OFFSET,
    host_mac,
    layout_of,
    ports,
    real_ports,
)
from . import messages
from .codec import RuleCodec
from .framework import parser
from .learning.discovery import Port
from .learning.hosts import Host
from .learning.pipeline import flows_for_known
from .learning.wired_topology import WiredCodec
from .messages import ANY_TAG, TWO_TAGS, hide_tag, show_tag
from .switch_driver import DrivenSwitch

_AROUND = 1  # a cookie, by which the codec tells them from compiled rules


def switches_of(topology: Topology, has_tags: bool) -> list[DrivenSwitch]:
    """Return each node's switch. If repairs have tags, the hosts' own are kept out of their way."""
    layout, nodes = layout_of(topology), range(len(topology.nodes))
    ids, shared = layout.datapath_ids, RuleCodec()
    if not topology.layout:
        return [DrivenSwitch(ids[n], shared, _tag_flows(n) if has_tags else []) for n in nodes]
    compiled, real, node_of = (
        ports(topology),
        real_ports(topology),
        dict(zip(ids, nodes, strict=True)),
    )
    hosts = [Host(h.mac, Port(ids[h.switch], h.port), n) for n, h in enumerate(layout.hosts)]
    return [
        DrivenSwitch(
            switch,
            WiredCodec({compiled[hop]: real[hop] for hop in hops}, ids, node_of),
            list(flows_for_known(switch, hosts, has_tags).values()),
        )
        for switch, hops in zip(ids, topology.hops, strict=True)
    ]


def _tag_flows(node: int) -> list[bytes]:
    """Return the rules that keep a host's own tag in its source address, as exported ones do."""
    mac, again = host_mac(node), parser.NXActionResubmitTable(table_id=0)
    cleared = parser.NXActionRegLoad(TAG_OFFSET << 6 | 15, "eth_src", 0)  # 16 bits from the offset
    hiding = [*hide_tag("eth_src", mac), again]
    showing = [show_tag("eth_src"), cleared, parser.OFPActionOutput(HOST_PORT)]
    return [
        messages.add_flow(0, priority, fields, messages.instructions(actions), _AROUND)
        for priority, fields, actions in (
            (Priority.HIDE_HOST_TAG + 1, {"in_port": HOST_PORT, **TWO_TAGS}, []),
            (Priority.HIDE_HOST_TAG, {"in_port": HOST_PORT, **ANY_TAG}, hiding),
            (Priority.SHOW_HOST_TAG, {"eth_src": HIDING_SOURCE, "eth_dst": mac}, showing),
        )
    ]
