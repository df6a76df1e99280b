"""This module puts together the content of `result.json`."""

from dataclasses import asdict
from itertools import zip_longest
from typing import Any

from swaplab.controller.planning.failures import INTACT, FailureSet
from swaplab.controller.planning.plan import (
    ElementName,
    Plan,
    describe_options,
    describe_trees,
    unprotectable,
)
from swaplab.controller.rules.wiring import layout_of, real_ports
from swaplab.controller.schemes import known_scheme
from swaplab.controller.schemes.static_predictor import StaticPredictor

from ..analysis.control_results import HostEntry
from ..analysis.load_results import describe_demands
from ..analysis.load_summary import load_warnings, summarise_traffic
from ..analysis.results import (
    FORMAT,
    FirstStart,
    Header,
    LinkEntry,
    Planned,
    Precomputation,
    Result,
    Resumption,
    RoutesEntry,
    TimelineResult,
    TopologyEntry,
    TrialResult,
)
from ..analysis.summary import quality_warnings, summarise, summarise_timeline
from ..analysis.timeline_streams import timeline_verdict
from ..analysis.verdicts import controller_warnings
from ..spec.experiment import Experiment
from ..spec.outside import source_sha256
from ..spec.settings import RunSettings
from ..spec.timeline import Timeline


def result_header(experiment: Experiment, protocol: Precomputation | None = None) -> Header:
    """Return what is known of a result before the testbed starts."""
    plan, settings, schedule = experiment.plan, experiment.settings, experiment.schedule
    if isinstance(schedule, Timeline):
        steps: list[list[float | ElementName]] = [
            [e.at_ms, e.action, *(f.name(plan.topology) for f in e.elements)]
            for e in schedule.events
        ]
        planned: Planned = {"timeline": steps}
    else:
        planned = {"failures": [failure.name(plan.topology) for failure in schedule]}
        if any(isinstance(failure, FailureSet) for failure in schedule):
            planned["members"] = [[m.name(plan.topology) for m in f.members] for f in schedule]
    run_settings: Any = asdict(settings)  # `RunSettings` declares these keys
    own, lost = describe_routes(plan)
    header: Header = {
        "format": FORMAT,
        "label": experiment.label,
        "command": experiment.command,
        "seed": settings.seed,
        "settings": {**describe_options(plan), **run_settings},
        "planned": planned,
        "topology": describe_topology(plan),
        "trees": list(describe_trees(plan)),
        "protocol": protocol,
        "warnings": [*plan.topology.notes, *plan.notes, *experiment.notes, *lost],
    }
    if experiment.sets_sampled:
        header["sets_sampled"] = True
    if own:
        header["routes"] = own
    if plan.answers and plan.answers.origin:
        header["scheme"] = plan.answers.entry(experiment.settings.scheme, plan.answers.origin)
    if command := settings.controller:
        header["controller"] = {"command": command, "source_sha256": source_sha256(command)}
    if plan.topology.demands:
        header["demands"] = describe_demands(plan)
    return header


def describe_routes(plan: Plan) -> tuple[list[RoutesEntry], list[str]]:
    """Return the links of a scheme's own routes, if any, and a warning if they lose pairs."""
    if not (plan.answers and plan.answers.has_own_routes):
        return [], []
    predictor, topology, entries, lost = StaticPredictor(plan), plan.topology, [], []
    for target in plan.destinations:
        table = predictor.under(target, INTACT)
        traces = sorted(zip(table.source.tolist(), table.traces(), strict=True))
        links = sorted({hop.link for _, trace in traces for hop in trace.path or ()})
        entries.append(
            RoutesEntry(root=topology.nodes[target], links=[*map(topology.link_name, links)])
        )
        lost += [(source, target, trace) for source, trace in traces if not trace.path]
    return entries, [
        f"the scheme loses {len(lost)} pair(s) even while nothing has failed, and they count as "
        f"touched by every failure; {topology.nodes[source]} to {topology.nodes[target]} is "
        f"{trace.outcome.name.lower()}: {trace.describe(topology, source)}"
        for source, target, trace in lost[:1]
    ]


def result_document(
    first: FirstStart,
    resumed: list[Resumption],
    trials: list[TrialResult],
    timeline: TimelineResult | None,
) -> Result:
    """Return the whole result, with its summary and its warnings, from what a journal holds."""
    settings = RunSettings.among(first["settings"])
    summary = summarise_timeline(timeline) if timeline else summarise(trials)
    overhead = (first["calibration"] if timeline else summary)["overhead_per_hop_ms"]["median"]
    warnings = [*first["warnings"], *quality_warnings(trials, overhead, settings.interval_ms)]
    if scaling := first["calibration"].get("traffic"):
        summary["traffic"] = summarise_traffic(trials, first["demands"])
        warnings += load_warnings(trials, scaling)
    if timeline:
        may_loop = not known_scheme(settings.scheme).uses_swaps  # no other promises it
        summary["passed"], more = timeline_verdict(timeline, may_loop)
        warnings += more
        if (interval_ms := timeline.get("interval_ms", 0)) > settings.interval_ms:
            warnings.append(
                f"the streams were slowed to a probe every {interval_ms:g} ms, which this machine "
                "carries, so their outages are coarser than --interval"
            )
    if any(start["versions"] != first["versions"] for start in resumed):
        warnings.append("the run was resumed with other versions of the software; see `resumed`")
    complete = len(trials) == len(first["planned"].get("failures", ())) * settings.repeat
    if not complete:
        warnings.append("the run broke off; only the trials that had finished are here")
    warnings += controller_warnings(first, resumed, trials)
    return {
        "format": FORMAT,
        "complete": complete,
        **first,
        "resumed": resumed,
        "summary": summary,
        "warnings": warnings,
        "failures": trials,
        "timeline": timeline,
    }


def describe_topology(plan: Plan) -> TopologyEntry:
    """Return the nodes and links of a plan's network, as a result and a map need them."""
    topology = plan.topology
    port, layout = real_ports(topology), layout_of(topology)
    ips = {host.switch: host.ip for host in reversed(layout.hosts)}
    links: list[LinkEntry] = []
    for index, link in enumerate(topology.links):
        hop = topology.hop(index, link.a)
        links.append(
            {
                "link": topology.link_name(index),
                "weight": link.weight,
                "delay_ms": link.delay_ms,
                "ports": [port[hop], port[hop.reverse()]],
            }
        )
    given_tree = plan.options.tree_links
    entry: TopologyEntry = {
        "name": topology.name,
        "estimated_delays": topology.estimated_delays,
        "geographic": topology.geographic,
        "nodes": [
            {"name": name, "ip": ips.get(node), "position": list(position) if position else None}
            for node, (name, position) in enumerate(zip_longest(topology.nodes, topology.positions))
        ],
        "links": links,
        "given_tree": None if given_tree is None else list(map(topology.link_name, given_tree)),
        "unprotectable": unprotectable(topology),
    }
    if topology.layout:
        entry["hosts"] = [
            HostEntry(name=h.name, switch=topology.nodes[h.switch], port=h.port, ip=h.ip, mac=h.mac)
            for h in layout.hosts
        ]
    return entry
