# Made by swaplab, format 1
# mn --custom topo.py --topo swaplab --arp --controller none
from mininet.link import Link
from mininet.topo import Topo

HOST_PORT = 1
NODES = [
    (1, '10.0.0.1', '02:00:00:00:00:01'),  # '0'
    (2, '10.0.0.2', '02:00:00:00:00:02'),  # '1'
    (3, '10.0.0.3', '02:00:00:00:00:03'),  # '2'
]
WIRES = [
    ('s1', 's2', 2, 2),
    ('s2', 's3', 3, 2),
    ('s3', 's1', 3, 3),
]


class RoomyLink(Link):
    """Full-size packets fit with a label."""

    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        self.intf1.ifconfig("mtu 1600")
        self.intf2.ifconfig("mtu 1600")


class Wired(Topo):
    def build(self):
        for number, ip, mac in NODES:
            switch = self.addSwitch(f"s{number}", dpid=f"{number:x}", protocols="OpenFlow13")
            self.addLink(self.addHost(f"h{number}", ip=f"{ip}/8", mac=mac), switch, 0, HOST_PORT)
        for a, b, port_a, port_b in WIRES:
            self.addLink(a, b, port_a, port_b, cls=RoomyLink)


topos = {"swaplab": Wired}
