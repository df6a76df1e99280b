"""What only the kernel datapath can show."""

import json

from swaplab.controller import make_plan
from swaplab.controller.planning.failures import Failure
from swaplab.controller.rules.wiring import host_ip
from swaplab.experiments.sandboxed.probing import ProbeSession
from swaplab.experiments.spec.settings import RunSettings
from swaplab.experiments.testbed.bridges import RUN_DIR
from swaplab.experiments.testbed.linux import call, network_of
from swaplab.experiments.testbed.testbed import start_testbed
from swaplab.topologies import load


def _start(name, **settings):
    plan, settings = make_plan(load(name)), RunSettings(datapath="kernel", **settings)
    return start_testbed(plan, settings), plan, settings


def tcp_over_a_detour(parent, kind, flow_cache):
    """iperf3's report, and the datapath's flows and counters on each switch."""
    testbed, *_ = _start("ring:6", activate=False, flow_cache=flow_cache)
    testbed.set_failures([Failure(kind, 1)])  # link 1 joins nodes 1 and 2
    testbed.await_convergence()

    def ask_all(*command):
        controls = (RUN_DIR / f"{s.name}.ovs-vswitchd.ctl" for s in testbed.net.switches)
        return [call("ovs-appctl", "-t", control, *command) for control in controls]

    client, server = testbed.net.hosts[0], testbed.net.hosts[2]
    listener = server.popen(["iperf3", "--server", "--one-off", "--forceflush"])
    while b"listening" not in listener.stdout.readline():
        assert listener.poll() is None
    with network_of(client.pid):
        report = call("iperf3", "-c", host_ip(2), "--bytes", "4M", "--window", "64K", "--json")
    parent.hand_over((json.loads(report), ask_all("dpctl/dump-flows"), ask_all("dpctl/show")))


def netem_removed(parent):
    testbed, plan, _ = _start("abilene")
    call("tc", "qdisc", "del", "dev", "wire0", "root")
    ProbeSession(testbed, plan).calibrate()
