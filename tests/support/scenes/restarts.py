"""Scenes in which a part of the testbed restarts. Each hands over what it observed."""

import signal
import time

from swaplab.controller import make_plan
from swaplab.controller.planning.failures import Failure
from swaplab.experiments.probes.packets import STREAM
from swaplab.experiments.sandboxed.probing import ProbeSession
from swaplab.experiments.spec.settings import RunSettings
from swaplab.experiments.spec.timeline import Pair
from swaplab.experiments.testbed.testbed import start_testbed
from swaplab.topologies import load
from tests.support.stock import ofctl

_LINKS = ("Denver", "Kansas City"), ("Houston", "Atlanta")
_LONGEST_FLIGHT_S = 0.3


class _Abilene:
    def __init__(self):
        plan, settings = make_plan(load("abilene")), RunSettings(interval_ms=2)
        self.testbed, topology = start_testbed(plan, settings), plan.topology
        self.fabric, self.switches = self.testbed.fabric, self.testbed.net.switches
        self.failures = [Failure("link", topology.find_links(*ends)[0]) for ends in _LINKS]
        self._probing = ProbeSession(self.testbed, plan)
        intact = self._probing.observer.intact
        self._pairs = [intact[Pair(*map(topology.find_node, ends))] for ends in _LINKS]

    def rules(self):
        dumps = ["dump-flows", "--no-stats"], ["dump-groups"]
        return [
            sorted(line for line in ofctl(*dump, switch.name).splitlines() if "xid" not in line)
            for switch in self.switches
            for dump in dumps
        ]

    def probe(self, event=lambda: None, over=lambda: True):
        """Sent and lost, between the ends of each link that may fail."""
        steps = [(0.05, event)]
        streams = self._probing.stream(STREAM, self._pairs, _LONGEST_FLIGHT_S, steps, over, 0.1)
        probes = [probe for stream in streams for probe in stream]
        return len(probes), sum(not probe.arrivals_ns for probe in probes)

    def restart_controller(self, failures):
        """These are the failures from its death on. Returns probes sent and lost, and changes."""
        testbed, fabric, channel = self.testbed, self.fabric, self.fabric._channel.process
        fabric.take_events()
        fabric.controller.process.kill()
        testbed.set_failures(failures)
        self._await_dead_ports()
        channel.send_signal(signal.SIGSTOP)  # so that no switch connects before the probes flow
        fabric.restart_controller()
        fabric.hold(False)

        def over():
            return fabric.has_converged(testbed.dead) and len(fabric.installed) == len(
                self.switches
            )

        sent, lost = self.probe(lambda: channel.send_signal(signal.SIGCONT), over)
        return sent, lost, sum(update.rules_changed for update in fabric.take_events().updates)

    def _await_dead_ports(self):
        deadline, live = time.monotonic() + 60, None
        wanted = len(self.switches) + 2 * (
            len(self.testbed.topology.links) - len(self.testbed.dead)
        )
        while live != wanted:
            assert time.monotonic() < deadline
            live = sum(ofctl("dump-ports-desc", s.name).count("LIVE") for s in self.switches)


def controller_restarts(parent):
    network = _Abilene()
    first_rules = network.rules()
    seen = {"intact": network.restart_controller([])}
    network.testbed.set_failures(network.failures[:1])
    network.testbed.await_convergence()
    seen["one swap tree active, one local repair"] = network.restart_controller(network.failures)
    seen["links back"] = network.restart_controller([])
    parent.hand_over((seen, first_rules, network.rules()))


def switch_restarts(parent):
    """Denver, while swap trees are active."""
    network = _Abilene()
    testbed, node = network.testbed, network.testbed.topology.find_node("Denver")
    testbed.set_failures(network.failures[:1])
    testbed.await_convergence()
    before, switch = network.rules(), network.switches[node]
    daemon = switch.daemons["ovs-vswitchd"]
    daemon.kill()
    daemon.wait()
    network.fabric.installed.remove(node)
    switch.spawn("ovs-vswitchd", daemon.args)
    testbed.wait_until(
        lambda: network.fabric.has_converged(testbed.dead) and node in network.fabric.installed
    )
    parent.hand_over((before, network.rules(), network.probe()))
