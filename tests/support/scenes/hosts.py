"""A ring of four switches with three hosts: two on node 3, one on node 1, and none on the rest."""

import subprocess
from dataclasses import replace

from swaplab.controller import make_plan
from swaplab.controller.planning.failures import Failure
from swaplab.controller.rules.wiring import HostPair
from swaplab.controller.schemes import choose_scheme
from swaplab.experiments.probes.packets import TRACE
from swaplab.experiments.probes.prober import Prober, ProbeTrain
from swaplab.experiments.spec.settings import RunSettings
from swaplab.experiments.spec.timeline import Pair
from swaplab.experiments.testbed.linux import network_of
from swaplab.experiments.testbed.testbed import start_testbed
from swaplab.topologies import InputError
from swaplab.topologies.layout import Host, Layout
from tests.support.frames import Station, arrive_unchanged
from tests.support.graphs import parse

WEB = Host("web", 3, 1, "192.168.7.30", "02:aa:00:00:00:03", 24)
GUEST = Host("guest", 3, 9, "192.168.7.31", "02:aa:00:00:00:01", 24)
DB = Host("db", 1, 3, "192.168.8.10", "02:aa:00:00:00:02", 24)


def own_hosts(parent, scheme, pairs):
    """Each probe's arrivals and nodes, intact and without node 2; a ping; and the nodes' hosts."""
    layout = Layout(tuple("abcd"), (9, 7, 5, 3), tuple(range(18, 10, -1)), (WEB, GUEST, DB))
    plan = make_plan(replace(parse("01:5 12 23 30:5"), layout=layout))
    testbed = start_testbed(choose_scheme(scheme).prepare(plan), RunSettings(scheme=scheme))
    prober, names = Prober(testbed), plan.topology.nodes
    trains = [ProbeTrain(HostPair(*pair), [0.01 * i], True) for i, pair in enumerate(pairs)]
    seen = {}
    for state, failures in (("intact", []), ("failed", [Failure("node", 2)])):
        testbed.set_failures(failures)
        testbed.await_convergence()
        seen[state] = [
            (len(probe.arrivals_ns), "".join(names[hop.head] for hop in probe.hops))
            for (probe,) in prober.send(TRACE, trains, 0.05)
        ]
    with network_of(testbed.interface_of(DB).pid):
        seen["ping"] = subprocess.run(["ping", "-qnc1", "-W5", WEB.ip]).returncode
    seen["between"] = testbed.between(Pair(1, 3))
    try:
        testbed.between(Pair(0, 3))
    except InputError as error:
        seen["refusal"] = str(error)
    parent.hand_over(seen)


def own_tags(parent, has_layout):
    """Whether full-size frames with tags cross a repair, a link's settings, and its ethertypes."""
    layout = Layout(tuple("abcd"), (9, 7, 5, 3), tuple(range(18, 10, -1)), (WEB, GUEST, DB))
    plan = make_plan(replace(parse("01:5 12 23 30:5"), layout=layout if has_layout else None))
    testbed = start_testbed(plan, RunSettings(activate=False))
    hosts = [testbed.host_at(node) for node in (3, 1)]
    stations = [Station(*testbed.interface_of(host), host.mac) for host in hosts]
    arrives = [arrive_unchanged(*stations)]
    testbed.set_failures([Failure("node", 2)])
    testbed.wait_until(lambda: testbed.fabric.has_detected(testbed.dead))
    arrives.append(arrive_unchanged(*stations))
    switch, outlet = testbed.net.switches[0], testbed.outlets[plan.topology.hops[0][0]]
    between = Station(switch.pid, outlet, None)
    arrive_unchanged(*stations)
    tags = {frame[12:14].hex() for frame in between.take()}
    parent.hand_over((arrives, switch.cmd("ip link show", outlet), tags))
