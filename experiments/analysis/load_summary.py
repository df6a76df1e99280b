"""This module sums up the background traffic of a run's trials, and finds what to warn of."""

import statistics
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from .load_results import DemandsEntry, LoadSummary, Losses, PhaseLoad, Scaling
from .results import Phase, TrialResult

LOAD_TOLERANCE = 0.05
_FEW_PACKETS = 100
_Average = Literal["loss", "predicted_loss", "delay_ms", "predicted_delay_ms"]


def phases_of(trials: Iterable[TrialResult]) -> dict[Phase, list[PhaseLoad]]:
    """Return the measurements of each phase. One that was reused is there only once."""
    found: dict[Phase, list[PhaseLoad]] = {}
    for trial in trials:
        for name, phase in trial.get("traffic", {}).items():
            if not phase["reused"]:
                found.setdefault(name, []).append(phase)
    return found


class LostShare(NamedTuple):
    """The share of all demands that did not arrive."""

    measured: float | None
    predicted: float


def lost_share(phases: list[PhaseLoad], total_mbit_per_s: float) -> LostShare:
    """Return the mean over these measurements. Demands that were withheld count as lost.

    The `loss` of a phase is that of the packets sent, and so lacks all that is cut off or loops.
    """

    def of_all(phase: PhaseLoad, loss: float | None) -> float:
        withheld = min(1, phase["withheld_mbit_per_s"] / (total_mbit_per_s or 1))
        return withheld + (1 - withheld) * (loss or 0)

    # With nothing to send, there is no predicted loss, and none to measure.
    known = [p for p in phases if p["loss"] is not None or p["predicted_loss"] is None]
    return LostShare(
        round(statistics.fmean(of_all(p, p["loss"]) for p in known), 6) if known else None,
        round(statistics.fmean(of_all(p, p["predicted_loss"]) for p in known or phases), 6),
    )


def summarise_traffic(trials: list[TrialResult], demands: DemandsEntry) -> dict[Phase, LoadSummary]:
    """Return a result's `summary.traffic`."""
    summaries = {}
    for name, phases in phases_of(trials).items():
        measured, predicted = lost_share(phases, demands["total_mbit_per_s"])
        summaries[name] = summarise_load(phases)
        summaries[name]["lost_share"], summaries[name]["predicted_lost_share"] = measured, predicted
    return summaries


def summarise_load(phases: list[PhaseLoad]) -> LoadSummary:
    """Return the highest peak, and the loss and delay of all packets, over these measurements."""
    links = [link for phase in phases for link in phase["links"]]
    counted = [losses for phase in phases if (losses := phase["losses"])]

    def mean(name: _Average, packets: Literal["sent", "received"], digits: int) -> float | None:
        weighted = ((phase[name], phase[packets]) for phase in phases)
        known = [(value, weight) for value, weight in weighted if value is not None and weight]
        total = sum(weight for _, weight in known)
        return round(sum(v * w for v, w in known) / total, digits) if known else None

    def highest(values: Iterable[tuple[float | None, float]]) -> float | None:
        return max((round(v / whole, 6) for v, whole in values if v is not None), default=None)

    return LoadSummary(
        peak_utilisation=highest(
            (k["offered_mbit_per_s"], k["capacity_mbit_per_s"]) for k in links
        ),
        predicted_peak_utilisation=highest(
            (k["predicted_offered_mbit_per_s"], k["capacity_mbit_per_s"]) for k in links
        ),
        load_error=highest((phase["load_error"], 1) for phase in phases),
        loss=mean("loss", "sent", 6),
        predicted_loss=mean("predicted_loss", "sent", 6),
        delay_ms=mean("delay_ms", "received", 3),
        predicted_delay_ms=mean("predicted_delay_ms", "received", 3),
        losses=Losses(
            queue=sum(own["queue"] for own in counted),
            outage=sum(own["outage"] for own in counted),
            testbed=sum(own["testbed"] for own in counted),
        )
        if counted
        else None,
    )


def load_warnings(trials: list[TrialResult], scaling: Scaling) -> Iterator[str]:
    """Yield a warning for each way in which the measured traffic is in doubt."""
    phases = [phase for own in phases_of(trials).values() for phase in own]
    counts = {
        "phase(s) of background traffic stayed spoiled through every attempt; see their fault": sum(
            bool(phase["fault"]) for phase in phases
        ),
        "background packet(s) were dropped by the testbed itself; see losses": sum(
            phase["losses"]["testbed"] for phase in phases if phase["losses"]
        ),
        f"phase(s) have a link whose load is over {LOAD_TOLERANCE:.0%} of its capacity from the "
        "prediction; see load_error": sum((p["load_error"] or 0) > LOAD_TOLERANCE for p in phases),
    }
    yield from (f"{count} {what}" for what, count in counts.items() if count)
    if scaling["fewest_packets"] < _FEW_PACKETS:
        yield (
            f"the slowest link in use carries only {scaling['fewest_packets']:.0f} packets in a "
            "window, so its figures are coarse; raise --window"
        )
    if scaling["busy_share"] > 1:
        yield (
            f"the background traffic needs {scaling['busy_share']:.0%} of what this machine was "
            "measured to carry; raise --scale"
        )
