"""This module runs the OpenFlow switches, their controller, and the channel between them."""

import json
import os
import socket
import time
from collections import deque
from collections.abc import Collection, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any, ClassVar

from swaplab.controller.app.events import Event, Fault, Installed, PortChanged, Ready, Updated
from swaplab.controller.app.liveness import REVALIDATION_S, Timers
from swaplab.controller.planning.failures import dead_links_of
from swaplab.controller.planning.plan import Plan
from swaplab.controller.planning.progress import Progress
from swaplab.controller.rules.wiring import Host
from swaplab.topologies.model import Hop

from ..spec.errors import ExperimentError
from ..spec.settings import RunSettings
from .child import Child
from .fabric import START_TIMEOUT_S, ControllerEvents, DaemonHost, RunningFabric
from .linux import call, set_priority, threads_of

LAUNCHER = "swaplab.controller.app.launcher:serve"
_ADDRESS = ("127.0.0.1", 6653)
_TIMEOUT_S = 60
_SETTLE_MS = 20
_PURGE = json.dumps({"method": "revalidator/purge", "params": [], "id": 0}).encode()
_MOST_EVENTS = 100_000  # kept for a caller that may never ask
RUN_DIR = Path("/run/openvswitch")  # private to the sandbox
CONTROL_SOCKET = RUN_DIR / "controller.sock"
# For each packet, a switch allocates and frees 32 buffers per port. This saves 6% of its time.
_KEEP_BUFFERS = "GLIBC_TUNABLES=glibc.malloc.tcache_count=32"


class PrivateSwitch(DaemonHost):
    """This is a Mininet switch with an Open vSwitch of its own.

    One shared userspace daemon would poll every port of the network on every hop.
    """

    @property
    def _socket(self) -> Path:
        return RUN_DIR / f"{self.name}.db.sock"

    def start_database(self) -> None:
        """Create the switch's database, and start its ovsdb-server."""
        database = RUN_DIR / f"{self.name}.db"
        call("ovsdb-tool", "create", database)
        self._spawn("ovsdb-server", str(database), f"--remote=punix:{self._socket}")

    def start_forwarding(self, settings: RunSettings, host_ports: Collection[int]) -> None:
        """Write the bridge and its ports into the database, and start ovs-vswitchd."""
        self.await_socket(self._socket)
        steps = self._configuration(settings, host_ports)
        call(
            "ovs-vsctl",
            f"--db=unix:{self._socket}",
            f"--timeout={START_TIMEOUT_S}",
            "--retry",
            "--no-wait",
            *(word for step in steps for word in ("--", *step.split())),
        )
        self._spawn("ovs-vswitchd", f"unix:{self._socket}", variables=[_KEEP_BUFFERS])

    @cached_property
    def control(self) -> socket.socket:
        """This is a connection for the commands of ovs-appctl, which is slow to start."""
        connection = socket.socket(socket.AF_UNIX)
        connection.settimeout(_TIMEOUT_S)
        self.await_socket(RUN_DIR / f"{self.name}.ovs-vswitchd.ctl", connection)
        return connection

    def dpctl(self, *arguments: str) -> str:
        """Run ovs-ofctl on this switch, for Mininet's `dpctl` command, and return its output."""
        return str(self.cmd("ovs-ofctl -O OpenFlow13", arguments[0], self.name, *arguments[1:]))

    def _configuration(self, settings: RunSettings, host_ports: Collection[int]) -> list[str]:
        bridge, interval = self.name, settings.bfd_interval_ms
        datapath = "system" if settings.datapath == "kernel" else "netdev"
        bfd = f"bfd:enable=true bfd:min_tx={interval} bfd:min_rx={interval}"
        to_switches = [i.name for port, i in self.intfs.items() if port not in host_ports]
        return [
            "init",
            # An idle flow stays cached, so that a probe that was sent to warm it is not in vain.
            "set Open_vSwitch . other_config:"
            + ("max-idle=3600000" if settings.flow_cache else "flow-limit=0"),
            "set Open_vSwitch . other_config:n-revalidator-threads=1"
            " other_config:n-handler-threads=1 other_config:stats-update-interval=3600000",
            f'--id=@controller create Controller target="unix:{CONTROL_SOCKET}"'
            " max_backoff=1000 inactivity_probe=0 connection_mode=out-of-band",
            f"add-br {bridge}",
            f"set Bridge {bridge} datapath_type={datapath} fail_mode=secure protocols=OpenFlow13"
            f" other_config:datapath-id={self.dpid} controller=@controller",
            *(f"add-port {bridge} {intf.name}" for intf in self.intfs.values()),
            *(f"set Interface {i.name} ofport_request={port}" for port, i in self.intfs.items()),
            *(f"set Interface {name} {bfd}" for name in to_switches if settings.silent),
        ]

    def _spawn(self, program: str, *arguments: str, variables: Sequence[str] = ()) -> None:
        control = f"--unixctl={RUN_DIR}/{self.name}.{program}.ctl"
        quiet = "-vsyslog:off", "-vconsole:warn"
        self.spawn(program, ["env", *variables, program, *arguments, control, *quiet])


class OvsFabric(RunningFabric):
    """This fabric is Open vSwitch bridges, with swaplab's controller in a process of its own."""

    node_class: ClassVar = PrivateSwitch

    def __init__(self, plan: Plan, settings: RunSettings, launcher: str = LAUNCHER) -> None:
        self._topology, self._settings = plan.topology, settings
        RUN_DIR.mkdir()
        for variable in ("OVS_RUNDIR", "OVS_DBDIR", "OVS_LOGDIR"):
            os.environ[variable] = str(RUN_DIR)
        self._launch = partial(
            Child, "controller", launcher, _ADDRESS, plan, settings.scheme, self._timers()
        )
        self.controller = self._launch()
        self._channel = Child(
            "control channel",
            "swaplab.experiments.testbed.channel:carry_messages",
            *(str(CONTROL_SOCKET), _ADDRESS, settings.control_delay_ms / 1000),
        )
        self.installed: set[int] = set()
        self._dead_ports: set[Hop] = set()
        self._unused: frozenset[int] = frozenset()
        self._ports: deque[PortChanged] = deque(maxlen=_MOST_EVENTS)
        self._updates: deque[Updated] = deque(maxlen=_MOST_EVENTS)

    def start(self, net: Any, hosts: Sequence[Host], progress: Progress) -> None:
        self._switches = net.switches
        for switch in net.switches:
            switch.start_database()
        self._channel.receive()
        self._take(self.controller.receive())
        for node, switch in enumerate(net.switches):
            progress("Starting switches", node, len(net.switches))
            switch.start_forwarding(self._settings, {h.port for h in hosts if h.switch == node})
        self._await_rules(progress)
        if self._settings.datapath != "kernel":
            # A switch waits for locks that its other threads hold, so those must not be starved.
            for thread in set(self._threads("")) - set(self._vswitchd_pids()):
                set_priority(thread, 1)

    def urgent_threads(self) -> list[int]:
        # A cached flow leads to a dead port until a revalidator has run.
        revalidators = self._threads("revalidator") if self._settings.flow_cache else []
        return [*self.brief_threads(), *self._vswitchd_pids(), *revalidators]

    def brief_threads(self) -> list[int]:
        threads = [self._channel.process.pid]
        if self._settings.datapath == "kernel":  # these take what the kernel has no cached flow for
            threads += self._threads("handler")
        if self._settings.silent:  # these send the BFD packets
            threads += self._threads("monitor")
        return threads

    def control_threads(self) -> list[int]:
        return threads_of(self.controller.process.pid) if self.controller_alive() else []

    def has_detected(self, dead: frozenset[int]) -> bool:
        self.listen()
        # Under BFD each end finds out by itself, and repairs only then.
        by_all = not self._settings.silent or len(self._dead_ports) == 2 * len(dead)
        return by_all and {hop.link for hop in self._dead_ports} == dead

    def has_rerouted(self, dead: frozenset[int]) -> bool:
        self.listen()
        return self._unused == dead or not self._settings.changes_routes

    def hold(self, held: bool) -> None:
        if self._settings.changes_routes:
            self.controller.send(held)

    def empty_caches(self) -> None:
        if not self._settings.flow_cache:
            return
        try:
            for switch in self._switches:
                switch.control.sendall(_PURGE)
            for switch in self._switches:
                answer = json.loads(switch.control.recv(4096))
                if answer["error"]:
                    raise ExperimentError(f"{switch.name} kept its flow cache: {answer['error']}")
        except (OSError, ValueError):
            time.sleep(0.1)  # a daemon closes its sockets before it has ended
            for switch in self._switches:
                switch.check_alive()
            raise

    def take_events(self) -> ControllerEvents:
        self.listen()
        events = ControllerEvents(list(self._ports), list(self._updates))
        self._ports.clear()
        self._updates.clear()
        return events

    def check_health(self) -> None:
        self._channel.check_alive()
        self.listen()

    def restart_controller(self) -> None:
        """Replace the controller by one that knows only what the switches tell it.

        It begins held.
        """
        self.controller.end()
        self.controller = self._launch()
        self.installed.clear()
        self._dead_ports.clear()
        self._unused = frozenset()
        self._take(self.controller.receive())

    def controller_alive(self) -> bool:
        return self.controller.process.poll() is None

    def _vswitchd_pids(self) -> list[int]:
        return [switch.daemons["ovs-vswitchd"].pid for switch in self._switches]

    def _threads(self, named: str) -> list[int]:
        return [thread for pid in self._vswitchd_pids() for thread in threads_of(pid, named)]

    def _timers(self) -> Timers | None:
        if not self._settings.changes_routes:
            return None
        settle_ms: float = _SETTLE_MS + self._settings.detection_ms
        if self._settings.silent:  # a dead node's last BFD packets are still on their way
            settle_ms += max(link.delay_ms for link in self._topology.links)
        revalidation_s = REVALIDATION_S if self._settings.flow_cache else 0
        return Timers(settle_ms / 1000, self._settings.hold_down_ms / 1000, revalidation_s)

    def listen(self) -> None:
        while self.controller_alive() and self.controller.connection.poll():
            self._take(self.controller.receive())

    def _take(self, event: Event) -> None:
        match event:
            case Fault(message, traceback):
                error = ExperimentError(message)
                if traceback:
                    error.add_note(f"\nIn the controller:\n{traceback}")
                raise error
            case Ready(flows, groups, depth):
                self.rules = {"flows": flows, "groups": groups, "label_depth": depth}
            case Installed(node):
                self.installed.add(node)
            case PortChanged(hop, alive):
                (self._dead_ports.discard if alive else self._dead_ports.add)(hop)
                self._ports.append(event)
            case Updated(failures):
                self._unused = dead_links_of(self._topology, failures)
                self._updates.append(event)

    def _await_rules(self, progress: Progress) -> None:
        total, heard = len(self._switches), time.monotonic()
        while waiting := set(range(total)) - self.installed:
            progress("Installing rules", len(self.installed), total)
            self._channel.check_alive()
            for switch in self._switches:
                switch.check_alive()
            if self.controller.connection.poll(0.5):
                self._take(self.controller.receive())
                heard = time.monotonic()
            elif time.monotonic() > heard + _TIMEOUT_S:
                raise ExperimentError(
                    f"{len(waiting)} switch(es), such as {self._topology.nodes[min(waiting)]!r}, "
                    f"did not confirm their rules within {_TIMEOUT_S} s"
                )
