"""This module runs one experiment in a sandbox, and stores its result."""

import os
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from swaplab.controller.planning.failure_sets import FAILURE_SETTINGS, FailureChoice, takes_failures
from swaplab.controller.planning.plan import Plan
from swaplab.controller.planning.progress import Progress, no_progress
from swaplab.controller.schemes import DEFAULT_SCHEME, OUTSIDE, choose_scheme
from swaplab.topologies.errors import InputError

from ..analysis.results import Header, Result, Start
from ..results.document import result_header
from ..results.files import result_files
from ..results.folder import (
    CONTROLLER_LOG,
    JOURNAL,
    OF_RUN,
    OF_RUN_WITH_CONTROLLER,
    OF_RUN_WITH_DEMANDS,
    REPORT,
    claim,
    store,
)
from ..results.journal import Journal
from ..results.resuming import take_up
from ..sandboxed.handover import Calibrated, Captured, Logged, Measured, Played, Spoiled, Stage
from ..spec.experiment import Experiment, runnable_plan
from ..spec.settings import RunSettings, require_none_of_traffic
from ..spec.timeline import Timeline
from ..testbed.prerequisites import environment, require_prerequisites, settle_datapath
from ..testbed.sandbox import sandbox

_TRIALS = "swaplab.experiments.sandboxed.trials:run_trials"


@takes_failures(*FAILURE_SETTINGS)
def run(
    plan: Plan,
    *,
    choice: FailureChoice,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progress: Progress = no_progress,
    **settings: Any,
) -> dict[str, Any]:
    """Emulate the network, try each failure or set in turn, and return what `result.json` holds.

    The arguments are those of `swaplab run`. Files are written only if `out` names a folder.
    Needs root. If the run breaks off, the trials that had finished are still written.
    """
    scheme = choose_scheme(settings.get("scheme", DEFAULT_SCHEME))
    if (controller := settings.get("controller")) is not None:
        if "scheme" in settings or not isinstance(controller, str | os.PathLike):
            raise InputError("a run has one scheme or one controller; call `run` once for each")
        scheme, settings["controller"] = OUTSIDE, os.fspath(controller)
    if plan.topology.demands is None:
        require_none_of_traffic(settings)
    checked = RunSettings.checked(**settings | {"scheme": scheme.name})
    chosen = choice.choose(plan.topology, plan.options.protect)
    plan = runnable_plan(plan, scheme, checked, progress)
    experiment = Experiment(
        plan, chosen.failures, checked, notes=chosen.notes, sets_sampled=chosen.is_sample
    )
    return dict(run_experiment(experiment, None if out is None else Path(out), resume, progress))


def run_experiment(
    experiment: Experiment,
    out: Path | None,
    resume: bool = False,
    progress: Progress = no_progress,
    keep: Callable[[Result], None] = lambda _: None,
) -> Result:
    """Run an experiment, or what is left of it, and return its result.

    If it breaks off, the trials that had finished are still written to `out`, with their report.
    `keep` gets a complete result before it is saved, since saving may fail.
    """
    if out is None and (experiment.settings.pcap or resume):
        raise InputError("pcap files and resuming need a folder; pass `out`")
    require_prerequisites(*experiment.needs)
    experiment = replace(experiment, settings=settle_datapath(experiment.settings))
    contents = OF_RUN_WITH_CONTROLLER if experiment.settings.controller else OF_RUN
    with claim(out, OF_RUN_WITH_DEMANDS if experiment.plan.topology.demands else contents, resume):
        protocol = None
        if experiment.settings.precompute == "distributed":
            from ..agents.precompute import distributed_plan  # slow to import

            # The agents break ties alike in every run, so a resumed run gets the same plan.
            plan, protocol = distributed_plan(experiment.plan, progress)
            experiment = replace(experiment, plan=plan)
        header = result_header(experiment, protocol)
        journal, finished = take_up(out, header) if out else (Journal(None), None)
        if finished:
            keep(finished)
            if out and not (out / REPORT).exists():
                store(out, {REPORT: _page(finished)})
            return finished
        try:
            _emulate(experiment, header, journal, out, progress)
        finally:
            result = journal.result()
            if result and result["complete"]:
                keep(result)
            if out and result:
                _store(out, result)
    assert result
    return result


def _store(out: Path, result: Result) -> None:
    """Write a run's files. The journal goes last, so that resuming can make up for them."""
    store(out, result_files(result) | {REPORT: _page(result)})
    if result["complete"]:
        (out / JOURNAL).unlink(missing_ok=True)


def _append(path: Path, text: bytes) -> None:
    """Add to a file, but not by way of a link: the controller can write to its user's folders."""
    with open(
        path, "ab", opener=lambda name, flags: os.open(name, flags | os.O_NOFOLLOW, 0o666)
    ) as file:
        file.write(text)


def _page(result: Result) -> bytes:
    from ..report.html import report_page  # slow to import
    from ..report.named_runs import runs_of

    return report_page(runs_of([result]))


def _emulate(
    experiment: Experiment, header: Header, journal: Journal, out: Path | None, progress: Progress
) -> None:
    """Run what is left. A lab that a trial has spoiled is started afresh for the next one."""
    plan, settings = experiment.plan, experiment.settings
    if journal.first and (scaling := journal.first["calibration"].get("traffic")):
        settings = replace(settings, scale=scaling["scale"])
    machine, schedule = environment(settings), experiment.schedule
    spoiled: Spoiled | None = None
    while (
        left := schedule
        if isinstance(schedule, Timeline)
        else experiment.trials[len(journal.trials) :]
    ):
        if journal.timeline:
            return
        started = datetime.now(UTC).isoformat(timespec="seconds")
        with sandbox(_TRIALS, plan, left, settings, spoiled and spoiled.pairs) as updates:
            for update in updates:
                match update:
                    case Stage():
                        progress(*update)
                    case Calibrated(rules, calibration):
                        start: Start = {
                            "started": started,
                            **machine,
                            "rules": rules,
                            "calibration": calibration,
                        }
                        journal.begin(header, start, spoiled and spoiled.reason)
                    case Measured(trial):
                        journal.add_trial(trial)
                    case Played(timeline):
                        journal.add_timeline(timeline)
                    case Spoiled():
                        spoiled = update
                    case Logged(text) if out:
                        _append(out / CONTROLLER_LOG, text)
                    case Captured(frames) if out:
                        from ..probes.pcap import append_frames  # Scapy is slow to import

                        append_frames(out / "pcap", frames)
