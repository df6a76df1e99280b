"""This module predicts the loads of a plan under failures, and stores them."""

from pathlib import Path
from typing import Any

from swaplab.controller.planning.failure_sets import FAILURE_SETTINGS, FailureChoice, takes_failures
from swaplab.controller.planning.loads import demands_of
from swaplab.controller.planning.plan import Plan
from swaplab.controller.planning.progress import Progress, no_progress
from swaplab.controller.schemes import DEFAULT_SCHEME, SchemeArgument, choose_scheme
from swaplab.topologies.gc_pause import no_collection

from ..analysis.peaks import TrafficDocument, traffic_document
from ..results.files import as_json
from ..results.folder import REPORT, store


@takes_failures(*FAILURE_SETTINGS, "seed")
def predict_traffic(
    plan: Plan,
    *,
    scheme: SchemeArgument = DEFAULT_SCHEME,
    choice: FailureChoice,
    progress: Progress = no_progress,
) -> dict[str, Any]:
    """Return what each failure loses, and each link's load, as `swaplab traffic --json` does.

    The plan's topology must come from `add_demands`. The other arguments are those of `verify`,
    and `scheme` may be any. It sends no packet, needs no root and writes no file.
    """
    demands_of(plan.topology)
    chosen = choice.choose(plan.topology, plan.options.protect)
    with no_collection():
        return dict(traffic_document(plan, choose_scheme(scheme), chosen, progress))


def store_traffic(out: Path, plan: Plan, document: TrafficDocument) -> None:
    """Write the document, its tables and its page into a folder that has been claimed."""
    from ..report.traffic_page import traffic_page  # slow to import
    from ..report.traffic_tables import loads_csv, peaks_csv

    tables = {"peaks.csv": peaks_csv(document), "loads.csv": loads_csv(document)}
    store(out, {"traffic.json": as_json(document), **tables, REPORT: traffic_page(plan, document)})
