"""Refuse a network that this machine's memory cannot hold."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from swaplab.topologies.errors import InputError
from swaplab.topologies.model import Topology

from ..spec.settings import RunSettings

_BASE_MB = 400
_SWITCH_MB = 20
_ROUTER_MB = 30
_ROUTE_MB = 0.01  # in the controller, the predictions and the records


def require_room(topology: Topology, settings: RunSettings, root: Path = Path("/")) -> None:
    def needed_mb(nodes: int) -> float:
        each = _ROUTER_MB if settings.uses_routers else _SWITCH_MB
        return _BASE_MB + each * nodes + _ROUTE_MB * nodes**2

    nodes, free_mb = len(topology.nodes), min(_free_bytes(root)) / 2**20
    if needed_mb(nodes) > free_mb:
        fitting = max((n for n in range(nodes) if needed_mb(n) <= free_mb), default=0)
        raise InputError(
            f"the {nodes} nodes of {topology.name} need about {needed_mb(nodes):,.0f} MB of memory "
            f"and {free_mb:,.0f} MB are free, enough for {fitting}; "
            "add memory, or use `swaplab verify`"
        )


def _free_bytes(root: Path) -> Iterator[int]:
    """On the machine, and under each control group that this process is in."""
    yield 1024 * _counters(root / "proc/meminfo")["MemAvailable:"]
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            if line.startswith("0::/"):
                own = Path(line.removeprefix("0::/"))
                for group in (own, *own.parents):
                    yield from _free_in(root / "sys/fs/cgroup" / group)


def _free_in(group: Path) -> Iterator[int]:
    with suppress(OSError, ValueError, KeyError):  # it has no limit
        limit = int((group / "memory.max").read_text())
        yield limit - _counters(group / "memory.stat")["anon"]


def _counters(path: Path) -> dict[str, int]:
    return {name: int(value) for name, value, *_ in map(str.split, path.read_text().splitlines())}
