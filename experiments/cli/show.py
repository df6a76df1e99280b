"""This module is the command `swaplab show`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from swaplab.controller.planning.failures import describe_element
from swaplab.topologies import InputError, Topology, catalogue
from swaplab.topologies.generators import GENERATORS
from swaplab.topologies.model import CAPACITY
from swaplab.topologies.structure import structure

from . import options
from .output import print_json, say, table, warn


@options.takes(*options.OF_A_TOPOLOGY)
def show(
    given: options.Given,
    links: Annotated[bool, Option("--links", help="List every link too.")] = False,
    export: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write it to a new .graphml, .json or .csv file too."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Describe a network. With no argument, list the catalogue."""
    if not given.has_topology:
        if export is not None:
            raise InputError("--export needs a network; write swaplab show TOPOLOGY --export FILE")
        if as_json:
            print_json({"catalogue": catalogue.names(), "generators": list(GENERATORS)})
        else:
            print("\n".join(catalogue.names()))
        return
    topology = given.topology()
    if export is not None:
        from swaplab.topologies.export import write  # it loads the readers

        write(topology, export)
    found = structure(topology)
    facts = {
        "nodes": len(topology.nodes),
        "links": len(topology.links),
        "components": found.components,
        "bridges": len(found.bridges),
        "cut_nodes": len(found.cut_nodes),
        "metric": topology.metric,
        "estimated_delays": topology.estimated_delays,
    }
    rated = sum(link.capacity is not None for link in topology.links)
    notes = [*topology.notes, *(topology.capacity_notes if rated else ())]
    if topology.capacity_fault:
        notes.append(f"a capacity is unreadable, so demands are refused: {topology.capacity_fault}")
    if as_json:
        listing = {"link_list": _link_list(topology)} if links else {}
        print_json(
            {
                "name": topology.name,
                **facts,
                "links_with_capacity": rated,
                "notes": notes,
                **listing,
            }
        )
    else:
        rows = [(name.replace("_", " "), value) for name, value in facts.items()]
        delays = [link.delay_ms for link in topology.links]
        rows.append(("link delay", f"{min(delays):g} to {max(delays):g} ms"))
        rows += [("links with capacity", rated)] * bool(rated)
        say(table(["Network", topology.name], rows))
        if links:
            shown = {"weight": "Weight", "delay_ms": "Delay, ms"}
            shown |= {CAPACITY: "Capacity, Mbit/s"} if rated else {}
            lines = (
                (
                    describe_element(e["link"]),
                    *("-" if e[key] is None else f"{e[key]:g}" for key in shown),
                )
                for e in _link_list(topology)
            )
            say(table(["Link", *shown.values()], lines))
    warn(notes)


def _link_list(topology: Topology) -> list[dict[str, Any]]:
    return [
        {
            "link": topology.link_name(index),
            "weight": link.weight,
            "delay_ms": link.delay_ms,
            "delay_estimated": index in topology.estimated_links,
            CAPACITY: link.capacity,
        }
        for index, link in enumerate(topology.links)
    ]
