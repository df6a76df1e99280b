"""The losses and peaks of predicted loads, and `traffic.json`, which holds them.

`docs/traffic.md` defines the fields.
"""

import itertools
import statistics
from collections.abc import Sequence
from typing import NotRequired, TypedDict, cast

import numpy as np

from swaplab.controller.planning.failure_sets import ChosenSets
from swaplab.controller.planning.failures import INTACT, AnyFailure, Failure
from swaplab.controller.planning.plan import (
    Balance,
    ElementName,
    LinkName,
    Plan,
    PlanChoices,
    describe_options,
    round_significant,
)
from swaplab.controller.planning.progress import Progress
from swaplab.controller.schemes.link_loads import LinkLoads, Loads
from swaplab.controller.schemes.predictor import Phase
from swaplab.controller.schemes.scheme import Scheme
from swaplab.topologies.model import Topology

from .load_results import DemandsEntry, describe_demands
from .lost_traffic import LossTotals, LostTraffic, loss_totals, lost_of, total_demand

FORMAT = 1
MAX_LISTED_LOADS = 250_000


class Peak(TypedDict):
    """The busiest link of one state of the network, and the fullest one."""

    peak_load: float
    peak_link: LinkName | None
    peak_utilisation: float | None
    fullest_link: LinkName | None


class State(LostTraffic, Peak):
    """A state is the intact network, or one phase of a failure. Loads are in Mbit/s."""

    loads: list[float] | None
    """These go with the document's `links`."""


class FailureEntry(TypedDict):
    """A failure with its two phases. A scheme without swaps has no `swapped`."""

    kind: str
    element: ElementName
    members: NotRequired[list[ElementName]]
    rank: int
    """1 for the failure that loses most in the repair. Among equals, the higher peak leads."""
    repair: State
    swapped: State | None


class Crossing(TypedDict):
    """What one demand puts on a link."""

    source: str
    target: str
    mbit_per_s: float


class PhaseLosses(LossTotals):
    """What a phase loses, with the failure that loses most, if any loses."""

    kind: str | None
    element: ElementName | None
    failures_losing: int
    failures_unrepaired: int


class Worst(LostTraffic, Peak):
    """The highest peak of a phase, with its failure and the demands that make it."""

    kind: str | None
    element: ElementName | None
    over_intact: float | None
    mean_over_intact: float | None
    demands: list[Crossing]


class TrafficDocument(TypedDict):
    """The whole of `traffic.json`."""

    format: int
    command: list[str] | None
    topology: str
    scheme: str
    settings: PlanChoices
    demands: DemandsEntry
    links: list[LinkName]
    sampled: bool
    losses: dict[str, PhaseLosses]
    intact: State
    failures: list[FailureEntry]
    worst: dict[str, Worst]
    balance: Balance | None
    notes: list[str]


def peak_of(topology: Topology, loads: Loads) -> Peak:
    """Return the peaks. There is no utilisation unless every link has a capacity."""
    shares = loads.mbit_per_s / topology.capacities
    is_known = not np.isnan(topology.capacities).any()
    busiest, fullest = int(loads.mbit_per_s.argmax()), int(shares.argmax())
    load, share = loads.mbit_per_s[busiest], shares[fullest]
    return {
        "peak_load": round_significant(load),
        "peak_link": topology.arc_name(busiest) if load else None,
        "peak_utilisation": round_significant(share) if is_known else None,
        "fullest_link": topology.arc_name(fullest) if load and is_known else None,
    }


def height(peak: Peak) -> float:
    """Return what peaks are ranked by: the utilisation, or without capacities the load."""
    return peak["peak_utilisation"] or peak["peak_load"]


def worst_failures(entries: Sequence[FailureEntry], most: int) -> list[FailureEntry]:
    """Return so many failures, by rank. Loss, unrepaired traffic and peak take turns to choose.

    Each failed node loses its own traffic, so rank alone would hide every overload behind them.
    """
    by_rank = sorted(entries, key=lambda entry: entry["rank"])
    by_peak = sorted(by_rank, key=lambda entry: -height(entry["repair"]))
    unrepaired = [entry for entry in by_rank if entry["repair"]["unrepaired_share"]]
    unrepaired.sort(key=lambda entry: -entry["repair"]["unrepaired_share"])
    turns = itertools.chain.from_iterable(itertools.zip_longest(by_rank, by_peak, unrepaired))
    ranks = list(dict.fromkeys(entry["rank"] for entry in turns if entry))
    chosen = set(ranks[:most])
    return [entry for entry in by_rank if entry["rank"] in chosen]


def traffic_document(
    plan: Plan, scheme: Scheme, chosen: ChosenSets, progress: Progress
) -> TrafficDocument:
    """Return the loads under a scheme, intact and in each phase of the chosen failures."""
    topology, failures, total = plan.topology, chosen.failures, total_demand(plan)
    predictor = scheme.predictor_for(plan, progress)
    model = LinkLoads(predictor)
    room = max(1, MAX_LISTED_LOADS // (len(topology.arcs) * len(predictor.phases)))

    def state(loads: Loads, listed: bool) -> State:
        return {
            **lost_of(loads, total),
            **peak_of(topology, loads),
            "loads": list(map(round_significant, loads.mbit_per_s.tolist())) if listed else None,
        }

    entries: list[FailureEntry] = []
    for failure, loads in zip(failures, model.under(failures, progress=progress), strict=True):
        states = {phase: state(own, len(failures) <= room) for phase, own in loads.items()}
        entries.append(
            {
                "kind": failure.kind,
                "element": failure.name(topology),
                "rank": 0,
                "repair": states["repair"],
                "swapped": states.get("swapped"),
            }
        )
        if not isinstance(failure, Failure):
            entries[-1]["members"] = failure.member_names(topology)
    tried = list(zip(entries, failures, strict=True))
    ranked = sorted(tried, key=lambda pair: _harm(pair[0]["repair"]), reverse=True)
    for rank, (entry, _) in enumerate(ranked, 1):
        entry["rank"] = rank
    notes = [*topology.notes, *plan.notes, *chosen.notes]
    if len(failures) > room:
        listed = worst_failures(entries, room)
        again = model.under([ranked[entry["rank"] - 1][1] for entry in listed])
        for entry, loads in zip(listed, again, strict=True):
            for phase, own in loads.items():
                entry[phase] = state(own, True)
        notes.append(
            f"each link's load is listed for the worst {room:,} of the {len(failures):,} failures, "
            "and the losses and peaks for all; to see another failure's links, name it"
        )
    intact = state(model.intact, True)
    every = [intact, *(entry["repair"] for entry in entries)]
    if looping := sum(one["looped"] > 0 for one in every):
        notes.append(
            f"traffic loops in {looping} case(s) and is counted once round, so their true loads "
            "are higher"
        )
    if plan.options.root is not None:
        notes.append(f"only the demands to {topology.nodes[plan.options.root]} are counted")
    if predictor.caveat:
        notes.append(predictor.caveat)
    phases = {p: [(e[p] or intact, failure) for e, failure in tried] for p in predictor.phases}
    return {
        "format": FORMAT,
        "command": None,
        "topology": topology.name,
        "scheme": scheme.name,
        "settings": describe_options(plan),
        "demands": describe_demands(plan),
        "links": list(map(topology.arc_name, range(len(topology.arcs)))),
        "sampled": chosen.is_sample,
        "losses": {phase: _losses(topology, own) for phase, own in phases.items()},
        "intact": intact,
        "failures": entries,
        "worst": {
            "intact": _worst(topology, model, "repair", [(intact, None)], intact),
            **{p: _worst(topology, model, p, own, intact) for p, own in phases.items()},
        },
        "balance": plan.balance if scheme.uses_swaps else None,
        "notes": notes,
    }


def _harm(state: State) -> tuple[float, ...]:
    return state["lost"], state["unrepaired_share"], height(state)


def _losses(topology: Topology, states: Sequence[tuple[State, AnyFailure]]) -> PhaseLosses:
    worst, failure = max(states, key=lambda pair: _harm(pair[0]))
    return {
        "kind": failure.kind if worst["lost"] else None,
        "element": failure.name(topology) if worst["lost"] else None,
        **loss_totals([state for state, _ in states]),
        "failures_losing": sum(state["lost"] > 0 for state, _ in states),
        "failures_unrepaired": sum(state["unrepaired_share"] > 0 for state, _ in states),
    }


def _worst(
    topology: Topology,
    model: LinkLoads,
    phase: Phase,
    states: Sequence[tuple[State, AnyFailure | None]],
    intact: State,
) -> Worst:
    heights, base = [height(state) for state, _ in states], height(intact)
    state, failure = max(states, key=lambda pair: (height(pair[0]), pair[0]["lost"]))
    names, dead = topology.nodes, failure.dead_links(topology) if failure else INTACT
    link = state["fullest_link"] or state["peak_link"]
    arc = next((arc for arc in range(len(topology.arcs)) if topology.arc_name(arc) == link), 0)
    worst = {
        "kind": failure.kind if failure else None,
        "element": failure.name(topology) if failure else None,
        **{name: value for name, value in state.items() if name != "loads"},
        "over_intact": round_significant(max(heights) / base) if base else None,
        "mean_over_intact": round_significant(statistics.fmean(heights) / base) if base else None,
        "demands": [
            Crossing(source=names[a], target=names[b], mbit_per_s=round_significant(rate))
            for a, b, rate in model.crossing(arc, dead, phase)
        ],
    }
    return cast(Worst, worst)
