"""This module is the command `swaplab sweep`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from swaplab.topologies import InputError

from ..results.folder import LEDGER, OF_SWEEP, REPORT, claim
from ..scenarios.shipped import shipped, shipped_file
from ..spec.errors import ExperimentError
from . import options
from .output import print_json, progress_bar, say, table, warn
from .run import new_folder

_PROBLEMS_SHOWN = 10
_SOURCE_HELP = f"A sweep file, or sweep:NAME with one of: {', '.join(shipped('sweep'))}."


def sweep(
    source: Annotated[str, Argument(metavar="SWEEP.toml", help=_SOURCE_HELP, show_default=False)],
    scheme: Annotated[
        str | None,
        Option(metavar="NAME", help="Names or FILE.py, with commas, in place of the file's key."),
    ] = None,
    out: options.Out = None,
    resume: Annotated[
        bool, Option("--resume", help="Run only what is missing or failed in --out.")
    ] = False,
    plan_only: Annotated[
        bool, Option("--plan-only", help="Leave out the emulations. Needs no root.")
    ] = False,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="A Dask scheduler. Default: a local cluster.")
    ] = None,
    workers: Annotated[
        int | None,
        Option(metavar="N", min=1, max=256, help="Local processes. Default: up to one per core."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Run every combination of topologies, trees, objectives, schemes and seeds, on Dask."""
    from ..sweeps import aggregates, runner, sweep_file  # slow to import

    if resume and out is None:
        raise InputError("--resume needs the folder of the sweep; add --out DIR")
    if scheduler is not None and workers is not None:
        raise InputError("--workers sizes the local cluster; drop it, or drop --scheduler")
    runner.require_extra()
    with ExitStack() as even_if_unsaved, progress_bar() as progress:
        flags = {} if scheme is None else {"scheme": options.listed(scheme)}
        path = shipped_file("sweep", source) or Path(source)
        planned = sweep_file.read_sweep(path, progress, **flags)
        warn(planned.notes)
        out = out or new_folder(source)
        try:
            with claim(out, OF_SWEEP, resume):
                rows = runner.run_sweep(
                    planned,
                    out,
                    plan_only=plan_only,
                    scheduler=scheduler,
                    workers=workers,
                    progress=progress,
                )
                even_if_unsaved.callback(_print, rows, planned.varied, as_json)
                runner.store_sweep(out, planned, rows)
        except (KeyboardInterrupt, ExperimentError):
            if (out / LEDGER).exists():
                warn([f"what had finished is saved; to go on, add --out {out} --resume"])
            raise
    if not as_json:
        say(f"Saved in {out}: {runner.CSV}, {runner.PARQUET} and {REPORT}")
    if aggregates.problems(rows):
        raise Exit(1)


def _print(rows: list[dict[str, Any]], varied: list[str], as_json: bool) -> None:
    from ..sweeps import aggregates
    from ..sweeps.table import json_of

    problems = aggregates.problems(rows)
    if as_json:
        print_json(json_of(rows, passed=not problems))
    else:
        _print_overview(rows, varied)
    warn(aggregates.caveats(rows))
    warn(problems[:_PROBLEMS_SHOWN], "failed")
    if more := len(problems[_PROBLEMS_SHOWN:]):
        warn([f"{more} more; the table has them all"], "failed")


def _print_overview(rows: list[dict[str, Any]], varied: list[str]) -> None:
    from ..sweeps import aggregates

    has_footnote = False
    for kind in dict.fromkeys(row["failures"] for row in rows):
        own = [row for row in rows if row["failures"] == kind]
        failures = f"{kind} failures{aggregates.describe_sample(own)}"
        for title, medians, columns, settings in (
            ("Predicted", "stretch", aggregates.PREDICTED, []),
            ("Measured", "stretch and outage", aggregates.MEASURED, varied),
            ("Predicted loss and peak load", "peaks", aggregates.PEAKS, []),
        ):
            if lines := aggregates.overview(aggregates.by_method(own, settings), columns):
                heading = f"{title} under {failures} ({medians}: the median network's)"
                say(heading, table(lines[0], lines[1:]))
                has_footnote |= aggregates.needs_footnote(lines)
    if has_footnote:
        say(aggregates.FOOTNOTE)
