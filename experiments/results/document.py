"""Put together `result.json`."""

from dataclasses import asdict
from itertools import zip_longest
from typing import Any

from swaplab.controller.planning.plan import Plan, describe_options, describe_trees, unprotectable
from swaplab.controller.rules.wiring import host_ip, ports
from swaplab.controller.schemes import scheme_class

from ..analysis.results import FailureResult, plain
from ..analysis.summary import quality_warnings, summarise
from ..analysis.timeline_streams import timeline_verdict
from ..spec.experiment import Experiment
from ..spec.timeline import Timeline

FORMAT = 1
Json = dict[str, Any]


def heading(experiment: Experiment, protocol: Json | None = None) -> Json:
    """What is known of a result before the run starts."""
    plan, settings, schedule = experiment.plan, experiment.settings, experiment.schedule
    if isinstance(schedule, Timeline):
        steps = [
            [e.at_ms, e.action, *(f.name(plan.topology) for f in e.elements)]
            for e in schedule.events
        ]
        planned: Json = {"timeline": steps}
    else:
        planned = {"failures": [failure.name(plan.topology) for failure in schedule]}
    return {
        "format": FORMAT,
        "label": experiment.label,
        "command": experiment.command,
        "seed": settings.seed,
        "settings": describe_options(plan) | asdict(settings),
        "planned": planned,
        "topology": describe_topology(plan),
        "trees": describe_trees(plan),
        "protocol": protocol,
        "warnings": [*plan.topology.notes, *plan.notes],
    }


def result_document(starts: list[Json], trials: list[FailureResult], timeline: Json | None) -> Json:
    """`starts` are the heading with the facts of the first start, and the facts of later ones."""
    first, *later = starts
    settings, summary = first["settings"], summarise(trials)
    overhead = (first["calibration"] if timeline else summary)["overhead_per_hop_ms"]["median"]
    warnings = [*first["warnings"], *quality_warnings(trials, overhead, settings["interval_ms"])]
    if timeline:
        verdict, more = timeline_verdict(
            timeline, may_loop=not scheme_class(settings["scheme"]).never_loops
        )
        summary, warnings = summary | verdict, warnings + more
    if any(start["versions"] != first["versions"] for start in later):
        warnings.append("the run was resumed with other versions of the software; see `resumed`")
    complete = len(trials) == len(first["planned"].get("failures", ())) * settings["repeat"]
    if not complete:
        warnings.append("the run broke off; only the trials that had finished are here")
    return {
        "format": FORMAT,
        "complete": complete,
        **first,
        "resumed": later,
        "summary": summary,
        "warnings": warnings,
        "failures": plain(trials),
        "timeline": timeline,
    }


def describe_topology(plan: Plan) -> dict[str, Any]:
    """The whole network, so that a result can be read without the file that it came from."""
    topology = plan.topology
    port = ports(topology)
    links = []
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
    return {
        "name": topology.name,
        "estimated_delays": topology.estimated_delays,
        "geographic": topology.geographic,
        "nodes": [
            {"name": name, "ip": host_ip(node), "position": position and list(position)}
            for node, (name, position) in enumerate(zip_longest(topology.nodes, topology.positions))
        ],
        "links": links,
        "given_tree": given_tree and [topology.link_name(link) for link in given_tree],
        "unprotectable": unprotectable(topology),
    }
