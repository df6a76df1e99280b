"""Totals over a run, and what its reader should be warned of."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .phases import overhead_per_hop_ms
from .results import FailureResult, FlowResult

_OVERLOADED_CPU = 0.9
_USUAL_OVERHEAD_MS = 0.3


def spread(values: Iterable[float | None]) -> dict[str, Any]:
    """Statistics of the values that are known."""
    known = [value for value in values if value is not None]
    points = {"median": 50, "p95": 95, "max": 100}
    return {"count": len(known)} | {
        name: round(float(np.percentile(known, at)), 4) if known else None
        for name, at in points.items()
    }


def summarise(failures: list[FailureResult]) -> dict[str, Any]:
    flows = [flow for failure in failures for flow in failure.flows]
    phases = [phase for flow in flows for phase in flow.phases.values()]
    repairs = [flow.phases["repair"] for flow in flows]
    timed = [(flow.outage_ms, flow.in_flight_ms) for flow in flows if flow.outage_ms is not None]
    mismatches = sum(failure.mismatches for failure in failures)
    unmeasured = sum(phase.matches is None for phase in phases)
    return {
        "passed": not mismatches and not unmeasured,
        "failures": len(failures),
        "flows": len(flows),
        "repaired": sum(phase.path is not None for phase in repairs),
        "cut_off": sum(flow.cut_off for flow in flows),
        "paths": len(phases),
        "path_mismatches": mismatches,
        "paths_unmeasured": unmeasured,
        "stretch": spread(phase.stretch for phase in repairs),
        "predicted_stretch": spread(phase.predicted_stretch for phase in repairs),
        "delay_ms": spread(phase.delay_ms for phase in repairs),
        "predicted_delay_ms": spread(phase.predicted_delay_ms for phase in repairs),
        "overhead_per_hop_ms": spread(map(overhead_per_hop_ms, phases)),
        "outage_ms": spread(outage for outage, _ in timed),
        "in_flight_ms": spread(in_flight for _, in_flight in timed),
        "reaction_ms": spread(outage - in_flight for outage, in_flight in timed),
    }


def quality_warnings(failures: list[FailureResult], overhead_ms: float | None) -> list[str]:
    def trials(test: Callable[[FailureResult], object]) -> int:
        return sum(bool(test(failure)) for failure in failures)

    def flows(test: Callable[[FlowResult], object]) -> int:
        return sum(bool(test(flow)) for failure in failures for flow in failure.flows)

    counts = {
        "trial(s) stayed spoiled through every attempt, so their values are doubtful or null; "
        "see quality.fault": trials(lambda f: f.quality.fault),
        f"trial(s) ran with the CPU over {_OVERLOADED_CPU:.0%} busy, which inflates delay and "
        "outage; stop other work or lower --streams": trials(
            lambda f: (f.quality.cpu_busy or 0) > _OVERLOADED_CPU
        ),
        "trial(s) ran after the controller had died": trials(
            lambda f: not f.quality.controller_alive
        ),
        "flow(s) lost some trace probes on a working path": flows(
            lambda f: any(0 < phase.received < phase.sent for phase in f.phases.values())
        ),
        "stream(s) were repaired too late to be timed and are missing from the outage figures; "
        "raise --hold": flows(
            lambda f: f.streams and not f.streams["failure"].recovered and f.phases["repair"].path
        ),
    }
    warnings = [f"{count} {what}" for what, count in counts.items() if count]
    if overhead_ms is not None and not 0 <= overhead_ms <= _USUAL_OVERHEAD_MS:
        warnings.append(
            f"the testbed adds {overhead_ms:g} ms to each hop, outside the usual 0 to "
            f"{_USUAL_OVERHEAD_MS:g} ms; the measured delays include it"
        )
    return warnings
