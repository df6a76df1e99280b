"""A running, protected network whose links and nodes can fail. Lives inside the sandbox."""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from swaplab.controller.app.events import Event, Fault, Installed, Ready
from swaplab.controller.failures import Failure
from swaplab.controller.plan import Plan
from swaplab.controller.progress import Progress, no_progress
from swaplab.topologies.model import Hop, Topology

from ..errors import ExperimentError
from ..settings import RunSettings
from .child import Child
from .linux import prepare_sandbox, set_priority
from .network import build_network
from .relay import Applied, Wiring
from .switch import CONTROLLER_ADDRESS, open_control_channel, prepare_run_dir

_PATIENCE_S = 60


def start_testbed(plan: Plan, settings: RunSettings, progress: Progress = no_progress) -> "Testbed":
    """The controller gets only the choices, and computes the plan itself."""
    launcher = "swaplab.controller.app.launcher:serve"
    arguments = plan.topology, plan.options, settings.scheme
    return Testbed(plan.topology, launcher, arguments, settings.flow_cache, progress)


class Testbed:
    def __init__(
        self,
        topology: Topology,
        launcher: str,
        launcher_arguments: tuple[object, ...],
        flow_cache: bool = False,
        progress: Progress = no_progress,
    ) -> None:
        """Returns once every switch has confirmed its rules."""
        self.topology = topology
        self.real_time = False
        progress("Building the network", 0, 1)
        prepare_sandbox()
        prepare_run_dir()
        open_control_channel()
        self.controller = Child("controller", launcher, CONTROLLER_ADDRESS, *launcher_arguments)
        self.net, taps = build_network(topology)
        self._relay = Child(
            "relay",
            "swaplab.experiments.testbed.relay:carry_frames",
            taps,
            {hop: topology.links[hop.link].delay_ms for hop in taps},
            share_fds=[fd for tap in taps.values() for fd in (tap.fd, tap.netlink_fd)],
        )
        for switch in self.net.switches:
            switch.start_database()
        self.rules: Ready = self.controller.receive()
        _raise_fault(self.rules)
        for done, switch in enumerate(self.net.switches):
            progress("Starting switches", done, len(self.net.switches))
            switch.start_forwarding(flow_cache)
        self._await_rules(progress)
        self.set_failures([])

    def set_failures(self, failures: Iterable[Failure]) -> Applied:
        """Make exactly these elements the failed ones."""
        self.begin_change(self.wiring(failures))
        return self.finish_change()

    def wiring(self, failures: Iterable[Failure]) -> Wiring:
        """Frames on their way to a failure are lost. Those that have left a node still arrive."""
        broken: set[Hop] = set()
        muted: set[Hop] = set()
        for kind, element in failures:
            if kind == "link":
                hop = self.topology.hop(element, self.topology.links[element].a)
                broken.update((hop, hop.reverse()))
            else:
                muted.update(self.topology.hops[element])
                broken.update(hop.reverse() for hop in self.topology.hops[element])
        return Wiring(frozenset(broken), frozenset(muted))

    def begin_change(self, wiring: Wiring) -> None:
        """Does not wait, so that it can be called between two probes."""
        self._relay.send(wiring)

    def finish_change(self) -> Applied:
        applied: Applied = self._relay.receive(_PATIENCE_S)
        return applied

    @contextmanager
    def prioritised(self) -> Iterator[None]:
        """Put the caller, the relay and the switches ahead of all other work, in that order.

        Only for the length of one batch of probes, during which each sleeps between frames.
        """
        self._check_switches()
        forwarders = [switch.daemons["ovs-vswitchd"].pid for switch in self.net.switches]
        priorities = {0: 3, self._relay.process.pid: 2} | dict.fromkeys(forwarders, 1)
        try:
            self.real_time = all(set_priority(*entry) for entry in priorities.items())
            yield
        finally:
            for pid in reversed(priorities):
                set_priority(pid, 0)

    def check_health(self) -> None:
        """Raise if a part has died or a switch has sent an error."""
        self._check_switches()
        while self.controller_alive() and self.controller.connection.poll():
            _raise_fault(self.controller.receive())

    def controller_alive(self) -> bool:
        return self.controller.process.poll() is None

    def _check_switches(self) -> None:
        for switch in self.net.switches:
            switch.check_alive()

    def _await_rules(self, progress: Progress) -> None:
        total = len(self.net.switches)
        waiting = set(range(total))
        deadline = time.monotonic() + _PATIENCE_S
        while waiting:
            progress("Installing rules", total - len(waiting), total)
            self._check_switches()
            if self.controller.connection.poll(0.5):
                event = self.controller.receive()
                _raise_fault(event)
                if isinstance(event, Installed):
                    waiting.discard(event.node)
                    deadline = time.monotonic() + _PATIENCE_S
            elif time.monotonic() > deadline:
                raise ExperimentError(
                    f"{len(waiting)} switch(es), such as {self.topology.nodes[min(waiting)]!r}, "
                    f"did not confirm their rules within {_PATIENCE_S} s"
                )


def _raise_fault(event: Event) -> None:
    if isinstance(event, Fault):
        raise ExperimentError(event.message)
