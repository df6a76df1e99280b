"""This module is the fabric of the scheme `frr`: Linux routers that run FRRouting's OSPF."""

import json
import re
import socket
import time
from collections.abc import Iterable, Mapping
from ipaddress import IPv4Address
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from swaplab.controller.algorithms.trees.graph import Network
from swaplab.controller.planning.distances import distances_without
from swaplab.controller.planning.next_hops import arc_of
from swaplab.controller.planning.plan import Plan
from swaplab.controller.planning.progress import Progress
from swaplab.controller.rules.wiring import host_ip, layout_of, real_ports
from swaplab.controller.schemes.frr import ospf_costs
from swaplab.topologies.layout import Host

from ..spec.errors import ExperimentError
from ..spec.settings import RunSettings
from .fabric import START_TIMEOUT_S, DaemonHost, RunningFabric
from .linux import call, ip_commands, network_of, threads_of
from .prerequisites import FRR_DIR

ROUTER_MAC = "02:00:01:00:00:00"
"""Every port of every router has this address, so that no packet waits for ARP."""

# A router's own /var holds the last three, so that they need not exist on the machine.
_FOLDERS = "etc/frr", "run/frr", "var/lib/frr", "var/log/frr", "var/tmp/frr"
_MOUNTS = """
mkdir -p /run/frr
mount -t tmpfs -o mode=755 tmpfs /run/frr
mount -t tmpfs -o mode=755 tmpfs /var
ln -s ../run /var/run
if [ ! -d /etc/frr ]; then
    mkdir -p /var/etc/frr
    mount -t overlay -o lowerdir=/var/etc:/etc overlay /etc
fi
mount -t tmpfs -o mode=755 tmpfs /etc/frr
"""
# A daemon only logs these, and runs on without the setting or the link.
_REFUSAL = re.compile(
    r".*(on config line|failed to read configuration|can't setsockopt IP_ADD_MEMBERSHIP).*"
)
_SYSCTLS = {"forwarding": 1, "rp_filter": 0, "accept_local": 1, "send_redirects": 0}
_FIRST_LINK_ADDRESS = IPv4Address("172.16.0.0")

_ROUTE_COLUMNS = 11  # of /proc/net/route

_ZEBRA_TUNING = [
    "zebra work-queue 0",  # by default it gathers route changes for 10 ms
    "zebra dplane limit 10000",  # and pauses whenever 200 are on their way to the kernel
]
_OSPF_TUNING = [
    " timers throttle lsa all 0",
    " timers lsa min-arrival 0",
    " ospf write-multiplier 100",
]
_FAST_HELLOS = [" ip ospf dead-interval minimal hello-multiplier 10"]
_SLOW_HELLOS = [" ip ospf hello-interval 1", " ip ospf dead-interval 40"]

# The routers share the processor. With more links than this, ten hellos a second would take what
# a repair needs, and computing routes for each of the first announcements would take minutes.
_MOST_LINKS_OF_SMALL = 50
_STARTING_SPF_DELAY_MS = 1000


def route_key(address: str) -> bytes:
    """Return an IPv4 address as /proc/net/route writes it."""
    return b"%08X" % socket.htonl(int(IPv4Address(address)))


def _spf_throttle(delay_ms: int) -> str:
    return f" timers throttle spf {delay_ms} {delay_ms} {delay_ms}"


class Router(DaemonHost):
    """A router is a Linux namespace that runs FRRouting, in the place of a switch."""

    def start_zebra(self, arcs: Mapping[int, int], hosts: Iterable[Host]) -> None:
        """Turn on forwarding, and start zebra. The arc that leaves by a port gives its address."""
        self._mount_folders()
        self._port_of = {intf.name.encode(): number for number, intf in self.intfs.items()}
        commands = [f"link set {i.name} address {ROUTER_MAC} arp off" for i in self.intfList()]
        for number, arc in arcs.items():
            near, far = (_FIRST_LINK_ADDRESS + end for end in (arc, arc ^ 1))
            commands.append(f"address add {near} peer {far} dev {self.intfs[number].name}")
        commands.append("link set lo up")
        for host in hosts:
            # OSPF announces a host's address as the router's own. As an external route it would
            # wait a second for each recomputation.
            commands += [
                f"address add {host.ip}/32 dev lo",
                f"route del local {host.ip} table local",
                f"route add {host.ip} dev {self.intfs[host.port].name}",
                f"neighbour add {host.ip} lladdr {host.mac} dev {self.intfs[host.port].name}",
            ]
        with network_of(self.pid):
            # One socket joins OSPF's group once for each port. The default allows 20.
            Path("/proc/sys/net/ipv4/igmp_max_memberships").write_text(str(len(self.intfs)))
            for folder in Path("/proc/sys/net/ipv4/conf").iterdir():
                for name, value in _SYSCTLS.items():
                    (folder / name).write_text(str(value))
            ip_commands(commands)
        self._start("zebra", _ZEBRA_TUNING)

    def start_ospf(
        self, node: int, costs: Mapping[int, int], bfd_ms: int | None, is_small: bool
    ) -> None:
        """Start ospfd with these costs of ports once zebra is up, and bfdd too with `bfd_ms`."""
        self.await_socket(self._root / "run/frr/zserv.api")
        if _ZEBRA_TUNING[0] in self._refusal("zebra"):
            # Recent releases take these lines only by way of mgmtd, which reads zebra's file.
            self._start("mgmtd", [])
        self._bfd_ms = bfd_ms
        if bfd_ms:
            intervals = [f"  {way}-interval {bfd_ms}" for way in ("transmit", "receive")]
            self._start("bfdd", ["bfd", " profile fast", *intervals, "  detect-multiplier 3"])
            self.await_socket(self._root / "run/frr/bfdd.vty")
        lines = []
        for number, cost in costs.items():
            lines += [
                f"interface {self.intfs[number].name}",
                " ip ospf area 0",
                " ip ospf network point-to-point",
                *(_FAST_HELLOS if is_small else _SLOW_HELLOS),
                " ip ospf retransmit-interval 1",
                f" ip ospf cost {cost}",
                *([" ip ospf bfd", " ip ospf bfd profile fast"] if bfd_ms else []),
            ]
        lines += [
            *("interface lo", " ip ospf area 0"),
            "router ospf",
            f" ospf router-id {host_ip(node)}",
            _spf_throttle(0 if is_small else _STARTING_SPF_DELAY_MS),
            *_OSPF_TUNING,
            " maximum-paths 1",
        ]
        self._start("ospfd", lines)

    def check_configuration(self) -> None:
        """Raise an `ExperimentError` if a daemon has not taken all of its configuration."""
        by_mgmtd = "mgmtd" in self.daemons
        for daemon in self.daemons:
            if not (daemon == "zebra" and by_mgmtd) and (refusal := self._refusal(daemon)):
                raise ExperimentError(
                    f"{daemon} of router {self.name} refused its configuration: {refusal}"
                )
        deadline = time.monotonic() + START_TIMEOUT_S
        while set(_ZEBRA_TUNING) - set(self.ask("zebra", "show running-config").splitlines()):
            if time.monotonic() > deadline:
                raise ExperimentError(f"zebra of router {self.name} did not get its configuration")
            time.sleep(0.05)

    def end_spf_delay(self) -> None:
        """Make OSPF compute its routes at once from now on."""
        self.ask("ospfd", "configure terminal", "router ospf", _spf_throttle(0))

    def next_ports(self) -> dict[bytes, int | None]:
        """Return the port of each route in the kernel, by `route_key`.

        It must be quick, since a probe may be waiting to be sent.
        """
        words = Path(f"/proc/{self.pid}/net/route").read_bytes().split()[_ROUTE_COLUMNS:]
        ports = map(self._port_of.get, words[::_ROUTE_COLUMNS])
        return dict(zip(words[1::_ROUTE_COLUMNS], ports, strict=True))

    def ready_links(self) -> int:
        """Count the links with a full adjacency and, if BFD runs, a session at its full speed."""
        neighbours = self._show("ospfd", "ip ospf neighbor").get("neighbors", {})
        links = (link for parallel in neighbours.values() for link in parallel)
        # The field was renamed in FRRouting 8.3.
        full = sum(link.get("nbrState", link.get("state")).startswith("Full") for link in links)
        if not self._bfd_ms:
            return full
        watched = sum(
            peer["status"] == "up" and peer["remote-transmit-interval"] == self._bfd_ms
            for peer in self._show("bfdd", "bfd peers")
        )
        return min(full, watched)

    def ask(self, daemon: str, *commands: str) -> str:
        """Run these commands of FRRouting's shell on a daemon, and return its last answer."""
        with socket.socket(socket.AF_UNIX) as vty:
            vty.settimeout(START_TIMEOUT_S)
            self.await_socket(self._root / f"run/frr/{daemon}.vty", vty)
            for line in ("enable", *commands):
                vty.sendall(line.encode() + b"\0")
                answer = b""
                # An answer ends with three zeros and a status.
                while b"\0" not in answer[:-3] and (more := vty.recv(2**16)):
                    answer += more
                text = answer.partition(b"\0")[0].decode(errors="replace")
                if not answer.endswith(bytes(4)):
                    self.check_alive()
                    raise ExperimentError(
                        f"{daemon} of router {self.name} refused `{line.strip()}`: {text.strip()}"
                    )
        return text

    def _refusal(self, daemon: str) -> str:
        self.ask(daemon, "show version")  # it reads its file before it answers
        found = _REFUSAL.search(self._log(daemon).read_text(errors="replace"))
        return found[0] if found else ""

    def _show(self, daemon: str, subject: str) -> Any:
        return json.loads(self.ask(daemon, f"show {subject} json") or "{}")

    @property
    def _root(self) -> Path:
        """This is the root of the files as the router sees them, in its own mount namespace."""
        return Path(f"/proc/{self.pid}/root")

    def _inside(self, *command: str | Path) -> list[str | Path]:
        return ["nsenter", f"--target={self.pid}", "--mount", *command]

    def _mount_folders(self) -> None:
        """Mount the router's own folders at FRRouting's default paths, as AppArmor demands."""
        folders = [f"/{folder}" for folder in _FOLDERS]
        script = f'umask 022 {_MOUNTS} mkdir -p "$@"; chown frr:frr "$@"'
        call(*self._inside("sh", "-ec", script, "sh", *folders))

    def _log(self, program: str) -> Path:
        return self._root / f"var/log/frr/{program}.log"

    def _start(self, daemon: str, configuration: list[str]) -> None:
        file = self._root / f"etc/frr/{daemon}.conf"
        file.write_text("\n".join([*configuration, ""]))
        file.chmod(0o644)
        descriptors = 1024 + 2 * len(self.intfs)  # a daemon may open sockets for each port
        options = f"--vty_port 0 --log stdout --log-level warnings --limit-fds {descriptors}"
        self.spawn(daemon, self._inside(FRR_DIR / daemon, *options.split()))


class FrrFabric(RunningFabric):
    """This fabric is OSPF routers. They have converged once all their routes are shortest."""

    node_class: ClassVar = Router
    gateway_mac: ClassVar = ROUTER_MAC

    def __init__(self, plan: Plan, settings: RunSettings) -> None:
        self._topology, self._costs = plan.topology, ospf_costs(plan.topology)
        self._bfd_ms = settings.bfd_interval_ms if settings.silent else None
        self._hop_at = {(hop.tail, port): hop for hop, port in real_ports(plan.topology).items()}
        self._is_small = len(plan.topology.links) <= _MOST_LINKS_OF_SMALL
        self._delays_spf = not self._is_small
        self._dead: frozenset[int] | None = None
        self._distance: list[list[float]] = []
        self._unchecked: list[int] = []

    def start(self, net: Any, progress: Progress) -> None:
        self._routers, topology, port = net.switches, self._topology, real_ports(self._topology)
        hosts = layout_of(topology).hosts
        self._targets = [(host.switch, route_key(host.ip)) for host in hosts]
        for node, router in enumerate(self._routers):
            arcs = {port[hop]: arc_of(topology, hop) for hop in topology.hops[node]}
            router.start_zebra(arcs, (host for host in hosts if host.switch == node))
        for node, router in enumerate(self._routers):
            progress("Starting routers", node, len(self._routers))
            costs = {port[hop]: self._costs[hop.link] for hop in topology.hops[node]}
            router.start_ospf(node, costs, self._bfd_ms, self._is_small)
        for router in self._routers:
            router.check_configuration()
        self.expect(frozenset())
        routes = int(np.isfinite([self._distance[host.switch] for host in hosts]).sum())
        self.rules = {"flows": routes, "groups": 0, "label_depth": 0}

    def urgent_threads(self) -> list[int]:
        daemons = (daemon for router in self._routers for daemon in router.daemons.values())
        return [thread for daemon in daemons for thread in threads_of(daemon.pid)]

    def brief_threads(self) -> list[int]:
        daemons = (router.daemons.get("bfdd") for router in self._routers)
        return [thread for daemon in daemons if daemon for thread in threads_of(daemon.pid)]

    def has_detected(self, dead: frozenset[int]) -> bool:
        return self.has_rerouted(dead)

    def has_rerouted(self, dead: frozenset[int]) -> bool:
        """Check one more router, and return whether all have been seen with shortest routes."""
        if dead != self._dead:
            self.expect(dead)
        if self._unchecked and self._has_shortest_routes(self._unchecked[-1]):
            self._unchecked.pop()
        return not self._unchecked

    def has_converged(self, dead: frozenset[int]) -> bool:
        """Check all routes and adjacencies. The first success ends a large network's SPF delay."""
        self.expect(dead)
        converged = all(
            self._has_shortest_routes(node)
            and router.ready_links() == sum(h.link not in dead for h in self._topology.hops[node])
            for node, router in enumerate(self._routers)
        )
        if converged and self._delays_spf:
            for router in self._routers:
                router.end_spf_delay()
            time.sleep(_STARTING_SPF_DELAY_MS / 1000)  # a timer that is running keeps its delay
            self._delays_spf = False
        return converged

    def expect(self, dead: frozenset[int]) -> None:
        if dead != self._dead:
            nodes, costs = len(self._routers), np.array(self._costs, float)
            network = Network(nodes, self._topology.arrays[0], costs)
            self._distance = distances_without(network, dead, range(nodes)).tolist()
        self._dead, self._unchecked = dead, list(range(len(self._routers)))

    def _has_shortest_routes(self, node: int) -> bool:
        next_ports, distance = self._routers[node].next_ports(), self._distance[node]
        for target, key in self._targets:
            hop = self._hop_at.get((node, next_ports.get(key)))
            if (
                target != node
                and distance[target] < np.inf
                and (
                    hop is None
                    or hop.link in (self._dead or ())
                    or self._costs[hop.link] + self._distance[hop.head][target] != distance[target]
                )
            ):
                return False
        return True
