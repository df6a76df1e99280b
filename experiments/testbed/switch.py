"""A Mininet switch with an Open vSwitch of its own.

One shared userspace daemon would poll every port of the network on every hop.
"""

import os
import subprocess
import time
from pathlib import Path
from typing import Any

from mininet.node import Switch

from ..errors import ExperimentError
from .child import describe_exit
from .linux import call, network_of

RUN_DIR = Path("/run/openvswitch")  # private to the sandbox
CONTROLLER_ADDRESS = ("127.0.0.1", 6653)
_CONTROL_SOCKET = RUN_DIR / "controller.sock"
_START_TIMEOUT_S = 30


def prepare_run_dir() -> None:
    RUN_DIR.mkdir()
    for variable in ("OVS_RUNDIR", "OVS_DBDIR", "OVS_LOGDIR"):
        os.environ[variable] = str(RUN_DIR)


def open_control_channel() -> None:
    """Let switches reach the controller through a Unix socket, which crosses namespaces.

    An IP address would give each switch routes, and Open vSwitch rereads all of those before it
    acts on a dead port.
    """
    host, port = CONTROLLER_ADDRESS
    listen = f"UNIX-LISTEN:{_CONTROL_SOCKET},fork,backlog=1024"
    subprocess.Popen(
        ["socat", listen, f"TCP4:{host}:{port},nodelay,retry=100,interval=0.05"],
        stdin=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        process_group=0,
    )


class PrivateSwitch(Switch):
    def __init__(self, name: str, **params: Any) -> None:
        super().__init__(name, **{**params, "inNamespace": True})
        self.controlIntf = None
        self.daemons: dict[str, subprocess.Popen[bytes]] = {}
        self._socket = RUN_DIR / f"{name}.db.sock"

    def start_database(self) -> None:
        database = RUN_DIR / f"{self.name}.db"
        call("ovsdb-tool", "create", database)
        self._spawn("ovsdb-server", str(database), f"--remote=punix:{self._socket}")

    def start_forwarding(self, flow_cache: bool) -> None:
        deadline = time.monotonic() + _START_TIMEOUT_S
        while not self._socket.exists():
            self.check_alive()
            if time.monotonic() > deadline:
                raise ExperimentError(f"ovsdb-server of {self.name} did not start")
            time.sleep(0.002)
        call(
            "ovs-vsctl",
            f"--db=unix:{self._socket}",
            f"--timeout={_START_TIMEOUT_S}",
            "--retry",
            "--no-wait",
            *(word for step in self._configuration(flow_cache) for word in ("--", *step.split())),
        )
        self._spawn("ovs-vswitchd", f"unix:{self._socket}")

    def check_alive(self) -> None:
        for program, daemon in self.daemons.items():
            if (status := daemon.poll()) is not None:
                log = self._log(program).read_text(errors="replace").strip().splitlines()
                raise ExperimentError(
                    f"{program} of switch {self.name} ended ({describe_exit(status)})"
                    + (f"; its log ends: {log[-1]}" if log else "")
                )

    def dpctl(self, *arguments: str) -> str:
        """Mininet's `dpctl` command."""
        return str(self.cmd("ovs-ofctl -O OpenFlow13", arguments[0], self.name, *arguments[1:]))

    def _configuration(self, flow_cache: bool) -> list[str]:
        bridge = self.name
        return [
            "init",
            # Cached flows outlive a dead port until the revalidator has run, up to 5 ms later.
            *([] if flow_cache else ["set Open_vSwitch . other_config:flow-limit=0"]),
            "set Open_vSwitch . other_config:n-revalidator-threads=1"
            " other_config:n-handler-threads=1 other_config:stats-update-interval=3600000",
            f'--id=@controller create Controller target="unix:{_CONTROL_SOCKET}"'
            " max_backoff=1000 inactivity_probe=0 connection_mode=out-of-band",
            f"add-br {bridge}",
            f"set Bridge {bridge} datapath_type=netdev fail_mode=secure protocols=OpenFlow13"
            f" other_config:datapath-id={self.dpid} controller=@controller",
            *(f"add-port {bridge} {intf.name}" for intf in self.intfs.values()),
            *(f"set Interface {i.name} ofport_request={port}" for port, i in self.intfs.items()),
        ]

    def _spawn(self, program: str, *arguments: str) -> None:
        control = f"--unixctl={RUN_DIR}/{self.name}.{program}.ctl"
        with self._log(program).open("w") as log, network_of(self.pid):
            self.daemons[program] = subprocess.Popen(
                [program, *arguments, control, "-vsyslog:off", "-vconsole:warn"],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                process_group=0,
            )

    def _log(self, program: str) -> Path:
        return RUN_DIR / f"{self.name}.{program}.log"
