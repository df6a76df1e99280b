"""This module builds a protected network in Mininet, and fails and restores its elements.

It runs inside the sandbox.
"""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from mininet.link import Link
from mininet.net import Mininet

from swaplab.controller.algorithms.compiled import Ints
from swaplab.controller.app.events import PortChanged
from swaplab.controller.planning.failures import Failure
from swaplab.controller.planning.plan import Plan
from swaplab.controller.planning.progress import Progress, no_progress
from swaplab.controller.rules.wiring import HostPair, layout_of, real_ports
from swaplab.controller.schemes.fabrics import Fabric, OutsideSwitches, Switches
from swaplab.controller.schemes.frr import Routers
from swaplab.topologies.errors import InputError
from swaplab.topologies.layout import Host, interface_name
from swaplab.topologies.model import Hop, Topology

from ..spec.errors import ExperimentError
from ..spec.settings import RunSettings
from ..spec.timeline import Pair
from .fabric import RunningFabric
from .frr_fabric import FrrFabric
from .linux import (
    NICENESS,
    Interface,
    call,
    disable_ipv6,
    ip_commands,
    network_of,
    prepare_sandbox,
    processor_time_s,
    set_niceness,
    set_priority,
)
from .loop_guard import Guarded
from .netem import NetemWires
from .outside_fabric import OutsideFabric
from .ovs_fabric import OvsFabric
from .prerequisites import require_room, settle_datapath
from .relay import RelayWires
from .ring import Ring
from .wires import Applied, Limits, Wiring

_TIMEOUT_S = 60
_POLL_S = 0.01
_REPORT_MS = 50  # beyond detection and the control channel, for a dead port to be reported

RUNNING: dict[type[Fabric], Callable[[Plan, RunSettings], RunningFabric]] = {
    Switches: OvsFabric,
    Routers: FrrFabric,
    OutsideSwitches: OutsideFabric,
}
"""What starts each kind of fabric."""


def start_testbed(plan: Plan, settings: RunSettings, progress: Progress = no_progress) -> "Testbed":
    """Prepare the sandbox, and return a testbed that runs this plan with every link up."""
    progress("Building the network", 0, 1)
    settings = settle_datapath(settings)
    require_room(plan.topology, settings)
    prepare_sandbox()
    fabric = next(RUNNING[kind] for kind in settings.fabric.__mro__ if kind in RUNNING)
    return Testbed(plan.topology, fabric(plan, settings), settings, progress)


class Testbed:
    """A running network: a switch per node, a wire per link, and the hosts."""

    def __init__(
        self,
        topology: Topology,
        fabric: RunningFabric,
        settings: RunSettings,
        progress: Progress = no_progress,
    ) -> None:
        """Start the network, and return once every switch has its rules and every link is alive."""
        self.topology, self.fabric, self.settings = topology, fabric, settings
        self.outside = fabric if isinstance(fabric, OutsideFabric) else None
        """The fabric, if it runs a user's controller."""
        self._layout = layout = layout_of(topology)
        self.hosts = layout.hosts
        self._hosts_at = [layout.hosts_at(node) for node in range(len(topology.nodes))]
        self.outlets = {
            hop: interface_name(layout.switches[hop.tail], port)
            for hop, port in real_ports(topology).items()
        }
        """The interface by which each hop leaves its switch."""
        self.stopped_frames = Ring()
        """What the loop guard has stopped. It watches where nothing predicts the paths."""
        self.real_time = False
        self.dead: frozenset[int] = frozenset()
        self._failed_during: dict[int, list[list[float]]] = {}
        self._alarmed: set[Hop] = set()
        self._wires = NetemWires() if settings.datapath == "kernel" else RelayWires()
        self._build_network()
        fabric.start(self.net, progress)
        self.set_failures([])
        self._real_time_threads = self._choose_real_time_threads()
        self._set_priorities(probing=False)
        self.await_convergence()
        fabric.take_events()
        fabric.hold(False)

    def host_at(self, node: int, rank: int = 0) -> Host:
        """Return one of the hosts on a node's switch, by default the first."""
        if not self._hosts_at[node]:
            raise InputError(f"the node {self.topology.nodes[node]!r} has no host")
        return self._hosts_at[node][rank]

    def between(self, pair: Pair) -> HostPair:
        """Return the hosts of a pair."""
        return HostPair(*map(self.host_at, pair.nodes, pair.hosts))

    def interface_of(self, host: Host) -> Interface:
        """Return a host's own interface."""
        member = self.net[host.name]
        return Interface(member.pid, member.defaultIntf().name)

    def set_failures(self, failures: Iterable[Failure]) -> Applied:
        """Make exactly these elements the failed ones."""
        self.begin_change(self.wiring(failures))
        return self.finish_change()

    def wiring(self, failures: Iterable[Failure]) -> Wiring:
        """Return the state of the links under these failures.

        Frames on their way to a failure are lost. Those that have left a node still arrive.
        """
        broken: set[Hop] = set()
        muted: set[Hop] = set()
        for kind, element in failures:
            if kind == "link":
                hop = self.topology.hop(element, self.topology.links[element].a)
                broken.update((hop, hop.reverse()))
            else:
                muted.update(self.topology.hops[element])
                broken.update(hop.reverse() for hop in self.topology.hops[element])
        return Wiring(frozenset(broken), frozenset(muted), self.settings.silent)

    def begin_change(self, wiring: Wiring) -> None:
        """Start changing the links. It does not wait, so it can be called between two probes."""
        self._wires.emulator.send(wiring)
        now, dead = time.time_ns(), frozenset(hop.link for hop in wiring.broken)
        for link in dead - self.dead:
            self._failed_during.setdefault(link, []).append([now, math.inf])
        for link in self.dead - dead:
            self._failed_during[link][-1][1] = now
        self.dead = dead

    def finish_change(self) -> Applied:
        """Wait for a change, and return when it took effect. Call it once per `begin_change`."""
        return self._wires.await_change(_TIMEOUT_S)

    def limit(self, limits: Limits) -> None:
        """Hold the background traffic on every link to a rate, with a queue."""
        self._wires.limit(limits)

    def queue_drops(self) -> Ints:
        """Return how many packets each arc's queue has dropped so far."""
        drops = self._wires.queue_drops()
        return np.array([drops[hop] for hop in self.topology.arcs])

    def await_convergence(self) -> None:
        """Wait until the dead links are detected and the routes change no more."""
        self.wait_until(lambda: self.fabric.has_converged(self.dead))

    def has_rerouted(self) -> bool:
        """Return whether the routes change no more. It is quick enough to ask between probes."""
        return self.fabric.has_rerouted(self.dead)

    def wait_until(self, condition: Callable[[], bool]) -> None:
        """Poll until the condition holds. A timeout or a dead part raises an `ExperimentError`."""
        deadline = time.monotonic() + _TIMEOUT_S
        while not condition():
            self.check_health()
            if not self.fabric.controller_alive():
                raise ExperimentError("the controller ended while the network was waiting for it")
            if time.monotonic() > deadline:
                advice = "; try a longer BFD interval" if self.settings.silent else ""
                raise ExperimentError(f"the network did not settle within {_TIMEOUT_S} s{advice}")
            time.sleep(_POLL_S)

    def false_alarms(self, changes: Iterable[PortChanged]) -> int:
        """Count how often a link that had not failed was taken for dead. Pass each change once."""
        settings, alarms = self.settings, 0
        for hop, alive, time_ns in changes:
            if alive:
                self._alarmed.discard(hop)
                continue
            lag_ms = settings.detection_ms + settings.control_delay_ms + _REPORT_MS
            lag_ms += 2 * self.topology.links[hop.link].delay_ms
            periods = self._failed_during.get(hop.link, ())
            excused = any(start <= time_ns <= end + lag_ms * 1e6 for start, end in periods)
            alarms += not excused and hop.reverse() not in self._alarmed
            self._alarmed.add(hop)
        return alarms

    @contextmanager
    def prioritised(self) -> Iterator[None]:
        """Put the caller, the wires, the switches and the controller ahead of all else, in turn.

        Only for the length of one batch of probes, during which each sleeps between frames.
        """
        self._check_switches()
        try:
            self.real_time = self._set_priorities(probing=True)
            yield
        finally:
            self._set_priorities(probing=False)

    def processor_s(self) -> float:
        """Return the processor time that the switches and wires have taken so far."""
        threads = [self._wires.emulator.process.pid, *self.fabric.urgent_threads()]
        return sum(map(processor_time_s, threads))

    def check_health(self) -> None:
        """Raise an `ExperimentError` if a part has died or a switch has sent an error."""
        self._check_switches()
        self._wires.emulator.check_alive()
        self.fabric.check_health()

    def _build_network(self) -> None:
        """Build `net`, whose switches are in the order of the nodes, and start the wires."""
        topology, port = self.topology, real_ports(self.topology)
        Mininet.inited = True  # skips fixLimits, which changes sysctls of the whole machine
        self.net = net = Mininet(switch=self.fabric.node_class, controller=None, build=False)
        for name, datapath_id in zip(self._layout.switches, self._layout.datapath_ids, strict=True):
            net.addSwitch(name, dpid=f"{datapath_id:x}")
        for host in self.hosts:
            net.addHost(host.name, ip=f"{host.ip}/{host.prefix_length}")
        for member in net.values():
            with network_of(member.pid):
                disable_ipv6()
        for host in self.hosts:
            net.addLink(host.name, net.switches[host.switch], port2=host.port, addr1=host.mac)
        for hop in topology.arcs[::2]:
            ends = net.switches[hop.tail], net.switches[hop.head]
            for way, switch in zip((hop, hop.reverse()), ends, strict=True):
                self._wires.add_port(way, self.outlets[way], switch.pid)
            net.addLink(*ends, port[hop], port[hop.reverse()], _WiredLink, addr1=None, addr2=None)
        net.build()
        for switch, hops in zip(net.switches, topology.hops, strict=True):
            with network_of(switch.pid):
                ip_commands(
                    f"link set {self.outlets[hop]} mtu {self.settings.fabric.mtu}" for hop in hops
                )
        for host in self.hosts:
            self._configure_host(host)
        macs = frozenset(bytes.fromhex(host.mac.replace(":", "")) for host in self.hosts)
        guarded = (
            None if self.settings.is_predicted else Guarded(macs, self.stopped_frames.descriptor)
        )
        self._wires.start({hop: topology.links[hop.link].delay_ms for hop in port}, guarded)

    def _configure_host(self, host: Host) -> None:
        pid, name = self.interface_of(host)
        with network_of(pid):
            # The userspace datapath would forward segments with their checksums still unfilled.
            call("ethtool", "--offload", name, "tx", "off")
            if self.settings.controller:
                ip_commands(host.setup, may_fail=True)  # as under Mininet, which looks at no status
                return
            # swaplab's own schemes know every host, so they need neither ARP nor a gateway.
            others, gateway = (
                [other for other in self.hosts if other != host],
                self.fabric.gateway_mac,
            )
            lines = [f"neighbour add {o.ip} lladdr {gateway or o.mac} dev {name}" for o in others]
            lines += [f"route replace {o.ip} dev {name}" for o in others if self.topology.layout]
            ip_commands(lines)

    def _choose_real_time_threads(self) -> Callable[[], list[int]]:
        """Return what lists the fabric's real-time threads, and favour the others in another way.

        The kernel may leave its forwarding to ksoftirqd, which waits for every real-time thread.
        A switch that reacted at such a priority would hold up the probes that it should lose.
        """
        if self.settings.datapath != "kernel":
            return self.fabric.urgent_threads
        for thread in (*self.fabric.urgent_threads(), *self.fabric.control_threads()):
            set_niceness(thread, NICENESS)
        return self.fabric.brief_threads

    def _set_priorities(self, probing: bool) -> bool:
        """Set the real-time priorities, and return whether the kernel allowed them.

        BFD needs its priority all the time, or other work would raise false alarms.
        """
        ahead = probing or self.settings.silent
        priorities = dict.fromkeys(self._real_time_threads(), 2 * ahead)
        priorities |= {self._wires.emulator.process.pid: 3 * ahead, 0: 4 * probing}
        if self.settings.datapath != "kernel":
            for thread in self.fabric.control_threads():  # these come and go
                set_priority(thread, 1 * probing)
        return all([set_priority(*entry) for entry in priorities.items()])  # noqa: C419

    def _check_switches(self) -> None:
        for switch in self.net.switches:
            switch.check_alive()


class _WiredLink(Link):
    """This is a Mininet link between two interfaces that exist already."""

    def makeIntfPair(self, *_: Any, **__: Any) -> None:
        """Do nothing, since the wires have made both interfaces."""
