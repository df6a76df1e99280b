"""This module sums up a run's trials, and finds what its reader should be warned of."""

from collections import defaultdict
from collections.abc import Callable, ItemsView, Iterable
from typing import TypeVar

from swaplab.controller.schemes.verdict import share_of

from .outage import failure_streams
from .outage_distribution import Outages
from .phases import is_measured, overhead_per_hop_ms
from .quality import OVERLOADED_CPU
from .results import (
    EventTotals,
    PairResult,
    StreamResult,
    Summary,
    TimelineResult,
    TrialEvent,
    TrialResult,
    UpdateStatistics,
)
from .statistics import percentiles
from .timeline_pairs import touched_by_event

_TARGET_MS = 50
_USUAL_OVERHEAD_MS = 0.3
_Entry = TypeVar("_Entry")


def summarise(failures: list[TrialResult]) -> Summary:
    """Return the verdict, the totals and the statistics of these trials."""
    outages = Outages.of_trials(failures)
    flows = [flow for failure in failures for flow in failure["flows"]]
    phases = [phase for flow in flows for phase in flow["phases"].values()]
    repairs = [flow["phases"]["repair"] for flow in flows]
    swapped = [flow["phases"]["swapped"] for flow in flows if "swapped" in flow["phases"]]
    values = [value for failure in failures for value in failure["values"]]
    mismatches = sum(phase["matches"] is False for phase in phases)
    wrong_values = sum(value["matches"] is False for value in values)
    unmeasured = sum(not is_measured(phase) for phase in phases)
    connected = [f["phases"]["repair"] for f in flows if not f["cut_off"]]
    arrived = [phase["path"] is not None for phase in connected if is_measured(phase)]
    alarms = [n for trial in failures if (n := trial["quality"]["false_alarms"]) is not None]
    has_crashed = any("crash" in failure for failure in failures)
    return {
        "passed": not mismatches and not unmeasured and not wrong_values and not has_crashed,
        "failures": len(failures),
        "flows": len(flows),
        "repaired": sum(phase["path"] is not None for phase in repairs),
        "cut_off": sum(flow["cut_off"] for flow in flows),
        "coverage": share_of(sum(arrived), len(arrived), 4),
        "within_50_ms": outages.share_within(_TARGET_MS),
        "paths": len(phases),
        "path_mismatches": mismatches,
        "paths_unmeasured": unmeasured,
        "values": len(values),
        "value_mismatches": wrong_values,
        "false_alarms": sum(alarms) if alarms else None,
        "stretch": percentiles(phase["stretch"] for phase in repairs),
        "predicted_stretch": percentiles(phase["predicted_stretch"] for phase in repairs),
        "swapped_stretch": percentiles(phase["stretch"] for phase in swapped),
        "delay_ms": percentiles(phase["delay_ms"] for phase in repairs),
        "predicted_delay_ms": percentiles(phase["predicted_delay_ms"] for phase in repairs),
        "overhead_per_hop_ms": percentiles(
            overhead_per_hop_ms(phase) for phase in phases if not phase.get("reused")
        ),
        "outage_ms": outages.to_dict(),
        "in_flight_ms": outages.in_flight().percentiles(),
        "reaction_ms": outages.less_in_flight().to_dict(),
        "heard_ms": percentiles(failure["heard_ms"] for failure in failures),
        "events": _events(flows),
        "updates": _updates(failures),
    }


def summarise_timeline(timeline: TimelineResult) -> Summary:
    """Return the totals and the outages of a timeline, where a failure is an event that fails."""
    outages = Outages.of_timeline(timeline)
    touched = [effect for effects in touched_by_event(timeline) for effect in effects]
    return summarise([]) | {
        "failures": sum(event["action"] == "fail" for event in timeline["events"]),
        "flows": len(touched),
        "repaired": sum(effect["outage_ms"] is not None for effect in touched),
        "cut_off": sum(effect["cut_off"] for effect in touched),
        "within_50_ms": outages.share_within(_TARGET_MS),
        "false_alarms": timeline["quality"]["false_alarms"],
        "outage_ms": outages.to_dict(),
    }


def _events(flows: list[PairResult]) -> dict[TrialEvent, EventTotals]:
    def totals(streams: list[StreamResult]) -> EventTotals:
        looped = [stream["looped"] for stream in streams if stream["looped"] is not None]
        return {
            "sent": sum(stream["sent"] for stream in streams),
            "lost": sum(stream["lost"] for stream in streams),
            "duplicates": sum(stream["duplicates"] for stream in streams),
            "reordered": sum(stream["reordered"] for stream in streams),
            "looped": sum(looped) if looped else None,
        }

    return {event: totals(streams) for event, streams in _by_event(f["streams"] for f in flows)}


def _updates(failures: list[TrialResult]) -> dict[TrialEvent, UpdateStatistics]:
    return {
        event: {
            "rerouted_ms": percentiles(update["rerouted_ms"] for update in updates),
            "finished_ms": percentiles(update["finished_ms"] for update in updates),
            "routes_changed": percentiles(update["routes_changed"] for update in updates),
            "rules_changed": percentiles(update["rules_changed"] for update in updates),
            "turning_rules": percentiles(update.get("turning_rules") for update in updates),
            "protection_rules": percentiles(update.get("protection_rules") for update in updates),
            "protected_ms": percentiles(update.get("protected_ms") for update in updates),
        }
        for event, updates in _by_event(failure["updates"] for failure in failures)
    }


def _by_event(tables: Iterable[dict[TrialEvent, _Entry]]) -> ItemsView[TrialEvent, list[_Entry]]:
    entries = defaultdict(list)
    for table in tables:
        for event, entry in table.items():
            entries[event].append(entry)
    return entries.items()


def quality_warnings(
    failures: list[TrialResult], overhead_ms: float | None, interval_ms: float
) -> list[str]:
    """Return a warning for each way in which the testbed may have distorted the figures.

    `overhead_ms` is the median overhead per hop, and `interval_ms` the interval that was asked for.
    """

    def trials(test: Callable[[TrialResult], object]) -> int:
        return sum(bool(test(failure)) for failure in failures)

    def flows(test: Callable[[PairResult], object]) -> int:
        return sum(bool(test(flow)) for failure in failures for flow in failure["flows"])

    counts = {
        "trial(s) stayed spoiled through every attempt, so their values are doubtful or null; "
        "see quality.fault": trials(lambda f: f["quality"]["fault"]),
        f"trial(s) ran with the CPU over {OVERLOADED_CPU:.0%} busy, which inflates delay and "
        "outage; stop other work or raise --interval": trials(
            lambda f: (f["quality"]["cpu_busy"] or 0) > OVERLOADED_CPU
        ),
        "trial(s) ran after the controller had died": trials(
            lambda f: not f["quality"]["controller_alive"] and "crash" not in f
        ),
        "trial(s) had false alarms of BFD; see quality.false_alarms": trials(
            lambda f: f["quality"]["false_alarms"]
        ),
        "flow(s) lost or looped probes while the controller changed routes that worked": flows(
            lambda f: (
                f["phases"]["repair"]["path"]
                and any(
                    s["lost"] or s["looped"]
                    for e, s in f["streams"].items()
                    if e in ("activation", "reversion")
                )
            )
        ),
        "stream(s) were slowed to what this machine carries on their path, so their outages are "
        "coarser than --interval; see their interval_ms": flows(
            lambda f: f["streams"] and _resolution_ms(f) > interval_ms
        ),
        "flow(s) lost some trace probes on a working path": flows(
            lambda f: any(0 < phase["received"] < phase["sent"] for phase in f["phases"].values())
        ),
        "stream(s) were repaired only after they had ended, and count as never back; "
        f"raise {'--settle' if trials(lambda f: 'verdict' in f) else '--hold'}": flows(
            lambda f: (
                not all(stream["recovered"] for stream in failure_streams(f))
                and f["phases"]["repair"]["path"]
            )
        ),
    }
    warnings = [f"{count} {what}" for what, count in counts.items() if count]
    if overhead_ms is not None and not 0 <= overhead_ms <= _USUAL_OVERHEAD_MS:
        warnings.append(
            f"the testbed adds {overhead_ms:g} ms to each hop, outside the usual 0 to "
            f"{_USUAL_OVERHEAD_MS:g} ms; the measured delays include it"
        )
    return warnings


def _resolution_ms(flow: PairResult) -> float:
    streams = failure_streams(flow)
    return round(streams[0]["interval_ms"] / len(streams), 6)
