"""This module is the command `swaplab run`."""

import itertools
import re
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from swaplab.controller.planning.failure_sets import FAILURE_SETTINGS
from swaplab.controller.planning.progress import Progress
from swaplab.topologies import InputError

from ..analysis.results import Result
from ..scenarios.shipped import scenario_file, shipped
from ..spec.errors import ControllerError
from ..spec.experiment import Experiment
from ..spec.settings import SETTINGS
from . import options
from .output import print_json, progress_bar, say, warn

_SOURCE_HELP = (
    f"{options.TOPOLOGY_HELP} Or a scenario: FILE.toml, or scenario:NAME with one of "
    f"{', '.join(shipped('scenario'))}. Flags take the place of its keys."
)
_Source = Annotated[
    str | None, Argument(metavar="TOPOLOGY|SCENARIO", help=_SOURCE_HELP, show_default=False)
]


@options.takes(*SETTINGS, *FAILURE_SETTINGS, source=_Source)
def run(
    given: options.Given,
    out: options.Out = None,
    resume: Annotated[
        bool, Option("--resume", help="Go on with the run that broke off in --out.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Emulate the network, fail links and nodes, and measure. Needs root.

    --tree, --objective, --tolerate and --scheme take lists, such as swap,lfa: a run for each.
    Each --controller adds a run under your own controller.
    """
    from ..runs.comparison import run_all  # slow to import

    if resume and out is None:
        raise InputError("--resume needs the folder of the run; add --out DIR")
    results: list[Result] = []
    with ExitStack() as even_if_unsaved, progress_bar() as progress:
        experiments = [replace(e, command=given.command) for e in _experiments(given, progress)]
        out = out or new_folder(given.source or experiments[0].plan.topology.name)

        def keep(result: Result) -> None:
            results.append(result)
            if len(results) == len(experiments):
                even_if_unsaved.callback(_print, results, as_json, len(results) > 1)

        try:
            run_all(experiments, out, resume, progress, keep)
        except ControllerError:
            if results:
                even_if_unsaved.callback(warn, [f"the other runs are saved in {out}"])
                even_if_unsaved.callback(_print, results, as_json, True)
            raise
        except KeyboardInterrupt:
            if out.exists():
                warn([f"what had finished is saved; to go on, add --out {out} --resume"])
            raise
    if not as_json:
        say(f"Saved in {out}; open {out / 'report.html'}")
    if not all(result["summary"]["passed"] for result in results):
        raise Exit(1)


def _print(results: list[Result], as_json: bool, is_comparison: bool) -> None:
    from ..runs.comparison import comparison

    if as_json:
        print_json(comparison(results) if is_comparison else results[0])
    else:
        from ..report.terminal import print_results  # other commands do without Rich's tables

        print_results(results)
        say(*sorted({f"Datapath: {r['datapath']}. Delays: {r['link_delay']}." for r in results}))
    warn(_warnings(results), "warning")


def _experiments(given: options.Given, progress: Progress) -> list[Experiment]:
    from ..scenarios.variants import from_file, from_flags  # pydantic is slow to import

    flags = given.lists | given.failure_flags
    source, custom, topo, *_ = given
    if source and (path := scenario_file(source)):
        script = {"custom": custom, "topo": topo} if (custom, topo) != (None, None) else None
        return from_file(path, flags, progress, script)
    return from_flags(given.topology(), flags, progress)


def new_folder(source: str) -> Path:
    """Return a name under `results/` that is not yet taken, from the source and the time."""
    stem = re.sub(r"\W+", "-", re.sub(r"\.[a-z]+$", "", Path(source).name.lower()))[:60]
    first = f"results/{re.sub('^(scenario|sweep)-', '', stem)}-{time.strftime('%Y%m%d-%H%M%S')}"
    candidates = (Path(f"{first}-{n}" if n > 1 else first) for n in itertools.count(1))
    return next(folder for folder in candidates if not folder.exists())


def _warnings(results: list[Result]) -> list[str]:
    """Return the warnings of all runs. One that they all share is given once."""
    common = [
        text for text in results[0]["warnings"] if all(text in r["warnings"] for r in results)
    ]
    own = (f"{r['label']}: {text}" for r in results for text in r["warnings"] if text not in common)
    return [*common, *own]
