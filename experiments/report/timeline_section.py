"""This module sums up a timeline for the report. Older results have no times to heal."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Final, Literal, NamedTuple

from swaplab.controller.planning.plan import ElementName

from ..analysis.results import EventEffect, PathChange, TimelinePair, TimelineResult
from .overview import Table, number, table_of
from .probe_charts import describe_event

_PROBE_COUNTS: Final = "sent", "lost", "duplicates", "reordered", "looped"


class Totals(NamedTuple):
    """These are a timeline's figures over all pairs. A count is None if one pair's is unknown."""

    events: int
    pairs: int
    outage_ms: float | None
    cut_off: int
    untimed: int
    """This counts the events that left a pair connected, and whose outage is not known."""
    heal_ms: float | None
    untimed_heals: int
    updates: int
    rules_changed: int
    sent: int | None
    lost: int | None
    duplicates: int | None
    reordered: int | None
    looped: int | None


def is_untimed(effect: EventEffect) -> bool:
    """Return whether the pair stayed connected, and yet no event accounts for its outage."""
    counted_earlier = effect.get("within_outage_of") is not None and not effect["lost"]
    return effect["outage_ms"] is None and not effect["cut_off"] and not counted_earlier


def longest(effects: Iterable[EventEffect], name: Literal["outage_ms", "heal_ms"]) -> float | None:
    """Return the longest outage or time to heal, or None if none was timed."""
    return max((ms for effect in effects if (ms := effect.get(name)) is not None), default=None)


def untimed_heals(effects: Iterable[EventEffect]) -> int:
    """Count the times that a pair was reconnected and its time to heal could not be measured."""
    return sum(effect.get("heal_reason") is not None for effect in effects)


def _sum_if_known(counts: list[int | None]) -> int | None:
    """Return the sum, or None if a count is unknown or there is none."""
    return None if None in counts or not counts else sum(filter(None, counts))


def totals(timeline: TimelineResult) -> Totals:
    """Return the longest times and the counts of a timeline."""
    events, flows, updates = timeline["events"], timeline["flows"], timeline["updates"]
    effects = [effect for flow in flows for effect in flow["events"]]
    # Older results charge the end of a partition to the restoration, which is no outage of its own.
    harmful = [
        effect
        for flow in flows
        for event, effect in zip(events, flow["events"], strict=True)
        if event["action"] == "fail" or (effect["lost"] and "heal_ms" in effect)
    ]

    states = ([False, *(effect["cut_off"] for effect in flow["events"])] for flow in flows)

    return Totals(
        len(events),
        len(flows),
        longest(effects, "outage_ms"),
        sum(now and not earlier for cut_off in states for earlier, now in pairwise(cut_off)),
        sum(map(is_untimed, harmful)),
        longest(effects, "heal_ms"),
        untimed_heals(effects),
        len(updates),
        sum(update["rules_changed"] for update in updates),
        *(_sum_if_known([flow[name] for flow in flows]) for name in _PROBE_COUNTS),
    )


def timeline_table(timelines: dict[str, TimelineResult]) -> Table:
    """Return a table that compares timelines, given by the names of their runs."""

    def cells(run: str, timeline: TimelineResult) -> dict[tuple[str, str], str]:
        total = totals(timeline)
        return {
            ("", "Run"): run,
            ("Outages", "longest (ms)"): number(total.outage_ms, 1),
            ("Outages", "not timed"): str(total.untimed),
            ("Outages", "cut off"): str(total.cut_off),
            ("Outages", "longest to heal (ms)"): number(total.heal_ms, 1),
            **{("Probes", name): number(getattr(total, name), 0) for name in _PROBE_COUNTS},
            ("Controller", "updates"): str(total.updates),
            ("Controller", "rules changed"): number(total.rules_changed, 0),
        }

    return table_of(list(map(cells, timelines, timelines.values())))


def describe_timeline(timeline: TimelineResult) -> dict[str, object]:
    """Return what the page's map shows of a timeline.

    The start and each event are `moments` there, and each pair has an entry for each of them.
    """
    failed: list[ElementName] = []
    moments = [{"at_ms": 0, "text": "start", "failed": []}]
    for event in timeline["events"]:
        failed = [name for name in failed if name not in event["elements"]]
        failed += event["elements"] if event["action"] == "fail" else []
        moments.append({"at_ms": event["at_ms"], "text": describe_event(event), "failed": failed})
    times_ms = [0, *(event["at_ms"] for event in timeline["events"])]
    flows = [
        {
            "source": flow["source"],
            "target": flow["target"],
            "effects": [None, *flow["events"]],
            "paths": list(_paths_by_moment(flow, times_ms)),
        }
        for flow in timeline["flows"]
    ]
    return {"moments": moments, "flows": flows}


def _paths_by_moment(flow: TimelinePair, times_ms: list[float]) -> Iterator[list[PathChange]]:
    """Yield the paths that a pair took from each of these times until the next.

    Paths are dated by when probes left, so the last before an event may already be its doing.
    """
    flight_ms = max(filter(None, flow["delays_ms"]), default=0)
    ends_ms = [entry["from_ms"] for entry in flow["paths"][1:]] + [math.inf]
    for start, end in pairwise([*times_ms, math.inf]):
        last = max(start + 1, end - flight_ms)
        spans = zip(flow["paths"], ends_ms, strict=False)
        yield [entry for entry, until in spans if until > start and entry["from_ms"] < last]
