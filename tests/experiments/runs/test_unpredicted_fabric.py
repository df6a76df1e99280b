"""A fabric that nothing predicts is added in this one file, and measured."""

import fcntl
import socket
import struct
import subprocess
import threading
import time
from pathlib import Path

import networkx as nx
import pytest

from swaplab.controller import make_plan
from swaplab.controller.rules.wiring import layout_of, ports
from swaplab.controller.schemes import SCHEMES, Scheme, Uses
from swaplab.controller.schemes.fabrics import Fabric
from swaplab.experiments import run
from swaplab.experiments.runs import single_run
from swaplab.experiments.sandboxed.trials import run_trials
from swaplab.experiments.testbed.fabric import DaemonHost, RunningFabric
from swaplab.experiments.testbed.linux import ip_commands, network_of
from swaplab.experiments.testbed.sandbox import sandbox
from swaplab.experiments.testbed.testbed import RUNNING
from swaplab.topologies import load
from tests.support.emulated import assert_as_declared, flows_of

pytestmark = pytest.mark.emulation

DELAY_MS = 200
MAC = "02:ff:00:00:00:01"
SIOCGIFFLAGS, IFF_RUNNING = 0x8913, 0x40
# By weight, a reaches c by way of b. These routers count hops, so the plan's trees are no guide.
NETWORK = "source,target,weight,delay_ms\na,b,1,1\nb,c,1,1\na,c,5,1\nc,d,1,1\n"


class SlowRouters(Fabric):
    """Linux routers that take the fewest hops, and learn of each change after `DELAY_MS`."""


class RunningSlowRouters(RunningFabric):
    """It says nothing of what it has detected or rerouted."""

    node_class, gateway_mac = DaemonHost, MAC

    def __init__(self, plan, _settings):
        self._hosts = layout_of(plan.topology).hosts
        self._ports, self._sockets, self._shells = ports(plan.topology), [], []

    def start(self, net, _progress):
        hosts = self._hosts
        self.rules = {"flows": len(hosts) ** 2, "groups": 0, "label_depth": 0}
        self._outlets = {h: net.switches[h.tail].intfs[n].name for h, n in self._ports.items()}
        for host, router in zip(hosts, net.switches, strict=True):
            outlet = router.intfs[host.port].name
            with network_of(router.pid):
                for folder in Path("/proc/sys/net/ipv4/conf").iterdir():
                    (folder / "forwarding").write_text("1")
                    (folder / "rp_filter").write_text("0")
                ip_commands(
                    [
                        *(f"link set {i.name} address {MAC} arp off" for i in router.intfList()),
                        f"route add {host.ip} dev {outlet}",
                        f"neighbour add {host.ip} lladdr {host.mac} dev {outlet}",
                    ]
                )
                self._sockets.append(socket.socket(type=socket.SOCK_DGRAM))
                shell = subprocess.Popen(["ip", "-batch", "-"], stdin=subprocess.PIPE, text=True)
                self._shells.append(shell.stdin)
        threading.Thread(target=self._follow_the_links, daemon=True).start()

    def _follow_the_links(self):
        routed = None
        while True:
            if self._live_hops() != routed:
                time.sleep(DELAY_MS / 1000)
                routed = self._live_hops()
                self._route(routed)
            time.sleep(0.005)

    def _live_hops(self):
        def is_running(hop):
            request = struct.pack("40s", self._outlets[hop].encode())
            answer = fcntl.ioctl(self._sockets[hop.tail], SIOCGIFFLAGS, request)
            return struct.unpack_from("16xH", answer)[0] & IFF_RUNNING

        return list(filter(is_running, self._outlets))

    def _route(self, hops):
        graph = nx.DiGraph((hop.tail, hop.head, {"outlet": self._outlets[hop]}) for hop in hops)
        for host in (host for host in self._hosts if host.switch in graph):
            for node, path in nx.shortest_path(graph, target=host.switch).items():
                if node != host.switch:
                    command = f"route replace {host.ip} dev {graph.edges[path[:2]]['outlet']}"
                    print(command, file=self._shells[node], flush=True)


SCHEME = Scheme("slow routers", Uses.NO_TREES, SlowRouters)


def run_trials_with_the_fabric(*arguments):
    """This runs in the sandbox."""
    SCHEMES[SCHEME.name], RUNNING[SlowRouters] = SCHEME, RunningSlowRouters
    run_trials(*arguments)


def test_a_fabric_without_a_predictor_gets_paths_coverage_and_outages(monkeypatch, write, tmp_path):
    entry = f"{__name__}:{run_trials_with_the_fabric.__name__}"
    monkeypatch.setitem(SCHEMES, SCHEME.name, SCHEME)
    monkeypatch.setattr(single_run, "sandbox", lambda _, *arguments: sandbox(entry, *arguments))
    plan, links = make_plan(load(write(NETWORK))), [("a", "c"), ("c", "d")]
    result = run(plan, scheme=SCHEME.name, fail_links=links, streams="all", out=tmp_path / "out")

    assert_as_declared(result)
    summary, (repaired, bridge) = result["summary"], result["failures"]
    assert summary["passed"] and (summary["path_mismatches"], summary["paths_unmeasured"]) == (0, 0)
    assert (summary["repaired"], summary["cut_off"], summary["coverage"]) == (4, 6, 1)
    paths = {
        tuple("".join(flow["phases"][name]["path"]) for name in ("before", "repair", "restored"))
        for flow in repaired["flows"]
    }
    detours = {"ac": "abc", "ca": "cba", "acd": "abcd", "dca": "dcba"}
    assert paths == {(intact, detour, intact) for intact, detour in detours.items()}
    assert not any(flow["phases"]["repair"]["path"] for flow in bridge["flows"])
    for flow in repaired["flows"]:
        assert DELAY_MS - 5 <= flow["outage_ms"] <= DELAY_MS + 100
    for phase in (phase for flow in flows_of(result) for phase in flow["phases"].values()):
        assert {phase[key] for key in phase if key.startswith("predicted_")} == {None}
        assert phase["matches"] is None
