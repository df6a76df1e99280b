"""A timeline summed up for the report. Older results have no times to heal."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Final

from swaplab.controller.planning.plan import ElementName

from ..analysis.results import EventEffect, PathChange, TimelinePair, TimelineResult
from ..analysis.timeline_pairs import heal_of, outage_of, touched_by_event
from .overview import GroupedTable, number, table_of
from .probe_charts import describe_event

_PROBE_COUNTS: Final = "sent", "lost", "duplicates", "reordered", "looped"


def is_untimed(effect: EventEffect) -> bool:
    """Return whether the pair stayed connected, and yet no event accounts for its outage."""
    counted_earlier = effect.get("within_outage_of") is not None and not effect["lost"]
    return outage_of(effect) is None and not effect["cut_off"] and not counted_earlier


def longest(times_ms: Iterable[float | None]) -> float | None:
    """Return the longest of these outages or times to heal, or None if none is known."""
    return max((ms for ms in times_ms if ms is not None), default=None)


def untimed_heals(effects: Iterable[EventEffect]) -> int:
    """Count the times that a pair was reconnected and its time to heal could not be measured."""
    return sum(bool(effect.get("heal_reason")) and heal_of(effect) is None for effect in effects)


def sum_if_known(counts: list[int | None]) -> int | None:
    """Return the sum, or None if a count is unknown or there is none."""
    return None if None in counts or not counts else sum(filter(None, counts))


class Totals:
    """A timeline's figures over all pairs. A count of `probes` is None if one pair's is unknown."""

    def __init__(self, timeline: TimelineResult) -> None:
        flows, updates = timeline["flows"], timeline["updates"]
        effects = [effect for flow in flows for effect in flow["events"]]
        worst = max(effects, key=lambda effect: outage_of(effect) or 0, default=None)
        states = ([False, *(effect["cut_off"] for effect in flow["events"])] for flow in flows)
        self.outage_ms = longest(map(outage_of, effects))
        self.outage_error_ms = worst.get("outage_error_ms") if worst else None
        self.cut_off = sum(now and not earlier for own in states for earlier, now in pairwise(own))
        self.untimed = sum(is_untimed(one) for own in touched_by_event(timeline) for one in own)
        self.heal_ms = longest(map(heal_of, effects))
        self.untimed_heals = untimed_heals(effects)
        self.updates: int | None = len(updates)
        self.rules_changed = sum(update["rules_changed"] for update in updates)
        if "exceptions" in timeline:  # a user's own controller, of which only the messages tell
            counts = [
                event["control"]["messages"] for event in timeline["events"] if "control" in event
            ]
            self.updates, self.rules_changed = (
                None,
                sum(n["flow_mod"] + n["group_mod"] for n in counts),
            )
        self.probes = {name: sum_if_known([f[name] for f in flows]) for name in _PROBE_COUNTS}


def timeline_table(timelines: dict[str, TimelineResult]) -> GroupedTable:
    """Return a table that compares timelines, given by the names of their runs."""

    def cells(run: str, timeline: TimelineResult) -> dict[tuple[str, str], str]:
        total = Totals(timeline)
        return {
            ("", "Run"): run,
            ("Outages", "longest (ms)"): number(total.outage_ms, 1),
            ("Outages", "its error (ms)"): number(total.outage_error_ms, 1),
            ("Outages", "not timed"): str(total.untimed),
            ("Outages", "cut off"): str(total.cut_off),
            ("Outages", "longest to heal (ms)"): number(total.heal_ms, 1),
            **{("Probes", name): number(count, 0) for name, count in total.probes.items()},
            ("Controller", "updates"): number(total.updates, 0),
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
            "effects": [None, *map(_describe_effect, flow["events"])],
            "paths": list(_paths_by_moment(flow, times_ms)),
        }
        for flow in timeline["flows"]
    ]
    return {"moments": moments, "flows": flows}


def _describe_effect(effect: EventEffect) -> dict[str, object]:
    outage, error = number(outage_of(effect), 1), effect.get("outage_error_ms")
    outage += f" ± {error:.1f}" if error else ""
    return {
        **effect,
        "outage": "cut off" if effect["cut_off"] else outage,
        "heal": number(heal_of(effect), 1),
    }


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
