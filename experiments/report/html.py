"""This module makes `report.html`: one page, for one run or several, that works offline."""

import shlex
from dataclasses import asdict
from importlib.resources import files
from typing import Final

from ..analysis.results import PairResult, TopologyEntry, TrialResult
from ..drawing.network_map import draw_network
from ..drawing.page import build_page, pack
from .charts import summary_charts
from .headlines import headline_tiles
from .load_section import load_charts, load_table, loaded, scaling_sentences
from .named_runs import FailedElement, Run, comparison_warnings, outcome_of
from .overview import GroupedTable, summary_table
from .probe_charts import stream_chart, timeline_charts
from .timeline_section import describe_timeline, timeline_table

_PREDICTED_FIELDS = "predicted_links", "predicted_way"
_PHASE_FIELDS: Final = (
    *("links", "matches", "reason"),
    *("delay_ms", "predicted_delay_ms", "stretch", "predicted_stretch"),
)


def report_page(runs: list[Run]) -> bytes:
    """Return the page, with its data and scripts inside it."""
    topologies: list[TopologyEntry] = []
    for run in runs:
        if run.result["topology"] not in topologies:
            topologies.append(run.result["topology"])
    compared, tables = len(runs) > 1, report_tables(runs)
    data = {
        "title": ", ".join(dict.fromkeys(topology["name"] for topology in topologies)),
        "tiles": [] if compared else headline_tiles(runs[0]),
        "tables": tables if compared else tables | {"summary": None, "played": None},
        "scaling": scaling_sentences(loaded(runs)),
        "warnings": comparison_warnings(runs),
        "charts": list(map(asdict, [*load_charts(runs), *summary_charts(runs)])),
        "drawings": list(map(draw_network, topologies)),
        "runs": [
            describe_run(run) | {"drawing": topologies.index(run.result["topology"])}
            for run in runs
        ],
    }
    return build_page(files(__package__) / "web", "report", data, "explorer").encode()


def report_tables(runs: list[Run]) -> dict[str, GroupedTable | None]:
    """Return the tables of the trials, the timelines and the traffic, where the runs have such."""
    tried = [run for run in runs if run.failures]
    played = {run.name: run.result["timeline"] for run in runs if run.result["timeline"]}
    return {
        "summary": summary_table(tried) if tried else None,
        "played": timeline_table(played) if played else None,
        "traffic": load_table(loaded(runs)) if loaded(runs) else None,
    }


def describe_run(run: Run) -> dict[str, object]:
    """Return what the page's scripts show of one run."""
    result = run.result
    worst = max(run.failures, key=lambda failed: max(map(_severity, failed.trials)), default=None)
    return {
        "name": run.name,
        "warnings": result["warnings"],
        "command": result["command"] and shlex.join(result["command"]),
        "settings": result["settings"],
        "facts": {
            **{key: result[key] for key in ("started", "datapath", "link_delay")},
            **result["machine"],
            "real_time_priority": result["calibration"]["real_time_priority"],
            **{f"rules: {kind}": count for kind, count in result["rules"].items()},
            **{f"scheme: {key}": value for key, value in result.get("scheme", {}).items()},
        },
        "versions": result["versions"],
        "worst": worst and worst.name,
        "trees": run.trees,
        "uses_swaps": run.uses_swaps,
        "switch_of": [
            (host["name"], host["switch"]) for host in result["topology"].get("hosts", ())
        ],
        "failures": [_failure(failed) for failed in run.failures],
        "timeline": result["timeline"] and describe_timeline(result["timeline"]),
        "charts": list(map(asdict, timeline_charts(run))),
    }


def _failure(failed: FailedElement) -> dict[str, object]:
    """Describe the worst trial of a link or node, so that the page does not grow with repeats."""
    trial = max(failed.trials, key=_severity)
    return {
        "name": failed.name,
        "elements": trial.get("members", [trial["element"]]),
        "verdict": failed.verdict,
        "repeat": trial["repeat"],
        "repeats": len(failed.trials),
        "fault": trial["quality"]["fault"],
        "updates": trial["updates"],
        "values": trial["values"],
        "control": trial.get("control"),
        "finding": trial.get("verdict"),
        "exceptions": trial.get("exceptions", []),
        # Packed apart, so that the page unpacks only the failure that is chosen.
        "flows": pack([_flow(flow) for flow in trial["flows"]]),
    }


def _severity(trial: TrialResult) -> tuple[float, ...]:
    flows = trial["flows"]
    return (
        trial.get("verdict") in ("crash", "storm"),
        sum(phase["matches"] is False for flow in flows for phase in flow["phases"].values()),
        sum(value["matches"] is False for value in trial["values"]),
        sum(outcome_of(flow) == "lost" for flow in flows),
        max((flow["outage_ms"] or 0 for flow in flows), default=0),
        len(flows),
    )


def _flow(flow: PairResult) -> dict[str, object]:
    return {
        **{key: flow[key] for key in ("source", "target", "outage_ms")},
        "fate": outcome_of(flow),
        "phases": {
            name: {key: phase[key] for key in _PHASE_FIELDS}
            | ({} if phase["matches"] else {key: phase.get(key) for key in _PREDICTED_FIELDS})
            | ({key: phase.get(key) for key in ("way", "looped")} if "way" in phase else {})
            | ({"ends_at": phase["ends_at"]} if "ends_at" in phase else {})
            for name, phase in flow["phases"].items()
        },
        "streams": {event: asdict(stream_chart(flow, event)) for event in flow["streams"]},
    }
