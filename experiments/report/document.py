"""Put together `result.json`."""

from dataclasses import asdict
from itertools import zip_longest
from typing import Any

from swaplab.controller import plan_json
from swaplab.controller.plan import Plan
from swaplab.controller.rules.wiring import host_ip, ports

from ..analysis.results import FailureResult
from ..analysis.summary import quality_warnings, summarise
from ..settings import RunSettings

FORMAT = 1


def result_document(
    plan: Plan,
    settings: RunSettings,
    facts: dict[str, Any],
    failures: list[FailureResult],
    complete: bool,
) -> dict[str, Any]:
    summary = summarise(failures)
    overhead_ms = summary["overhead_per_hop_ms"]["median"]
    warnings = [*plan.topology.notes, *plan.notes, *quality_warnings(failures, overhead_ms)]
    if not complete:
        warnings.append("the run broke off; only the trials that had finished are here")
    return {
        "format": FORMAT,
        "complete": complete,
        **facts,
        "seed": settings.seed,
        "settings": plan_json.settings(plan) | asdict(settings),
        "topology": describe_topology(plan),
        "trees": plan_json.trees(plan),
        "summary": summary,
        "warnings": warnings,
        "failures": [asdict(failure) for failure in failures],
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
