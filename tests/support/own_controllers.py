"""A lab of four switches, and a Ryu application for it in which faults can be planted."""

import itertools
import re
import statistics
import subprocess

from tests.support.processes import SWAPLAB

LAB = """
from mininet.cli import CLI
from mininet.net import Mininet

net = Mininet()
for number, name in enumerate(("west", "north", "east", "south"), 1):
    net.addSwitch(name, dpid=f"{number}0")
for a, b in ("west", "north"), ("north", "east"), ("east", "south"), ("south", "west"):
    net.addLink(a, b, 7, 9, delay="1ms")
hosts = [("web", "west", 1), ("guest", "west", 4), ("n1", "north", 2), ("db", "east", 1)]
for number, (name, switch, port) in enumerate([*hosts, ("s1", "south", 3)], 1):
    ip = f"192.168.{1 + (name == 'db')}.{number}/24"
    net.addLink(net.addHost(name, ip=ip, mac=f"0a:00:00:00:00:0{number}"), switch, port2=port)
net.start()
for host in net.hosts:
    host.cmd("ip route add default via", host.IP()[:10] + "254")
    host.cmd(f"arp -s {host.IP()[:10]}254 0a:00:00:00:00:fe")
CLI(net)
"""

# It knows the lab's ids, ports and addresses by heart. It routes between the two subnets, which
# rewrites both MAC addresses, and carries packets between the switches under a VLAN tag.
APP = """
import os
import time

import networkx as nx
from ryu.app import wsgi
from ryu.base import app_manager
from ryu.controller import ofp_event
from ryu.controller.handler import CONFIG_DISPATCHER, MAIN_DISPATCHER, set_ev_cls

RING = [0x10, 0x20, 0x30, 0x40]
HOSTS = {1: (0x10, 1), 2: (0x10, 4), 3: (0x20, 2), 4: (0x30, 1), 5: (0x40, 3)}
FAULTS = {}  # by the switch that a link leaves on port 7


class App(app_manager.RyuApp):
    OFP_VERSIONS = [4]
    switches, down = {}, set()

    def flow(self, switch, priority, actions, **match):
        p = switch.ofproto_parser
        steps = [p.OFPInstructionActions(4, actions)]
        rule = {"priority": priority, "match": p.OFPMatch(**match), "instructions": steps}
        switch.send_msg(p.OFPFlowMod(switch, **rule))

    @set_ev_cls(ofp_event.EventOFPSwitchFeatures, CONFIG_DISPATCHER)
    def joined(self, event):
        self.switches[event.msg.datapath.id] = event.msg.datapath
        print("joined", hex(event.msg.datapath.id), "as", os.getuid(), "in", os.getcwd())
        if len(self.switches) == len(RING):
            self.route()

    @set_ev_cls(ofp_event.EventOFPPortStatus, MAIN_DISPATCHER)
    def port(self, event):
        port, switch = event.msg.desc, event.msg.datapath.id
        link = switch if port.port_no == 7 else RING[RING.index(switch) - 1]
        if bool(port.state & 1) == (link in self.down):
            return
        self.down ^= {link}
        fault = FAULTS.get(link) if port.state & 1 else None
        if fault == "pause":
            time.sleep(0.2)
        if fault == "black hole":
            raise KeyError("planted")
        if fault == "crash":
            print("goodbye")
            os._exit(3)
        self.route(fault)

    def route(self, fault=None):
        graph = nx.DiGraph()
        for a, b in zip(RING, [*RING[1:], RING[0]]):
            if a not in self.down:
                graph.add_edges_from([(a, b, {"port": 7}), (b, a, {"port": 9})])
        for dpid, switch in self.switches.items():
            p = switch.ofproto_parser
            self.flow(switch, 1, [p.OFPActionOutput(0xFFFFFFFD)], eth_type=0x806)
            for number, (home, port) in HOSTS.items():
                to = {"eth_type": 0x800, "ipv4_dst": f"192.168.{1 + (number == 4)}.{number}"}
                if dpid == home:
                    macs = {"eth_src": "0a:00:00:00:00:fe", "eth_dst": f"0a:00:00:00:00:0{number}"}
                    bare = [p.OFPActionSetField(**{k: v}) for k, v in macs.items()]
                    bare.append(p.OFPActionOutput(port))
                    tagged = [p.OFPActionPopVlan(), *bare]
                else:
                    out = graph.edges[nx.shortest_path(graph, dpid, home)[:2]]["port"]
                    bare = [p.OFPActionPushVlan(), p.OFPActionOutput(out)]
                    tagged = [p.OFPActionOutput(out)]
                    if fault in ("loop", "storm"):
                        tagged = [p.OFPActionOutput(0xFFFFFFF8)] + tagged * (fault == "storm")
                self.flow(switch, 2, bare, vlan_vid=0, **to)
                self.flow(switch, 2, tagged, vlan_vid=(0x1000, 0x1000), **to)

    @set_ev_cls(ofp_event.EventOFPPacketIn, MAIN_DISPATCHER)
    def arp(self, event):
        for dpid, port in HOSTS.values():
            switch, p = self.switches[dpid], self.switches[dpid].ofproto_parser
            if (dpid, port) != (event.msg.datapath.id, event.msg.match["in_port"]):
                onward = [p.OFPActionOutput(port)], event.msg.data
                switch.send_msg(p.OFPPacketOut(switch, 0xFFFFFFFF, 0xFFFFFFFD, *onward))
"""
LINKS = ("west", "north"), ("north", "east"), ("east", "south"), ("south", "west")

# It is written for os-ken, speaks OpenFlow 1.0, and has every switch flood every frame.
HUB = """
from os_ken.base import app_manager
from os_ken.controller import ofp_event
from os_ken.controller.handler import CONFIG_DISPATCHER, set_ev_cls


class Hub(app_manager.OSKenApp):
    OFP_VERSIONS = [1]

    @set_ev_cls(ofp_event.EventOFPSwitchFeatures, CONFIG_DISPATCHER)
    def joined(self, event):
        switch, p = event.msg.datapath, event.msg.datapath.ofproto_parser
        flood = [p.OFPActionOutput(0xFFFB)]
        switch.send_msg(p.OFPFlowMod(switch, p.OFPMatch(), 0, 0, actions=flood))
"""


def app_with(*faults):
    """The faults go with the links in the order of `LINKS`."""
    planted = dict(zip((0x10, 0x20, 0x30, 0x40), faults, strict=False))
    return APP.replace("FAULTS = {}", f"FAULTS = {planted}")


def failing(*links):
    return [word for link in links for word in ("--fail-link", *link)]


def ping_outages_ms(network, link, hosts, repeats, wait_s, interval_s=0.01, pings=8):
    """The longest time with no prompt answer to `ping`, at each of some failures in the shell.

    One ping cannot tell times below 10 ms apart, so this is the mean of several at once.
    """
    source, target = hosts
    ping = f"timeout -s INT {wait_s + 1} ping -D -i {interval_s} {target}"
    once = [
        f"{source} ping -c 2 -i 0.2 {target}",
        f"{source} for n in $(seq {pings}); do ( {ping} >/run/ping$n & ); done",
        "sh sleep 0.5",
        "fail link {} {}".format(*link),
        f"sh sleep {wait_s + 0.7}; cat /run/ping*",
        "restore",
        f"sh sleep {wait_s}",
    ]
    command, script = [SWAPLAB, "shell", *map(str, network)], "\n".join(once * repeats)
    done = subprocess.run(command, input=script, capture_output=True, text=True, check=True)

    def outage_ms(output):
        answers = re.findall(r"\[([\d.]+)\] \d+ bytes.* time=([\d.]+)", output)
        sent_ms = sorted(1000 * float(at) - float(rtt) for at, rtt in answers if float(rtt) < 50)
        assert sent_ms[-1] - sent_ms[0] > 1000 * wait_s, "ping has not recovered"
        gaps = [later - earlier for earlier, later in itertools.pairwise(sent_ms)]
        return max(gaps) - statistics.median(gaps)

    failures = (part.split("restored")[0] for part in done.stdout.split("cat /run/ping*")[1:])
    return [statistics.fmean(map(outage_ms, part.split("PING ")[1:])) for part in failures]
