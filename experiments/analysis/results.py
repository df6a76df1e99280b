"""The entries of `result.json`. `docs/results.md` defines each field."""

from dataclasses import dataclass, field
from typing import Any

LinkName = list[str | int]


@dataclass(frozen=True, kw_only=True)
class PhaseResult:
    path: list[str] | None
    predicted_path: list[str] | None
    links: list[LinkName] | None
    predicted_links: list[LinkName] | None
    matches: bool | None
    delay_ms: float | None
    predicted_delay_ms: float | None
    stretch: float | None
    predicted_stretch: float | None
    stretch_intact: float | None
    sent: int
    received: int
    looped: int
    reason: str | None


@dataclass(frozen=True, kw_only=True)
class StreamResult:
    interval_ms: float
    sent: int
    lost: int
    duplicates: int
    reordered: int
    looped: int | None
    received_after_event: int
    recovered: bool
    longest_gap_ms: float | None
    pacing_error_ms: float
    first_sent_ms: float | None
    delays_ms: list[float | None]


@dataclass(frozen=True, kw_only=True)
class FlowResult:
    source: str
    target: str
    cut_off: bool
    outage_ms: float | None
    outage_reason: str | None
    in_flight_ms: float
    phases: dict[str, PhaseResult]
    streams: dict[str, StreamResult]


@dataclass(frozen=True, kw_only=True)
class Quality:
    capture_drops: int
    late_probes: int
    relay_drops: int
    cpu_busy: float | None
    cpu_stolen: float | None
    clock_step_ms: float
    controller_alive: bool
    false_alarms: int | None
    fault: str | None
    discarded_attempts: list[str] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class UpdateResult:
    failed: list[str | LinkName]
    started_ns: int
    rerouted_ms: float
    finished_ms: float
    routes_changed: int
    rounds: int
    rules_changed: int


@dataclass(frozen=True, kw_only=True)
class ValueResult:
    root: str | None
    value: float | None
    planned_value: float
    matches: bool | None


@dataclass(frozen=True, kw_only=True)
class FailureResult:
    kind: str
    element: str | LinkName
    repeat: int
    failed_at_ns: int
    restored_at_ns: int
    carrier_ms: float | None
    heard_ms: float | None
    updates: dict[str, UpdateResult]
    values: list[ValueResult]
    flows: list[FlowResult]
    quality: Quality

    @property
    def mismatches(self) -> int:
        return sum(phase.matches is False for flow in self.flows for phase in flow.phases.values())

    @property
    def saw_wrong_path(self) -> bool:
        phases = (phase for flow in self.flows for phase in flow.phases.values())
        return any(phase.matches is False and phase.received for phase in phases)


def plain(value: Any) -> Any:
    """As lists and dictionaries. `asdict` copies every leaf, which takes ten times as long."""
    if isinstance(value, list):
        return [*map(plain, value)] if value and hasattr(value[0], "__dict__") else value
    if hasattr(value, "__dict__"):
        value = vars(value)
    if isinstance(value, dict):
        return {key: plain(entry) for key, entry in value.items()}
    return value


def to_microsecond(ms: float) -> float:
    return round(ms, 3)
