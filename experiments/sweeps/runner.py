"""This module runs what is left of a sweep, and writes its table and report."""

import logging
from importlib.util import find_spec
from pathlib import Path

from swaplab.controller.planning.progress import Progress, no_progress
from swaplab.topologies import InputError

from ..results.folder import REPORT, store
from ..testbed.prerequisites import require_prerequisites
from .jobs import Cells, Emulation, Prediction
from .ledger import Ledger
from .sweep_file import Sweep

CSV, PARQUET = "sweep.csv", "sweep.parquet"
# In Python 3.13, a reset of one TLS connection can close others (CPython gh-148594).
_LOCAL_STARTS = 4


def require_extra() -> None:
    """Raise an `InputError` unless the packages of the extra `sweep` are installed."""
    if missing := [
        name for name in ("distributed", "pyarrow", "cryptography") if not find_spec(name)
    ]:
        raise InputError(
            f"sweeps need the package {missing[0]}, which is not installed; "
            'run `pip install ".[sweep]"` in a clone of swaplab'
        )


def run_sweep(
    sweep: Sweep,
    out: Path,
    *,
    plan_only: bool = False,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Progress = no_progress,
) -> list[Cells]:
    """Run the jobs that the claimed folder `out` has no good outcome of, and return the rows."""
    from .table import rows_of  # needs the extra

    ledger = Ledger(out)
    # Predictions go first, or each would wait for the machine behind an emulation.
    wanted: list[Prediction | Emulation] = [run.prediction for run in sweep.runs]
    wanted += [run.emulation for run in sweep.runs if run.emulation and not plan_only]
    jobs = {
        ledger.key(job): job
        for job in wanted
        if (outcome := ledger.outcome(job)) is None or outcome.error
    }
    if jobs:
        _run_jobs(jobs, ledger, scheduler, workers, progress)
    return rows_of(sweep, ledger)


def store_sweep(out: Path, sweep: Sweep, rows: list[Cells]) -> None:
    """Write the table and the report into a folder that has been claimed."""
    from .sweep_page import report_of  # these need the extra
    from .table import csv_of, parquet_of

    store(out, {CSV: csv_of(rows), PARQUET: parquet_of(rows), REPORT: report_of(sweep, rows)})


def _run_jobs(
    jobs: dict[str, Prediction | Emulation],
    ledger: Ledger,
    scheduler: str | None,
    workers: int | None,
    progress: Progress,
) -> None:
    from dask.system import CPU_COUNT  # heeds the limits of a container

    from .cluster import ClusterLostError, check_workers, connect, outcomes

    emulations = [job for job in jobs.values() if isinstance(job, Emulation)]
    needs = sorted({need for job in emulations for need in job.settings.fabric.needs})
    if emulations and scheduler is None:
        try:
            require_prerequisites(*needs)
        except InputError as error:
            raise InputError(f"{error}, or add --plan-only") from None
    # A worker takes about as long to start as twenty small predictions.
    useful = 1 + (len(jobs) - len(emulations)) // 20
    left = dict(jobs)
    for starts_left in reversed(range(_LOCAL_STARTS if scheduler is None else 1)):
        try:
            with connect(scheduler, workers or min(useful, CPU_COUNT)) as client:
                if scheduler is not None:
                    check_workers(client, needs if emulations else None)
                progress("Running the sweep", len(jobs) - len(left), len(jobs))
                for key, outcome in outcomes(client, dict(left)):
                    ledger.add(key, outcome)
                    del left[key]
                    if outcome.traceback:
                        logging.getLogger("swaplab").debug("a run failed:\n%s", outcome.traceback)
                    progress("Running the sweep", len(jobs) - len(left), len(jobs))
            return
        except ClusterLostError:
            if not starts_left:
                raise
