"""This module runs the variants of a scenario one after another, and sets them side by side."""

import itertools
import os
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from swaplab.controller.planning.progress import Progress, labelled, no_progress
from swaplab.topologies.errors import InputError

from ..analysis.results import FORMAT, ComparedRun, Comparison, Result
from ..results.files import as_json
from ..results.folder import JOURNAL, OF_COMPARISON, REPORT, RESULT, claim, store
from ..results.resuming import take_up
from ..scenarios.shipped import scenario_file
from ..scenarios.variants import from_file
from ..spec.errors import ControllerError
from ..spec.experiment import Experiment
from ..testbed.prerequisites import require_prerequisites
from .single_run import run_experiment

_LONGEST_FOLDER = 200


def run_scenario(
    source: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progress: Progress = no_progress,
    **keys: Any,
) -> list[dict[str, Any]]:
    """Run a scenario file, or `scenario:NAME`, and return the result of each variant.

    `keys` take the place of the file's, and may include `controller`, `custom` and `topo`. Files
    are written only if `out` names a folder.
    """
    path = scenario_file(os.fspath(source)) or Path(source)
    script: dict[str, Any] = {name: keys.pop(name) for name in ("custom", "topo") if name in keys}
    experiments = from_file(path, keys, progress, script)
    return [*map(dict, run_all(experiments, None if out is None else Path(out), resume, progress))]


def run_all(
    experiments: list[Experiment],
    out: Path | None,
    resume: bool,
    progress: Progress,
    keep: Callable[[Result], None] = lambda _: None,
) -> list[Result]:
    """Run each experiment and return the results. With `out`, several get a folder each.

    `keep` gets each result before it is saved, since saving may fail.
    """

    errors: list[ControllerError] = []

    def run_each(folders: list[Path | None]) -> list[Result]:
        results: list[Result] = []
        for experiment, folder in zip(experiments, folders, strict=True):
            # All scale their traffic as the first did, so that their delays compare.
            if results and (first := results[0]["calibration"].get("traffic")):
                settings = replace(experiment.settings, scale=first["scale"])
                experiment = replace(experiment, settings=settings)
            own_progress = labelled(progress, experiment.label)
            try:
                results.append(run_experiment(experiment, folder, resume, own_progress, keep))
            except ControllerError as error:  # the others can still be measured
                errors.append(error)
        return results

    require_prerequisites(*(need for experiment in experiments for need in experiment.needs))
    if len(experiments) == 1 or out is None:
        return _unless(errors, run_each([out] * len(experiments)))
    folders = _folder_names(experiment.label for experiment in experiments)
    if resume and any((out / name).exists() for name in (RESULT, JOURNAL)):
        raise InputError(f"cannot resume {out}: it holds a single run, and this is a comparison")
    with claim(out, OF_COMPARISON._replace(resumed_from=folders), resume):
        for name in folders:  # so that nothing is added to what another version began
            take_up(out / name)
        results = run_each([out / name for name in folders])
        if results:
            _write_comparison(out, results)
    return _unless(errors, results)


def _unless(errors: list[ControllerError], results: list[Result]) -> list[Result]:
    if errors:
        raise ControllerError("; and ".join(map(str, errors)))
    return results


def comparison(results: list[Result]) -> Comparison:
    """Return the content of `comparison.json`."""
    runs = [
        ComparedRun(
            folder=folder,
            label=result["label"],
            settings=result["settings"],
            rules=result["rules"],
            summary=result["summary"],
            warnings=result["warnings"],
        )
        for result, folder in zip(results, _folder_names(r["label"] for r in results), strict=True)
    ]
    return {"format": FORMAT, "passed": all(r["summary"]["passed"] for r in results), "runs": runs}


def _write_comparison(out: Path, results: list[Result]) -> None:
    from ..report.html import report_page  # slow to import
    from ..report.named_runs import runs_of
    from ..report.overview import summary_csv

    runs = runs_of(results)
    files = {"comparison.json": as_json(comparison(results)), "comparison.csv": summary_csv(runs)}
    store(out, files | {REPORT: report_page(runs)})


def _folder_names(labels: Iterable[str | None]) -> list[str]:
    """Return a folder for each run. Labels that give the same folder's name get a number."""
    names: list[str] = []
    for label in labels:
        stem = re.sub(r"[^a-z0-9.]+", "-", str(label).lower())
        # A controller's command may be long, and begin with a dot or a slash.
        stem = stem[-_LONGEST_FOLDER:].lstrip(".-") or "run"
        numbered = (f"{stem}-{n}" if n > 1 else stem for n in itertools.count(1))
        names.append(next(name for name in numbered if name not in (*names, *OF_COMPARISON.names)))
    return names
