"""This module is the command `swaplab traffic`."""

from contextlib import ExitStack
from typing import TYPE_CHECKING

from swaplab.controller.planning.loads import demands_of
from swaplab.topologies.gc_pause import no_collection

from ..results.folder import OF_TRAFFIC, claim
from . import options
from .output import print_json, progress_bar, say, table, warn
from .run import new_folder

if TYPE_CHECKING:
    from ..analysis.peaks import TrafficDocument

_ROWS_SHOWN = 10
_DEMANDS_SHOWN = 5


@options.takes(*options.OF_A_PREDICTION)
def traffic(given: options.Given, out: options.Out = None, as_json: options.Json = False) -> None:
    """Predict lost traffic and each link's load under --demands, for each failure."""
    from ..analysis.peaks import traffic_document  # slow to import
    from ..runs.traffic import store_traffic

    topology, scheme, choices = given.topology(), given.scheme(), given.plan_settings
    demands_of(topology)
    chosen = given.failures.choose(topology, choices.protect)
    out = out or new_folder(topology.name)
    with (
        ExitStack() as even_if_unsaved,
        claim(out, OF_TRAFFIC),
        progress_bar() as progress,
        no_collection(),
    ):
        plan = choices.plan(topology, progress)
        document = traffic_document(plan, scheme, chosen, progress)
        document["command"] = given.command
        even_if_unsaved.callback(_print, document, as_json)
        store_traffic(out, plan, document)
    if not as_json:
        say(f"Saved in {out}; open {out / 'report.html'}")


def _print(document: "TrafficDocument", as_json: bool) -> None:
    from ..report import traffic_tables as tables

    if as_json:
        print_json(document)
    else:
        titles, *rows = tables.failure_lines(document, _ROWS_SHOWN)
        say(table(titles, rows), *tables.conclusions(document), "")
        if demands := tables.demand_lines(document["worst"]["repair"], _DEMANDS_SHOWN):
            say(table(demands[0], demands[1:]))
    warn(document["notes"])
