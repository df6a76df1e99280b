"""This module fills a sweep's columns `measured_*`, from probes that crossed real switches."""

import platform

import numpy as np

from ..analysis.load_summary import phases_of, summarise_load
from ..analysis.results import Result, TrialResult
from ..analysis.statistics import percentiles
from ..results.files import as_json
from ..runs.single_run import run_experiment
from ..spec.experiment import Experiment
from .aggregates import StretchTotals, share
from .jobs import Cells, Emulation, Outcome


def emulate(job: Emulation) -> Outcome:
    """Run one emulation of a sweep, and return its cells and its whole result."""
    tried = job.failures
    failures = [failure for own in tried.values() for failure in own]
    experiment = Experiment(job.scheme.answered(job.plan()), failures, job.settings)
    result, cells = run_experiment(experiment, None), {}
    for kind, own in tried.items():
        chosen, done = set(own), zip(experiment.trials, result["failures"], strict=True)
        trials = [trial for (failure, _), trial in done if failure in chosen]
        cells[kind] = measured(result, trials) | {"machine": platform.node()}
    return Outcome(cells, result=as_json(result))


def measured(result: Result, trials: list[TrialResult]) -> Cells:
    """Return the cells for some trials of a result, which are of one kind of failure."""
    flows = [flow for trial in trials for flow in trial["flows"]]
    verdicts = [phase["matches"] for flow in flows for phase in flow["phases"].values()]
    repairs = [flow["phases"]["repair"] for flow in flows if not flow["cut_off"]]
    arrived = [phase["path"] is not None for phase in repairs if phase["matches"] is not None]
    outage = percentiles(flow["outage_ms"] for flow in flows)
    cells: Cells = {
        "passed": result["summary"]["passed"],
        "warnings": "; ".join(result["warnings"]) or None,
        "measured_cases": len(flows),
        "measured_coverage": share(sum(arrived), len(arrived)),
        "measured_paths": len(verdicts),
        "measured_path_mismatches": verdicts.count(False),
        "measured_paths_missing": verdicts.count(None),
        "measured_outages": outage["count"],
        "measured_outage_ms_median": outage["median"],
        "measured_outage_ms_max": outage["max"],
    }
    for phase in ("repair", "swapped"):
        seen = (f["phases"][phase] for f in flows if phase in f["phases"] and not f["cut_off"])
        tally = StretchTotals()
        tally.add(np.array([one["stretch"] or np.inf for one in seen if one["path"]]))
        cells |= tally.cells(f"measured_{phase}")
    if repairs_under_load := phases_of(trials).get("repair"):
        traffic = summarise_load(repairs_under_load)
        cells["measured_repair_peak_utilisation"] = traffic["peak_utilisation"]
        cells["measured_repair_loss"] = traffic["loss"]
    return cells
