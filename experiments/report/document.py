"""Put together `result.json`."""

from dataclasses import asdict
from itertools import zip_longest
from typing import Any

from swaplab.controller import plan_json
from swaplab.controller.plan import Plan
from swaplab.controller.rules.wiring import host_ip, ports

from ..analysis.results import FailureResult, plain
from ..analysis.summary import quality_warnings, summarise
from ..analysis.timeline import timeline_verdict
from ..experiment import Experiment
from ..scenarios.timeline import Timeline

FORMAT = 1
Json = dict[str, Any]


def heading(experiment: Experiment) -> Json:
    """What is known of a result before the run starts."""
    plan, settings, course = experiment.plan, experiment.settings, experiment.course
    if isinstance(course, Timeline):
        steps = [
            [e.at_ms, e.action, *(f.name(plan.topology) for f in e.elements)] for e in course.events
        ]
        planned: Json = {"timeline": steps}
    else:
        planned = {"failures": [failure.name(plan.topology) for failure in course]}
    return {
        "format": FORMAT,
        "label": experiment.label,
        "command": experiment.command,
        "seed": settings.seed,
        "settings": plan_json.settings(plan) | asdict(settings),
        "planned": planned,
        "topology": describe_topology(plan),
        "trees": plan_json.trees(plan),
        "protocol": experiment.protocol,
        "warnings": [*plan.topology.notes, *plan.notes],
    }


def result_document(starts: list[Json], trials: list[FailureResult], timeline: Json | None) -> Json:
    """`starts` are the heading with the facts of the first start, and the facts of later ones."""
    first, *later = starts
    settings, summary = first["settings"], summarise(trials)
    overhead = (first["calibration"] if timeline else summary)["overhead_per_hop_ms"]["median"]
    warnings = [*first["warnings"], *quality_warnings(trials, overhead, settings["interval_ms"])]
    if timeline:
        verdict, more = timeline_verdict(timeline, may_loop=settings["scheme"] != "swap")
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
        "unprotectable": plan_json.unprotectable(topology),
    }
