"""This module fills a sweep's columns `measured_*`, from probes that crossed real switches."""

import platform

import numpy as np

from swaplab.controller.schemes.verdict import share_of

from ..analysis.load_summary import lost_share, phases_of, summarise_load
from ..analysis.outage import NEVER
from ..analysis.outage_distribution import Outages
from ..analysis.phases import is_measured
from ..analysis.results import Result, TrialResult
from ..results.files import as_json
from ..runs.single_run import run_experiment
from ..spec.experiment import Experiment
from .aggregates import StretchTotals
from .jobs import Cells, Emulation, JobResult


def emulate(job: Emulation) -> JobResult:
    """Run one emulation of a sweep, and return its cells and its whole result."""
    tried = job.failures
    failures = [failure for own in tried.values() for failure in own]
    experiment = Experiment(job.scheme.prepare(job.plan()), failures, job.settings)
    result, cells = run_experiment(experiment, None), {}
    for kind, own in tried.items():
        chosen, done = set(own), zip(experiment.trials, result["failures"], strict=True)
        trials = [trial for (failure, _), trial in done if failure in chosen]
        cells[kind] = measured(result, trials) | {"machine": platform.node()}
    return JobResult(cells, result=as_json(result))


def measured(result: Result, trials: list[TrialResult]) -> Cells:
    """Return the cells for some trials of a result, which are of one kind of failure."""
    flows = [flow for trial in trials for flow in trial["flows"]]
    phases = [phase for flow in flows for phase in flow["phases"].values()]
    repairs = [flow["phases"]["repair"] for flow in flows if not flow["cut_off"]]
    arrived = [phase["path"] is not None for phase in repairs if is_measured(phase)]
    outages = Outages.of_trials(trials)
    cells: Cells = {
        "passed": result["summary"]["passed"] if phases else None,
        "warnings": "; ".join(result["warnings"]) or None,
        "measured_cases": len(flows),
        "measured_coverage": share_of(sum(arrived), len(arrived), 6),
        "measured_paths": len(phases),
        "measured_path_mismatches": sum(phase["matches"] is False for phase in phases),
        "measured_paths_missing": sum(not is_measured(phase) for phase in phases),
        "measured_outages": outages.timed,
        "measured_outages_sampled": outages.is_sample,
    }
    for name in ("max", "median"):
        is_endless = (value := outages.statistic(name)) == NEVER
        cells[f"measured_outage_ms_{name}"] = None if is_endless else value  # JSON has no infinity
        if is_endless:
            cells["measured_outage_never"] = name
    for phase in ("repair", "swapped"):
        seen = (f["phases"][phase] for f in flows if phase in f["phases"] and not f["cut_off"])
        tally = StretchTotals()
        tally.add(np.array([one["stretch"] or np.inf for one in seen if one["path"]]))
        cells |= tally.cells(f"measured_{phase}")
    if repairs_under_load := phases_of(trials).get("repair"):
        traffic = summarise_load(repairs_under_load)
        cells["measured_repair_peak_utilisation"] = traffic["peak_utilisation"]
        cells["measured_repair_loss"] = traffic["loss"]
        total = result["demands"]["total_mbit_per_s"]
        cells["measured_repair_lost_share"] = lost_share(repairs_under_load, total).measured
    return cells
