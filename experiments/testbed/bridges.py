"""The OpenFlow switches and their control channel, whoever's controller is at its far end."""

import json
import os
import socket
import time
from collections.abc import Collection, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

from swaplab.controller.planning.plan import Plan
from swaplab.controller.planning.progress import Progress
from swaplab.controller.rules.wiring import layout_of

from ..spec.errors import ExperimentError
from ..spec.settings import RunSettings
from .channel_log import ChannelLog
from .child import Child
from .fabric import START_TIMEOUT_S, DaemonHost, RunningFabric
from .linux import call, set_priority, threads_of

_TIMEOUT_S = 60
_PURGE = json.dumps({"method": "revalidator/purge", "params": [], "id": 0}).encode()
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

    def start_forwarding(
        self, settings: RunSettings, host_ports: Collection[int], protocols: str
    ) -> None:
        """Write the bridge and its ports into the database, and start ovs-vswitchd."""
        self.await_socket(self._socket)
        steps = self._configuration(settings, host_ports, protocols)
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

    def _configuration(
        self, settings: RunSettings, host_ports: Collection[int], protocols: str
    ) -> list[str]:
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
            f"set Bridge {bridge} datapath_type={datapath} fail_mode=secure protocols={protocols}"
            f" other_config:datapath-id={self.dpid} controller=@controller",
            *(f"add-port {bridge} {intf.name}" for intf in self.intfs.values()),
            *(f"set Interface {i.name} ofport_request={port}" for port, i in self.intfs.items()),
            *(f"set Interface {name} {bfd}" for name in to_switches if settings.silent),
        ]

    def _spawn(self, program: str, *arguments: str, variables: Sequence[str] = ()) -> None:
        control = f"--unixctl={RUN_DIR}/{self.name}.{program}.ctl"
        quiet = "-vsyslog:off", "-vconsole:warn"
        self.spawn(program, ["env", *variables, program, *arguments, control, *quiet])


class Bridges(RunningFabric):
    """A fabric of Open vSwitch bridges."""

    node_class: ClassVar = PrivateSwitch
    protocols: ClassVar = "OpenFlow13"
    channel_log: ChannelLog

    def __init__(self, plan: Plan, settings: RunSettings) -> None:
        self._topology, self._settings = plan.topology, settings
        RUN_DIR.mkdir()
        for variable in ("OVS_RUNDIR", "OVS_DBDIR", "OVS_LOGDIR"):
            os.environ[variable] = str(RUN_DIR)
        self.channel_log = ChannelLog(plan.topology)
        ring = self.channel_log.ring.descriptor
        self._channel = Child(
            "control channel",
            "swaplab.experiments.testbed.channel:carry_messages",
            *(str(CONTROL_SOCKET), settings.control_delay_ms / 1000, settings.silent, ring),
            share_fds=[ring],
        )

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

    def check_health(self) -> None:
        self._channel.check_alive()
        self.listen()

    def _start_databases(self, net: Any) -> None:
        self._switches = net.switches
        for switch in net.switches:
            switch.start_database()

    def _open_channel(self, controller: tuple[str, int]) -> None:
        self._channel.send(controller)
        self._channel.receive()

    def _start_forwarding(self, progress: Progress) -> None:
        layout = layout_of(self._topology)
        for node, switch in enumerate(self._switches):
            progress("Starting switches", node, len(self._switches))
            host_ports = {host.port for host in layout.hosts_at(node)}
            switch.start_forwarding(self._settings, host_ports, self.protocols)

    def _favour_helper_threads(self) -> None:
        """A switch waits for locks that its other threads hold, so those must not be starved."""
        if self._settings.datapath != "kernel":
            for thread in set(self._threads("")) - set(self._vswitchd_pids()):
                set_priority(thread, 1)

    def _vswitchd_pids(self) -> list[int]:
        return [switch.daemons["ovs-vswitchd"].pid for switch in self._switches]

    def _threads(self, named: str) -> list[int]:
        return [thread for pid in self._vswitchd_pids() for thread in threads_of(pid, named)]
