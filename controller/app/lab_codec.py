"""The codec for a switch of a user's lab, which has its script's ports and hosts."""

from swaplab.topologies.model import Topology

from ..rules.model import SwitchRules
from ..rules.wiring import layout_of, ports, real_ports
from .learning.discovery import Port
from .learning.hosts import Host
from .learning.pipeline import flows_for_known
from .learning.wired_topology import WiredCodec
from .sessions import FlowDump


class LabCodec(WiredCodec):
    """It also has the rules around the compiled ones, which take packets from and to the hosts."""

    def __init__(self, topology: Topology, node: int) -> None:
        layout, compiled, real = layout_of(topology), ports(topology), real_ports(topology)
        ids = layout.datapath_ids
        own = {compiled[hop]: real[hop] for hop in topology.hops[node]}
        super().__init__(own, ids, {switch: index for index, switch in enumerate(ids)})
        hosts = (Host(host.mac, Port(ids[host.switch], host.port), None) for host in layout.hosts)
        self.host_flows = flows_for_known(ids[node], hosts)

    def decode(self, dump: FlowDump) -> tuple[SwitchRules, bytes]:
        """Return the compiled rules of a new switch, and messages that put in the rest."""
        rules, removals = super().decode(dump)
        return rules, removals + b"".join(self.host_flows.values())
