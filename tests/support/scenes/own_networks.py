"""Scenes with the stock `mn`. Each hands over what it observed, by name."""

import json
import shutil
import socket
from http.client import HTTPConnection
from pathlib import Path

from swaplab.experiments.testbed.linux import call
from tests.support.frames import arrive_unchanged, station_of
from tests.support.stock import (
    BIN,
    Mn,
    Pings,
    Program,
    ofctl,
    packets_sent,
    start_controller,
    start_open_vswitch,
)

# A ring a-b-c-d with a twin link; d has no host, and a has two.
ODD_NETWORK = """
from mininet.topo import Topo

class Odd(Topo):
    def build(self):
        for name, dpid in dict(a="ffffffffffffff01", b="7", c="123456789a", d="2").items():
            self.addSwitch("sw" + name, dpid=dpid)
        for host, switch, port in (("h1", "swa", 9), ("h2", "swa", 2), ("h3", "swb", 60000),
                                   ("h4", "swc", 3)):
            self.addLink(self.addHost(host), switch, 0, port)
        for link in (("swa", "swb", 1, 40), ("swb", "swc", 1, 1), ("swc", "swd", 700, 1),
                     ("swc", "swd", 8, 5), ("swd", "swa", 2, 4)):
            self.addLink(*link)

topos = {"odd": Odd}
"""


def _odd_network():
    Path("/run/odd.py").write_text(ODD_NETWORK)
    return Mn("--custom", "odd.py", "--topo", "odd", "--controller", "remote")


def torus(parent, *arguments):
    start_open_vswitch()
    controller = start_controller(*arguments)
    mn = Mn("--topo", "torus,3,3", "--controller", "remote")
    controller.expect("protected 18 of 18 links and 9 of 9 switches")
    seen = {"intact": mn.pingall()}
    with socket.create_connection(("127.0.0.1", 6653)) as connection:
        seen["hello"] = connection.recv(8, socket.MSG_WAITALL)
    mn.cut("s1x1", "s1x2")
    seen["link down"] = mn.pingall()
    controller.expect("rerouted without link s1x1 - s1x2")
    seen["libraries"] = Path(f"/proc/{controller.process.pid}/maps").read_text()
    seen["log"] = controller.kill()

    mn.cut("s2x2", "s2x3")
    mn.forget_neighbours()
    seen["no controller, second link down"] = mn.pingall()

    # It finds one swap tree active, and one repair that only the switches know of.
    pairs = ("h1x1", "10.0.0.2"), ("h2x2", "10.0.0.6"), ("h3x1", "10.0.0.5")
    pings = [Pings(int(mn(f"py {host}.pid").split()[0]), address) for host, address in pairs]
    controller = start_controller(*arguments)
    controller.expect("protected 16 of 16 links")
    mn("link s1x1 s1x2 up")
    controller.expect("protected 17 of 17 links")
    seen["pings"] = [ping.finish() for ping in pings]
    seen["link back"] = mn.pingall()
    seen["log"] += controller.kill()
    parent.hand_over(seen)


def odd_network(parent):
    start_open_vswitch()
    controller = start_controller("--tree", "mst")
    mn = _odd_network()
    controller.expect("protected 5 of 5 links")
    seen = {"intact": mn.pingall()}

    mn("py net.addSwitch('swe', dpid='99') and net.addHost('h5', ip='10.0.0.5/8')")
    mn("py net.addLink(swe, h5) and h5.configDefault()")
    for other in ("swa", "swc"):
        mn(f"py {other}.attach(net.addLink(swe, {other}).intf2)")
    mn("py swe.start(net.controllers)")
    controller.expect("protected 7 of 7 links")
    seen["grown"] = mn.pingall()

    mn("switch swb stop")
    controller.expect("switch swb has disconnected")
    mn("switch swb start")
    controller.expect(r"swb \S+ has connected, with 0 flows(.|\n)*protected 7 of 7 links")
    seen["switch restarted"] = mn.pingall()

    for number in (1, 3):
        mn(f"h{number} ip address add fd00::{number}/64 dev h{number}-eth0 nodad")
    seen["IPv6"] = mn.ping("h1", "fd00::3")
    seen["log"] = controller.kill()
    mn.cut("swb", "swc")  # the only link of the tree that leads to h3
    seen["IPv6, repaired"] = mn.ping("h1", "fd00::3")
    call("ovs-appctl", "revalidator/purge")  # brings the counters up to date
    seen["labels"] = ofctl("dump-flows", "swb", "table=2")
    parent.hand_over(seen)


def given_topology(parent, path):
    """The direct link from swa to swb is the heavy one."""
    start_open_vswitch()
    controller = start_controller(path)
    mn = _odd_network()
    controller.expect("protected 4 of 4 links")
    seen = {"intact": mn.pingall()}
    before = [packets_sent("swa", port) for port in (1, 4)]
    mn("h1 ping -c 100 -i 0.002 -q h3")
    seen["direct"], seen["round"] = (
        packets_sent("swa", p) - n for p, n in zip((1, 4), before, strict=True)
    )
    parent.hand_over(seen | {"log": controller.kill()})


def ryu_manager(parent):
    """Two networks in turn: a single switch, and then a line of three with the same ids."""
    start_open_vswitch()
    application = "swaplab.controller.app.application"
    loopback = "--ofp-listen-host", "127.0.0.1", "--wsapi-host", "127.0.0.1"
    controller = Program(BIN / "ryu-manager", *loopback, application, "ryu.app.ofctl_rest")
    controller.expect("wsgi starting up")
    seen = {}
    for topo, ready in (("single,2", "no link to protect"), ("linear,3", "protected 0 of 2 links")):
        mn = Mn("--topo", topo, "--controller", "remote,port=6653")
        controller.expect(ready)
        seen[topo] = mn.pingall()
        rest = HTTPConnection("127.0.0.1", 8080, timeout=60)
        rest.request("GET", "/stats/flow/1")
        seen["flows"] = json.load(rest.getresponse())["1"]
        mn.process.communicate(b"exit\n")
    parent.hand_over(seen | {"log": controller.kill()})


def tolerant_torus(parent):
    start_open_vswitch()
    controller = start_controller("--tolerate", "3")
    mn = Mn("--topo", "torus,3,3", "--controller", "remote")
    controller.expect("the switches alone repair any 3 link failures")
    seen = {"intact": mn.pingall(), "log": controller.kill()}
    for neighbour in ("s1x2", "s1x3", "s2x1"):
        mn.cut("s1x1", neighbour)
    mn.forget_neighbours()
    parent.hand_over(seen | {"three links down": mn.pingall()})


def exported(parent, folder):
    start_open_vswitch()
    shutil.copy(folder / "topo.py", "/run")
    mn = Mn("--custom", "topo.py", "--topo", "swaplab", "--arp", "--controller", "none")
    for flows in folder.glob("*.flows"):
        ofctl("add-groups", flows.stem, flows.with_suffix(".groups"))
        ofctl("add-flows", flows.stem, flows)
    seen = {"intact": mn.pingall()}
    mn.cut("s7", "s8")  # Denver and Kansas City
    seen["link down"] = mn.pingall()
    seen["full size"] = mn.ping("h7", "-M do -s 1472 h8")
    seen["tags"] = arrive_unchanged(station_of(mn, "h7"), station_of(mn, "h8"))
    seen["mtu"] = Path("/sys/class/net/s7-eth2/mtu").read_text()
    mn.cut("s8", "s9")  # Kansas City and Houston, which the repair takes
    seen["two links down"] = mn.ping("h7", "h8")
    parent.hand_over(seen)
