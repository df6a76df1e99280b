"""These are the jobs of a sweep. A job holds its whole network, so a worker reads no file.

It also holds the text of a user's scheme file, which the worker runs.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from swaplab.controller.planning.failures import AnyFailure, choose_failures
from swaplab.controller.planning.plan import Plan
from swaplab.controller.schemes import Scheme
from swaplab.topologies.model import Topology

from ..spec.settings import PlanSettings, RunSettings

KINDS = {"all": ("link", "node"), "all-links": ("link",), "all-nodes": ("node",)}

Cells = dict[str, Any]
"""These are some cells of one row of the table, by column."""


@dataclass(frozen=True)
class Job:
    """A job is a network, the choices for its plan, the set of failures to try, and a scheme."""

    topology: Topology
    choices: PlanSettings
    fail: str
    scheme: Scheme
    sets: dict[str, Sequence[AnyFailure]] = field(default_factory=dict, kw_only=True)
    """If there are any, these sets take the place of `fail`. They go by the kind of their row."""

    @property
    def kinds(self) -> Sequence[str]:
        """These are the kinds of failure, each of which has a row of the table."""
        return list(self.sets) or KINDS[self.fail]

    @property
    def failures(self) -> Mapping[str, Sequence[AnyFailure]]:
        """These are the failures or sets of each kind."""
        protect = self.choices.protect
        return self.sets or {
            kind: choose_failures(self.topology, protect, f"all-{kind}s") for kind in self.kinds
        }

    def plan(self, root: int | None = None) -> Plan:
        """Return the whole plan, or with `root` only the tree to that node."""
        name = None if root is None else self.topology.nodes[root]
        return replace(self.choices, root=name).plan(self.topology)


@dataclass(frozen=True)
class Prediction(Job):
    """This job computes the paths from the graph and the plan, and sends no packet."""

    seed: int
    destinations: int | None
    recompute_up_to: int


@dataclass(frozen=True)
class Emulation(Job):
    """This job measures the paths, as `swaplab run` does."""

    settings: RunSettings


class JobResult(NamedTuple):
    """What a worker sends back for one job."""

    cells: dict[str, Cells]
    """These are its cells in the row of each kind of failure."""
    error: str | None = None
    result: bytes | None = None
    """This is the `result.json` of an emulation."""
    traceback: str | None = None
    """This is the whole traceback of `error`, for `--debug`. It is never stored."""
