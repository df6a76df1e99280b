"""A ring of four switches with three hosts: two on node 3, one on node 1, and none on the rest."""

import subprocess

from swaplab.controller import make_plan
from swaplab.controller.planning.failures import Failure
from swaplab.controller.rules.wiring import HOST_PORT, Host, HostPair, host_mac
from swaplab.experiments.probes.packets import TRACE
from swaplab.experiments.probes.prober import Prober, ProbeTrain
from swaplab.experiments.spec.settings import RunSettings
from swaplab.experiments.spec.timeline import Pair
from swaplab.experiments.testbed.linux import network_of
from swaplab.experiments.testbed.testbed import start_testbed
from swaplab.topologies import InputError
from tests.support.graphs import parse

# The compiled rules deliver by a node's own MAC address and port. Routers deliver to `guest` too.
WEB = Host("web", 3, HOST_PORT, "192.168.7.30", host_mac(3), 24)
GUEST = Host("guest", 3, 9, "192.168.7.31", "02:aa:00:00:00:01", 24)
DB = Host("db", 1, HOST_PORT, "192.168.7.10", host_mac(1), 24)


def own_hosts(parent, scheme, pairs):
    """Each probe's arrivals and nodes, intact and without node 2; a ping; and the nodes' hosts."""
    plan = make_plan(parse("01:5 12 23 30:5"))
    testbed = start_testbed(plan, RunSettings(scheme=scheme), hosts=[WEB, GUEST, DB])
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
