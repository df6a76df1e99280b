"""What a report says of a timeline."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from ..results.document import Json
from .effects import is_untimed, longest, untimed_heals
from .named_runs import Run
from .overview import Table, number, table_of
from .probe_charts import describe_event


class Totals(NamedTuple):
    """Over all pairs. A count of probes is None if one pair's is unknown."""

    events: int
    pairs: int
    outage_ms: float | None
    cut_off: int
    untimed: int
    """These events left a pair connected, may have cost it probes, and gave no outage figure."""
    heal_ms: float | None
    untimed_heals: int
    updates: int
    rules_changed: int
    sent: int | None
    lost: int | None
    duplicates: int | None
    reordered: int | None
    looped: int | None


def totals(run: Run) -> Totals:
    events, flows, updates = (run.timeline[key] for key in ("events", "flows", "updates"))
    effects = [effect for flow in flows for effect in flow["events"]]
    # Older results charge the end of a partition to the restoration, which is no outage of its own.
    harmful = [
        effect
        for flow in flows
        for event, effect in zip(events, flow["events"], strict=True)
        if event["action"] == "fail" or (effect["lost"] and "heal_ms" in effect)
    ]

    def probes(name: str) -> int | None:
        counts = [flow[name] for flow in flows]
        return None if None in counts or not counts else sum(counts)

    return Totals(
        len(events),
        len(flows),
        longest(effects, "outage_ms"),
        sum(
            now["cut_off"] and not earlier["cut_off"]
            for flow in flows
            for earlier, now in pairwise([{"cut_off": False}, *flow["events"]])
        ),
        sum(map(is_untimed, harmful)),
        longest(effects, "heal_ms"),
        untimed_heals(effects),
        len(updates),
        sum(update["rules_changed"] for update in updates),
        *map(probes, ("sent", "lost", "duplicates", "reordered", "looped")),
    )


def timeline_table(runs: list[Run]) -> Table:
    def cells(run: Run) -> dict[tuple[str, str], str]:
        total = totals(run)
        counts = "sent", "lost", "duplicates", "reordered", "looped"
        return {
            ("", "Run"): run.name,
            ("Outages", "longest (ms)"): number(total.outage_ms, 1),
            ("Outages", "not timed"): str(total.untimed),
            ("Outages", "cut off"): str(total.cut_off),
            ("Outages", "longest to heal (ms)"): number(total.heal_ms, 1),
            **{("Probes", name): number(getattr(total, name), 0) for name in counts},
            ("Controller", "updates"): str(total.updates),
            ("Controller", "rules changed"): number(total.rules_changed, 0),
        }

    return table_of(list(map(cells, runs)))


def describe_timeline(run: Run) -> Json:
    """The start and each event are moments. Each pair has an entry for each moment."""
    moments: list[Json] = [{"at_ms": 0, "text": "start", "failed": []}]
    for event in run.timeline["events"]:
        failed = [name for name in moments[-1]["failed"] if name not in event["elements"]]
        failed += event["elements"] if event["action"] == "fail" else []
        moments.append({"at_ms": event["at_ms"], "text": describe_event(event), "failed": failed})
    flows = [
        {
            "source": flow["source"],
            "target": flow["target"],
            "effects": [None, *flow["events"]],
            "paths": list(_paths_by_moment(flow, [moment["at_ms"] for moment in moments])),
        }
        for flow in run.timeline["flows"]
    ]
    return {"moments": moments, "flows": flows}


def _paths_by_moment(flow: Json, times_ms: list[float]) -> Iterator[list[Json]]:
    """Paths are dated by when probes left, so the last before an event may already be its doing."""
    flight_ms = max(filter(None, flow["delays_ms"]), default=0)
    ends_ms = [entry["from_ms"] for entry in flow["paths"][1:]] + [math.inf]
    for start, end in pairwise([*times_ms, math.inf]):
        last = max(start + 1, end - flight_ms)
        spans = zip(flow["paths"], ends_ms, strict=False)
        yield [entry for entry, until in spans if until > start and entry["from_ms"] < last]
