"""`swaplab run`"""

import itertools
import re
import time
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Exit, Option

from swaplab.controller.planning.progress import Progress
from swaplab.topologies import InputError, load

from ..scenarios.shipped import scenario_file, shipped
from ..spec.experiment import Experiment
from ..spec.settings import RunSettings
from . import options, testbed_options
from .output import print_json, progress_bar, say, warn
from .planning import with_plan_arguments

_SOURCE_HELP = (
    f"{options.TOPOLOGY_HELP} Or a scenario: FILE.toml, or scenario:NAME with one of "
    f"{', '.join(shipped())}. Flags take the place of its keys."
)


@with_plan_arguments
def run(
    context: Context,
    source: Annotated[
        str | None, Argument(metavar="TOPOLOGY|SCENARIO", help=_SOURCE_HELP, show_default=False)
    ] = None,
    fail: options.Fail = None,
    fail_link: options.FailLinks = None,
    fail_node: options.FailNodes = None,
    scheme: options.Scheme = RunSettings.scheme,
    silent: testbed_options.Silent = False,
    bfd_interval_ms: testbed_options.BfdInterval = RunSettings.bfd_interval_ms,
    control_delay_ms: testbed_options.ControlDelay = RunSettings.control_delay_ms,
    activate: testbed_options.Activate = RunSettings.activate,
    hold_down_ms: testbed_options.HoldDown = RunSettings.hold_down_ms,
    flow_cache: testbed_options.FlowCache = False,
    datapath: testbed_options.Datapath = RunSettings.datapath,
    precompute: testbed_options.Precompute = RunSettings.precompute,
    repeat: testbed_options.Repeat = RunSettings.repeat,
    streams: testbed_options.Streams = RunSettings.streams,
    interval_ms: testbed_options.Interval = RunSettings.interval_ms,
    hold_ms: testbed_options.Hold = RunSettings.hold_ms,
    traces: testbed_options.Traces = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Default: a new folder under results/.")
    ] = None,
    resume: Annotated[
        bool, Option("--resume", help="Go on with the run that broke off in --out.")
    ] = False,
    pcap: Annotated[bool, Option("--pcap", help="Also save the captured probes.")] = False,
    as_json: options.Json = False,
) -> None:
    """Emulate the network, fail links and nodes, and measure. Needs root.

    --tree, --objective and --scheme take lists, as in --scheme swap,lfa: a run for each.
    """
    from ..runs.comparison import comparison, run_all  # slow to import

    if resume and out is None:
        raise InputError("--resume needs the folder of the run; add --out DIR")
    with progress_bar() as progress:
        command = ["swaplab", *context.obj]
        experiments = [replace(e, command=command) for e in _experiments(context, progress)]
        out = out or new_folder(source or experiments[0].plan.topology.name)
        try:
            results = run_all(experiments, out, resume, progress)
        except KeyboardInterrupt:
            if out.exists():
                warn([f"what had finished is saved; to go on, add --out {out} --resume"])
            raise
    if as_json:
        print_json(results[0] if len(results) == 1 else comparison(results))
    else:
        from ..report.terminal import print_results  # other commands do without Rich's tables

        print_results(results)
        say(*sorted({f"Datapath: {r['datapath']}. Delays: {r['link_delay']}." for r in results}))
        say(f"Saved in {out}; open {out / 'report.html'}")
    warn(_warnings(results), "warning")
    if not all(result["summary"]["passed"] for result in results):
        raise Exit(1)


def _experiments(context: Context, progress: Progress) -> list[Experiment]:
    from ..scenarios import loader  # pydantic is slow to import

    flags = {
        name: value
        for name, value in context.params.items()
        if getattr(context.get_parameter_source(name), "name", None) == "COMMANDLINE"
        and name not in ("out", "resume", "as_json")
    }
    source, custom, topo = (flags.pop(name, None) for name in ("source", "custom", "topo"))
    for name in flags.keys() & {"tree", "objective", "scheme"}:
        flags[name] = [value.strip() for value in flags[name].split(",")]
    if "fail_link" in flags:
        flags["fail_links"] = list(map(list, options.link_ends(flags.pop("fail_link"))))
    if "fail_node" in flags:
        flags["fail_nodes"] = list(flags.pop("fail_node"))
    if "tree_file" in flags:
        flags["tree_file"] = str(flags["tree_file"])
    if source and custom is None and topo is None and (path := scenario_file(source)):
        return loader.from_file(path, flags, progress)
    metric, seed = flags.get("metric"), flags.get("seed", RunSettings.seed)
    topology = load(source, metric=metric, seed=seed, custom=custom, topo=topo)
    return loader.from_flags(topology, flags, progress)


def new_folder(source: str) -> Path:
    stem = re.sub(r"\W+", "-", re.sub(r"\.[a-z]+$", "", Path(source).name.lower()))[:60]
    first = f"results/{re.sub('^(scenario|sweep)-', '', stem)}-{time.strftime('%Y%m%d-%H%M%S')}"
    candidates = (Path(f"{first}-{n}" if n > 1 else first) for n in itertools.count(1))
    return next(folder for folder in candidates if not folder.exists())


def _warnings(results: list[dict[str, Any]]) -> list[str]:
    """One that all runs share is given once."""
    common = [
        text for text in results[0]["warnings"] if all(text in r["warnings"] for r in results)
    ]
    own = (f"{r['label']}: {text}" for r in results for text in r["warnings"] if text not in common)
    return [*common, *own]
