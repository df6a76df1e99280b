"""A Mininet switch with an Open vSwitch of its own.

One shared userspace daemon would poll every port of the network on every hop.
"""

from collections.abc import Sequence
from pathlib import Path

from swaplab.controller.rules.wiring import HOST_PORT

from ..spec.settings import RunSettings
from .daemons import START_TIMEOUT_S, DaemonHost
from .linux import call

RUN_DIR = Path("/run/openvswitch")  # private to the sandbox
CONTROL_SOCKET = RUN_DIR / "controller.sock"
# For each packet, a switch allocates and frees 32 buffers per port. This saves 6% of its time.
_KEEP_BUFFERS = "GLIBC_TUNABLES=glibc.malloc.tcache_count=32"


class PrivateSwitch(DaemonHost):
    @property
    def _socket(self) -> Path:
        return RUN_DIR / f"{self.name}.db.sock"

    def start_database(self) -> None:
        database = RUN_DIR / f"{self.name}.db"
        call("ovsdb-tool", "create", database)
        self._spawn("ovsdb-server", str(database), f"--remote=punix:{self._socket}")

    def start_forwarding(self, settings: RunSettings) -> None:
        self.await_socket(self._socket)
        call(
            "ovs-vsctl",
            f"--db=unix:{self._socket}",
            f"--timeout={START_TIMEOUT_S}",
            "--retry",
            "--no-wait",
            *(word for step in self._configuration(settings) for word in ("--", *step.split())),
        )
        self._spawn("ovs-vswitchd", f"unix:{self._socket}", variables=[_KEEP_BUFFERS])

    def dpctl(self, *arguments: str) -> str:
        """Mininet's `dpctl` command."""
        return str(self.cmd("ovs-ofctl -O OpenFlow13", arguments[0], self.name, *arguments[1:]))

    def _configuration(self, settings: RunSettings) -> list[str]:
        bridge, interval = self.name, settings.bfd_interval_ms
        datapath = "system" if settings.datapath == "kernel" else "netdev"
        bfd = f"bfd:enable=true bfd:min_tx={interval} bfd:min_rx={interval}"
        watched = [
            i.name for port, i in self.intfs.items() if port != HOST_PORT and settings.silent
        ]
        return [
            "init",
            # Cached flows outlive a dead port until the revalidator has run, up to 5 ms later.
            *([] if settings.flow_cache else ["set Open_vSwitch . other_config:flow-limit=0"]),
            "set Open_vSwitch . other_config:n-revalidator-threads=1"
            " other_config:n-handler-threads=1 other_config:stats-update-interval=3600000",
            f'--id=@controller create Controller target="unix:{CONTROL_SOCKET}"'
            " max_backoff=1000 inactivity_probe=0 connection_mode=out-of-band",
            f"add-br {bridge}",
            f"set Bridge {bridge} datapath_type={datapath} fail_mode=secure protocols=OpenFlow13"
            f" other_config:datapath-id={self.dpid} controller=@controller",
            *(f"add-port {bridge} {intf.name}" for intf in self.intfs.values()),
            *(f"set Interface {i.name} ofport_request={port}" for port, i in self.intfs.items()),
            *(f"set Interface {name} {bfd}" for name in watched),
        ]

    def _spawn(self, program: str, *arguments: str, variables: Sequence[str] = ()) -> None:
        control = f"--unixctl={RUN_DIR}/{self.name}.{program}.ctl"
        quiet = "-vsyslog:off", "-vconsole:warn"
        self.spawn(program, ["env", *variables, program, *arguments, control, *quiet])
