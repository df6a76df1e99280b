"""`swaplab run`"""

import itertools
import re
import time
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from swaplab.controller import Plan

from .. import runner
from ..settings import RunSettings
from . import options
from .output import print_json, progress_bar, say, warn
from .planning import takes_plan

_MEASURING = "Measuring"


@takes_plan
def run(
    plan: Plan,
    fail: options.Fail = None,
    fail_link: options.FailLinks = None,
    fail_node: options.FailNodes = None,
    scheme: options.Scheme = RunSettings.scheme,
    repeat: Annotated[
        int, Option(help="Trials of each failure.", rich_help_panel=_MEASURING)
    ] = RunSettings.repeat,
    streams: Annotated[
        int, Option(help="Pairs per trial whose outage is timed.", rich_help_panel=_MEASURING)
    ] = RunSettings.streams,
    interval: Annotated[
        float,
        Option(metavar="MS", help="Between a stream's probes.", rich_help_panel=_MEASURING),
    ] = RunSettings.interval_ms,
    hold: Annotated[
        float,
        Option(metavar="MS", help="How long streams outlast a change.", rich_help_panel=_MEASURING),
    ] = RunSettings.hold_ms,
    flow_cache: options.FlowCache = False,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Default: a new folder under results/.")
    ] = None,
    pcap: Annotated[bool, Option("--pcap", help="Also save the captured probes.")] = False,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Emulate the network, fail links and nodes one at a time, and measure. Needs root."""
    out = out or _new_folder(plan.topology.name)
    with progress_bar() as progress:
        result = runner.run(
            plan,
            fail=fail,
            fail_links=options.link_ends(fail_link),
            fail_nodes=fail_node or (),
            scheme=scheme,
            repeat=repeat,
            streams=streams,
            interval_ms=interval,
            hold_ms=hold,
            flow_cache=flow_cache,
            seed=seed,
            out=out,
            pcap=pcap,
            progress=progress,
        )
    if as_json:
        print_json(result)
    else:
        from ..report.tables import print_run_table  # other commands do without Rich's tables

        print_run_table(result)
        say(*_conclusions(result), f"Saved in {out}")
    warn(result["warnings"], "warning")
    if not result["summary"]["passed"]:
        raise Exit(1)


def _new_folder(name: str) -> Path:
    stem = re.sub(r"\W+", "-", name.removesuffix(".csv").rpartition("/")[2].lower())[:60]
    first = f"results/{stem}-{time.strftime('%Y%m%d-%H%M%S')}"
    candidates = (Path(f"{first}-{n}" if n > 1 else first) for n in itertools.count(1))
    return next(folder for folder in candidates if not folder.exists())


def _conclusions(result: dict[str, Any]) -> list[str]:
    summary = result["summary"]
    outage, overhead = summary["outage_ms"], summary["overhead_per_hop_ms"]["median"]
    lost = summary["flows"] - summary["repaired"] - summary["cut_off"]
    lines = [
        "Stretch and delay are those of the repair phase. Delay and outage are medians.",
        f"{summary['flows']} flows were touched: {summary['repaired']} repaired, "
        f"{summary['cut_off']} cut off, {lost} not repaired.",
    ]
    if outage["count"]:
        lines.append(
            f"Outage over {outage['count']} streams: median {outage['median']:g} ms, worst "
            f"{outage['max']:g} ms. Less the traffic in flight on the cut link: "
            f"{summary['reaction_ms']['median']:.1f} ms."
        )
    if overhead is not None:
        lines.append(f"The measured delays include {overhead:.2f} ms of testbed overhead per hop.")
    if summary["passed"]:
        return [*lines, f"All {summary['paths']} paths are as predicted."]
    return [
        *lines,
        f"FAILED: of {summary['paths']} paths, {summary['path_mismatches']} differ from the "
        f"prediction and {summary['paths_unmeasured']} could not be measured.",
    ]
