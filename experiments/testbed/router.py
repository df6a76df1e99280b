"""A Linux router that runs FRRouting, in the place of a switch."""

import json
import shutil
import socket
from collections.abc import Mapping
from ipaddress import IPv4Address
from pathlib import Path
from typing import Any, NamedTuple

from swaplab.controller.rules.wiring import HOST_PORT, host_ip, host_mac

from .daemons import START_TIMEOUT_S, DaemonHost
from .linux import ip_commands, network_of
from .prerequisites import FRR_DIR

ROUTER_MAC = "02:00:01:00:00:00"
"""Every port of every router has it, so that no packet waits for ARP."""

# The daemons would leave crash buffers in the machine's own /var/tmp.
_OWN_TMP = ("unshare", "--mount", "sh", "-c", 'mount -t tmpfs tmpfs /var/tmp && exec "$@"', "sh")
_SYSCTLS = {"forwarding": 1, "rp_filter": 0, "accept_local": 1, "send_redirects": 0}
_FIRST_LINK_ADDRESS = IPv4Address("172.16.0.0")


class Port(NamedTuple):
    arc: int
    cost: int


class Router(DaemonHost):
    def start_zebra(self, node: int, ports: Mapping[int, Port]) -> None:
        self._dir = Path("/run/frr", self.name)
        self._dir.mkdir(parents=True)
        shutil.chown(self._dir, "frr", "frr")
        host, to_host = host_ip(node), self.intfs[HOST_PORT].name
        commands = [f"link set {i.name} address {ROUTER_MAC} arp off" for i in self.intfList()]
        for number, (arc, _) in ports.items():
            near, far = (_FIRST_LINK_ADDRESS + end for end in (arc, arc ^ 1))
            commands.append(f"address add {near} peer {far} dev {self.intfs[number].name}")
        with network_of(self.pid):
            for folder in Path("/proc/sys/net/ipv4/conf").iterdir():
                for name, value in _SYSCTLS.items():
                    (folder / name).write_text(str(value))
            # OSPF announces the host's address as the router's own. As an external route it
            # would wait a second for each recomputation.
            ip_commands(
                [
                    *commands,
                    "link set lo up",
                    f"address add {host}/32 dev lo",
                    f"route del local {host} table local",
                    f"route add {host} dev {to_host}",
                    f"neighbour add {host} lladdr {host_mac(node)} dev {to_host}",
                ]
            )
        self._start("zebra", [])

    def start_ospf(self, node: int, ports: Mapping[int, Port], bfd_ms: int | None) -> None:
        self.await_socket(self._dir / "zserv.api")
        self._bfd_ms = bfd_ms
        if bfd_ms:
            intervals = [f"  {way}-interval {bfd_ms}" for way in ("transmit", "receive")]
            self._start("bfdd", ["bfd", " profile fast", *intervals, "  detect-multiplier 3"])
            self.await_socket(self._dir / "bfdd.vty")
        lines = []
        for number, port in ports.items():
            lines += [
                f"interface {self.intfs[number].name}",
                " ip ospf area 0",
                " ip ospf network point-to-point",
                " ip ospf dead-interval minimal hello-multiplier 10",
                " ip ospf retransmit-interval 1",
                f" ip ospf cost {port.cost}",
                *([" ip ospf bfd", " ip ospf bfd profile fast"] if bfd_ms else []),
            ]
        lines += [
            *("interface lo", " ip ospf area 0"),
            "router ospf",
            f" ospf router-id {host_ip(node)}",
            " timers throttle spf 0 1 10",
            " timers throttle lsa all 0",
            " timers lsa min-arrival 0",
            " maximum-paths 1",
        ]
        self._start("ospfd", lines)

    def next_ports(self) -> dict[str, int]:
        """The kernel's routes: by destination address, the port."""
        port_of = {intf.name: number for number, intf in self.intfs.items()}
        rows = map(str.split, Path(f"/proc/{self.pid}/net/route").read_text().splitlines()[1:])
        return {
            str(IPv4Address(socket.ntohl(int(address, 16)))): port_of[interface]
            for interface, address, *_ in rows
            if interface in port_of
        }

    def ready_links(self) -> int:
        """Those with a full adjacency and, if BFD runs, a session that has reached its speed."""
        neighbours = self._ask("ospfd", "show ip ospf neighbor json").get("neighbors", {})
        links = (link for parallel in neighbours.values() for link in parallel)
        # The field was renamed in FRRouting 8.3.
        full = sum(link.get("nbrState", link.get("state")).startswith("Full") for link in links)
        if not self._bfd_ms:
            return full
        watched = sum(
            peer["status"] == "up" and peer["remote-transmit-interval"] == self._bfd_ms
            for peer in self._ask("bfdd", "show bfd peers json")
        )
        return min(full, watched)

    def _ask(self, daemon: str, command: str) -> Any:
        self.await_socket(self._dir / f"{daemon}.vty")
        with socket.socket(socket.AF_UNIX) as vty:
            vty.settimeout(START_TIMEOUT_S)
            vty.connect(str(self._dir / f"{daemon}.vty"))
            for line in ("enable", command):
                vty.sendall(line.encode() + b"\0")
                answer = b""
                # An answer ends with three zeros and a status.
                while b"\0" not in answer[:-3] and (more := vty.recv(2**16)):
                    answer += more
        return json.loads(answer.partition(b"\0")[0] or "{}")

    def _start(self, daemon: str, configuration: list[str]) -> None:
        file = self._dir / f"{daemon}.conf"
        file.write_text("\n".join([*configuration, ""]))
        file.chmod(0o644)
        places = ["--pathspace", self.name, "--config_file", str(file), "--vty_port", "0"]
        logging = ["--log", "stdout", "--log-level", "warnings", "--limit-fds", "1024"]
        self.spawn(daemon, [*_OWN_TMP, FRR_DIR / daemon, *places, *logging])
