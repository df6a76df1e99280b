"""The offline check of a scheme's rules, for every pair under the chosen failures."""

from typing import Any

from swaplab.topologies.errors import InputError
from swaplab.topologies.gc_pause import no_collection
from swaplab.topologies.model import Topology

from ..planning.failure_sets import FAILURE_SETTINGS, ChosenSets, FailureChoice, takes_failures
from ..planning.plan import Plan, describe_options
from ..planning.progress import Progress, no_progress
from . import DEFAULT_SCHEME, SchemeArgument, choose_scheme
from .fabrics import Switches
from .judging import Judge
from .scheme import Scheme
from .verdict import Verdict

MAX_NODES = 3_000
MAX_SETS = 500_000
MAX_CASES = 2 * 10**9  # sets times pairs


@takes_failures(*FAILURE_SETTINGS, "seed")
def verify(
    plan: Plan,
    *,
    scheme: SchemeArgument = DEFAULT_SCHEME,
    choice: FailureChoice,
    progress: Progress = no_progress,
) -> Verdict:
    """Compile a plan to rules, walk them for every pair and failure, and return a `Verdict`.

    It uses a model of OpenFlow, and needs neither root nor a switch. The arguments mean what the
    flags of `swaplab verify` do.

    `scheme` is a scheme's name, its Python file or its class. `reactive` and `frr` have no repair
        in their rules, and are refused.
    `fail` is a set of failures: `all-links`, `all-nodes` or `all`.
    `fail_links` lists links by the names of their ends, and `fail_nodes` lists nodes by name.
    `at_once` fails every set of so many links. It may be a range, such as `"1-5"`.
    `groups` is a `group,source,target` file of shared-risk link groups (SRLGs).
    `radius` fails all that lies in a disc of this radius, around each node in turn.
    `sample` takes so many random sets of each size, or random discs, which depend on `seed`.
    `progress` is called with the name of a stage, the steps done and the steps in all.

    With `at_once`, `groups` or `radius` the verdict is a `SetVerdict`. Otherwise elements fail one
    at a time, and if none is named, they are all that the plan protects against. A bad choice, one
    that leaves no case, or a network of more than 3,000 nodes raises `InputError`.
    """
    require_verifiable(plan.topology)
    chosen = sets_to_verify(plan.topology, choice, plan.options.protect, len(plan.destinations))
    return verify_scheme(plan, choose_scheme(scheme), chosen, progress)


def require_verifiable(topology: Topology) -> None:
    """Raise an `InputError` if the network is too large to verify."""
    if len(topology.nodes) > MAX_NODES:
        raise InputError(
            f"{topology.name} is too large to verify; the limit is {MAX_NODES:,} nodes"
        )


def sets_to_verify(
    topology: Topology, choice: FailureChoice, protect: str, destinations: int
) -> ChosenSets:
    """Return the chosen sets, or raise an `InputError` if they are too many to verify."""
    pairs = destinations * (len(topology.nodes) - 1)
    return choice.choose(topology, protect, min(MAX_SETS, MAX_CASES // pairs))


def verify_scheme(
    plan: Plan, scheme: Scheme, chosen: ChosenSets, progress: Progress = no_progress
) -> Verdict:
    """Return the verdict on a scheme, or raise an `InputError` if there is nothing to judge."""
    with no_collection():
        switches = require_repairing(scheme)(scheme.prepare(plan, progress))
        verdict = Judge(plan, switches.rules(progress), chosen, switches.promise).verdict(progress)
    if verdict.passed and not verdict.cases:
        root, names = plan.options.root, plan.topology.nodes
        pairs = "every pair" if root is None else f"every pair with the destination {names[root]}"
        raise InputError(
            f"there is no case to verify: each of these failures takes down an end of {pairs}; "
            "choose other failures"
        )
    return verdict


def describe_run(label: str, plan: Plan, scheme: Scheme, verdict: Verdict) -> dict[str, Any]:
    """Return a verdict with its scheme and its settings, as `swaplab verify --json` prints it."""
    head = {"label": label, "scheme": scheme.name, "scheme_sha256": scheme.source_sha256}
    return {**head, "settings": describe_options(plan), **verdict.to_dict()}


def require_repairing(scheme: Scheme) -> type[Switches]:
    """Return a scheme's switches, or raise an `InputError` if its repair is not in their rules."""
    if not (issubclass(scheme.fabric, Switches) and scheme.fabric.recovery.is_local):
        raise InputError(f"the scheme {scheme.name} has no repair in its rules; use `swaplab run`")
    return scheme.fabric
