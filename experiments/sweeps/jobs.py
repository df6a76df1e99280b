"""What a worker is sent. A job holds its whole network, so a worker reads no file."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from swaplab.controller.planning.plan import Plan
from swaplab.controller.planning.planner import make_plan
from swaplab.topologies.model import Topology

from ..spec.settings import RunSettings

KINDS = {"all": ("link", "node"), "all-links": ("link",), "all-nodes": ("node",)}

Cells = dict[str, Any]
"""Part of a row of the table, by column."""


@dataclass(frozen=True, kw_only=True)
class Job:
    topology: Topology
    tree: str
    objective: str
    protect: str
    fail: str

    def plan(self, root: int | None = None) -> Plan:
        return make_plan(
            self.topology,
            tree=self.tree,
            objective=self.objective,
            protect=self.protect,
            root=None if root is None else self.topology.nodes[root],
        )


@dataclass(frozen=True, kw_only=True)
class Prediction(Job):
    scheme: str
    seed: int
    destinations: int | None
    recompute_up_to: int


@dataclass(frozen=True, kw_only=True)
class Emulation(Job):
    settings: RunSettings


class Outcome(NamedTuple):
    cells: dict[str, Cells]
    """By kind of failure."""
    error: str | None = None
    result: bytes | None = None
    """The `result.json` of an emulation."""
