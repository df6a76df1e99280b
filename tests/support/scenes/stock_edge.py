"""What hosts, bridges and switches really do to `swaplab controller`, on the stock `mn`."""

import json
import time
from pathlib import Path

from scapy.layers.l2 import Dot1Q, Ether

from swaplab.experiments.testbed.linux import call, ip_commands, network_of
from tests.support.frames import (
    BROADCAST,
    announcement,
    arrive_unchanged,
    marked,
    station_of,
)
from tests.support.stock import (
    Mn,
    Program,
    ofctl,
    packets_sent,
    start_controller,
    start_open_vswitch,
)

_TOPOS = """
from mininet.topo import Topo

class Triangle(Topo):
    def build(self):
        for n in (1, 2, 3):
            self.addLink(self.addHost(f"h{n}"), self.addSwitch(f"s{n}"))
        for a, b in ("12", "23", "31"):
            self.addLink(f"s{a}", f"s{b}")

class FatTree(Topo):
    def build(self):
        for n in range(1, 21):
            self.addSwitch(f"s{n}")
        for first in (5, 9, 13, 17):  # of a pod: two aggregation switches, then two at the edge
            for i in (0, 1):
                for other in (1 + 2 * i, 2 + 2 * i, first + 2, first + 3):
                    self.addLink(f"s{first + i}", f"s{other}")
        self.addLink(self.addHost("h1"), "s7")
        self.addLink(self.addHost("h2"), "s20")

topos = {"triangle": Triangle, "fat": FatTree}
"""
_VIRTUAL = "00:00:5e:00:01:07"


def _start(topo="triangle", ready="protected 3 of 3 links"):
    start_open_vswitch()
    Path("/run/topos.py").write_text(_TOPOS)
    controller = start_controller()
    mn = Mn("--custom", "topos.py", "--topo", topo, "--mac", "--controller", "remote")
    controller.expect(ready)
    assert len(set(mn.pingall())) == 1
    return controller, mn


def _plug(name, switch):
    """Plug a new cable into a switch. Its free end is `name`, and is down."""
    ip_commands([f"link add {name} type veth peer name {name}p", f"link set {name}p up"])
    call("ovs-vsctl", "add-port", switch, f"{name}p")


def _move(station, name, address):
    """Give a host the free end of a cable in the place of its own, without a word from it."""
    ip_commands([f"link set {name} netns {station.pid}"])
    with network_of(station.pid):
        old, quiet = station.interface, "addrgenmode none multicast off"
        ip_commands([f"link set {old} down", f"address flush dev {old}"])
        ip_commands([f"link set {name} {quiet} address {station.mac}"])
        ip_commands([f"address add {address}/8 dev {name}", f"link set {name} up"])
    station.interface = name


def hosts(parent):
    controller, mn = _start()
    h1, h2, h3 = (station_of(mn, f"h{n}") for n in (1, 2, 3))
    for last in range(16):
        h1.send(marked(h1.mac, f"01:80:c2:00:00:{last:02x}"))
    seen = {"link-local": [frame[5] for frame in h2.take(1)], "owners": []}
    h3.take()

    for owner, name in ((h2, "s2"), (h3, "s3"), (h2, "s2")):
        owner.send(announcement(_VIRTUAL, "10.0.0.254"))
        controller.expect(f"host {_VIRTUAL} .* is at {name} ")
        call("ovs-appctl", "revalidator/purge")  # cached flows outlive a rule for a moment
        h1.send(marked(h1.mac, _VIRTUAL))
        seen["owners"].append([len(own.take(own is owner, 0.05)) for own in (h2, h3)])

    ip_commands(["address add 10.0.0.200/8 dev s3", "link set s3 up"])
    seen["own port"] = mn.ping("h1", "10.0.0.200")
    ip_commands(["link set s3 down"])

    _plug("new", "s2")
    _move(h3, "new", "10.0.0.3")
    # Its ARP entry is still good, so `ping` asks nobody where the host is.
    seen["moved"] = " 0 received" not in mn("h1 ping -c 15 -i 0.1 -W 1 -q 10.0.0.3")

    mn("h2 ip address add 10.0.0.102/8 dev h2-eth0")
    assert mn.ping("h1", "10.0.0.102")
    seen["tags"] = arrive_unchanged(h1, h2)
    h1.send(both := bytes(Ether(src=h1.mac, dst=h2.mac) / Dot1Q() / Dot1Q(vlan=16)) + b"MARK" * 12)
    seen["two tags"] = h2.take(1) == [both]

    # The next controller has to read all of that from the switches.
    seen["log"] = controller.kill()
    controller = start_controller()
    controller.expect("protected 3 of 3 links")
    seen["log"] += controller.kill()
    mn.cut("s1", "s2")
    mn.forget_neighbours()
    seen["addresses, repaired"] = [mn.ping("h1", f"-M do -s 1472 10.0.0.{n}") for n in (2, 102)]
    seen["tags, repaired"] = arrive_unchanged(h1, h2)
    parent.hand_over(seen)


def bridge(parent):
    """An ordinary bridge with h3 behind it has a cable to each of s2 and s3."""
    controller, mn = _start()
    h1, h3 = station_of(mn, "h1"), station_of(mn, "h3")
    ip_commands(["link add desk up type bridge mcast_snooping 0"])
    ip_commands(["link add pc type veth peer name pcp", "link set pcp master desk up"])
    for name, switch in (("up2", "s2"), ("up3", "s3")):
        _plug(name, switch)
        ip_commands([f"link set {name} up"])
    time.sleep(0.3)  # so that the first probes find no bridge
    ip_commands(f"link set {name} master desk" for name in ("up2", "up3"))
    _move(h3, "pc", "10.0.0.3")
    h3.send(marked(h3.mac, BROADCAST))
    seen = {"first": len(h1.take(1, 1))}
    serving = controller.expect("leads to the same bridge as s[23] ")[-2]
    h3.take()
    for sender, receiver, name in ((h3, h1, "outwards"), (h1, h3, "inwards")):
        sender.send(marked(sender.mac, BROADCAST, size=99))
        seen[name] = len(receiver.take(1)), len(sender.take())
    seen["ping"] = mn.ping("h1", "10.0.0.3")
    ip_commands([f"link set up{serving} down"])
    seen["other uplink"] = " 0 received" not in mn("h1 ping -c 15 -i 0.1 -W 1 -q 10.0.0.3")
    parent.hand_over(seen | {"log": controller.kill()})


def small_table(parent, table):
    controller, mn = _start()
    controller.kill()
    ofctl("add-flow", "s2", "cookie=0xf0f0,priority=100,ip,nw_ttl=64,actions=drop")
    ofctl("add-flow", "s3", "priority=100,ip,reg3=0,actions=drop")
    ofctl("del-flows", "s1")
    limit = "flow_limit=2", "overflow_policy=refuse"
    use = "set", "bridge", "s1", f"flow_tables:{table}=@t"
    call("ovs-vsctl", "--", "--id=@t", "create", "Flow_Table", *limit, "--", *use)
    controller = start_controller()
    controller.expect("protected .*\n")
    seen = {
        "others": mn.ping("h2", "h3"),
        "rules": ofctl("dump-flows", "s2") + ofctl("dump-flows", "s3"),
    }
    parent.hand_over(seen | {"printed": controller.kill()})


def transfer(parent):
    """A transfer on the intact network, one without a link of its path, and one without a node."""
    controller, mn = _start("fat", "protected 32 of 32 links and 20 of 20 switches")
    controller.kill()
    for host in ("h1", "h2"):
        mn(f"{host} ethtool --offload {host}-eth0 tx off")
    client, server = (f"--net=/proc/{station_of(mn, h).pid}/ns/net" for h in ("h1", "h2"))
    Program("nsenter", server, "iperf3", "--server", "--forceflush").expect("listening")

    def run():
        command = "iperf3", "--client", "10.0.0.2", "--bytes", "2M", "--window", "64K", "--json"
        return json.loads(call("timeout", "20", "nsenter", client, *command))

    def busiest(switch, neighbours):
        """Transfer, and return the neighbour that the switch has sent most to."""
        before = [packets_sent(switch, port) for port in (1, 2)]
        reports.append(run())
        sent = [packets_sent(switch, port) - before[port - 1] for port in (1, 2)]
        return neighbours[sent.index(max(sent))]

    reports = []
    first = busiest("s7", ("s5", "s6"))
    mn.cut("s7", first)
    second = busiest("s7", ("s5", "s6"))
    mn(f"link s7 {first} up")
    for other in ("s8", "s7", *{"s5": ("s1", "s2"), "s6": ("s3", "s4")}[first]):
        mn.cut(first, other)
    third = busiest("s7", ("s5", "s6"))
    received = [report["end"]["sum_received"]["bytes"] for report in reports]
    sizes = {report["start"]["tcp_mss_default"] for report in reports}
    parent.hand_over({"ways": (first, second, third), "received": received, "sizes": sizes})
