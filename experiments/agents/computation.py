"""This module has the nodes compute a plan's swaps, and counts what that costs.

`docs/protocols.md` describes the JSON.
"""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from swaplab.controller.planning.failures import Failure
from swaplab.controller.planning.plan import ElementName, LinkName, Plan
from swaplab.controller.planning.progress import Progress, no_progress
from swaplab.controller.protocols.bounds import activation_claim, claims, shape_of
from swaplab.controller.protocols.programs import PROTOCOLS, Job, choose_algorithm
from swaplab.topologies.errors import InputError

from ..analysis.results import Cost, CostByPhase, ProtocolChoices, ProtocolRecord
from ..spec.errors import ExperimentError
from ..spec.experiment import require_emulable
from ..testbed.prerequisites import require_prerequisites
from ..testbed.sandbox import sandbox
from .costs import cost_by_phase, cost_of, over_trees
from .driver import Episode, episodes, require_feasible
from .findings import Findings, differences, plan_of
from .rebuilding import Rebuilding, failures_to_rebuild, rebuild
from .simulation import Simulation
from .trace import trace_file


class TreeCost(CostByPhase):
    """This is the cost of one tree's swaps, with the sizes that the papers' bounds depend on."""

    shape: dict[str, int]


class Activation(Cost):
    """This is the cost of activating one failure's repair, with the links that came into use."""

    kind: str
    element: ElementName
    activated: list[LinkName]


@dataclass(frozen=True)
class Computation:
    """A computation is the outcome of a distributed protocol, with its costs."""

    plan: Plan
    """This plan holds only the swaps that the agents found."""
    record: ProtocolRecord
    tree_costs: list[TreeCost]
    activations: list[Activation]
    rebuilding: Rebuilding | None

    def to_dict(self, summary: bool = False) -> dict[str, Any]:
        """Return what `swaplab protocol --json` prints. A summary leaves out the trees."""
        document = self.plan.summary() if summary else self.plan.to_dict()
        for tree, cost in zip(document.get("trees", ()), self.tree_costs, strict=False):
            tree.update(cost)
        own = {"protocol": self.record, "activations": self.activations}
        return {**document, **own, "rebuilding": self.rebuilding}


def compute(
    central: Plan,
    *,
    algorithm: str | None = None,
    emulate: bool = False,
    delays: str = "link",
    seed: int = 0,
    failures: Iterable[Failure] = (),
    compare: bool = False,
    trace: Path | None = None,
    progress: Progress = no_progress,
) -> Computation:
    """Run the protocol on the trees of `central`, whose swaps serve only to check the outcome."""
    options, topology, failures = central.options, central.topology, list(failures)
    protocol = PROTOCOLS[options.tree]
    replaces_nodes = protocol.replaces_nodes and options.protect == "all"
    algorithm = choose_algorithm(options.tree, algorithm)
    job = Job(options.tree, options.objective, algorithm, replaces_nodes)
    _check_failures(job, failures)
    source = _episodes(central, job, failures, emulate, delays, seed)
    require_feasible(central)
    to_rebuild = failures_to_rebuild(central) if compare else []
    choices: ProtocolChoices = {
        "paper": protocol.paper,
        "algorithm": algorithm,
        "transport": "emulation" if emulate else "simulation",
        "delays": delays,
        "seed": seed if delays == "random" else None,
    }
    header = {"topology": topology.name, "tree": job.tree, "objective": job.objective, **choices}

    findings: Findings = {}
    costs: list[TreeCost] = []
    activations, trees = [], len(central.tree_roots)
    progress("Starting agents", 0, 1)
    with trace_file(trace, topology, header) as write, source as stream:
        for episode in stream:
            write(episode)
            if episode.failure:
                activations.append(_activation(central, job, episode.failure, episode))
                continue
            findings[episode.root] = episode.activity.findings
            shape = shape_of(central.tree_to(episode.root).tree)
            cost = cost_by_phase(episode.activity.deliveries, claims(job, shape))
            costs.append({**cost, "shape": shape._asdict()})
            progress("Exchanging messages", len(costs), trees)
    found = plan_of(central, job, findings)
    differing = list(differences(found, central))
    record: ProtocolRecord = {**choices, **over_trees(costs), "differences": differing}
    rebuilding = rebuild(central, to_rebuild, progress) if compare else None
    return Computation(found, record, costs, activations, rebuilding)


def _check_failures(job: Job, failures: list[Failure]) -> None:
    if failures and not PROTOCOLS[job.tree].activates:
        raise InputError(
            f"no paper has a protocol that activates a repair of --tree {job.tree}; "
            "use --tree mst or --tree spanner"
        )
    if not job.replaces_nodes and any(failure.kind == "node" for failure in failures):
        advice = (
            "drop --protect links" if job.tree == "mst" else "use --tree mst, or fail links only"
        )
        raise InputError(f"a failed node needs node replacements; {advice}")


def _episodes(
    central: Plan, job: Job, failures: list[Failure], emulate: bool, delays: str, seed: int
) -> AbstractContextManager[Iterator[Episode]]:
    if not emulate:
        simulation = Simulation(central.topology, delays, seed)
        return nullcontext(episodes(simulation, central, job, failures))
    if delays != "link":
        raise InputError("emulated links have their own delays; drop --delays or --emulate")
    require_emulable(central.topology)
    require_prerequisites()
    return sandbox("swaplab.experiments.agents.driver:emulate", central, job, failures)


def _activation(central: Plan, job: Job, failure: Failure, episode: Episode) -> Activation:
    topology, tree = central.topology, central.tree_to(episode.root).tree
    arcs = {arc for _, finding in episode.activity.findings for arc in finding.arcs}
    for arc in arcs:
        if arc ^ 1 not in arcs:
            name = topology.nodes[topology.arcs[arc].head]
            raise ExperimentError(f"the agent of {name!r} did not activate its end of a link")
    claim = activation_claim(job, shape_of(tree), len(failure.dead_links(topology) & tree.links))
    return {
        "kind": failure.kind,
        "element": failure.name(topology),
        "activated": [topology.link_name(link) for link in sorted({arc >> 1 for arc in arcs})],
        **cost_of(episode.activity.deliveries, claim),
    }
