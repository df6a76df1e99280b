"""This module declares the types of `result.json`, of the journal and of `comparison.json`.

Each part is a plain dictionary, so a value equals its JSON. `docs/results.md` defines the fields.
A stored file is validated against these same types. So a field that an earlier release did not
write must be `NotRequired`.
"""

from typing import Annotated, Literal, NotRequired

from typing_extensions import TypedDict  # Pydantic takes that of `typing` only from Python 3.12

from swaplab.controller.planning.answers import SchemeEntry
from swaplab.controller.planning.limits import Count, Limits, Share
from swaplab.controller.planning.plan import (
    ElementName,
    LinkName,
    PlanChoices,
    TreeEntry,
    Unprotectable,
)

from .control_results import Control, ControllerEntry, HostEntry, LostPair, OutageParts
from .load_results import DemandsEntry, LoadSummary, PhaseLoad, Scaling

FORMAT = 2


Milliseconds = Annotated[float, Limits(ge=-1e12, le=1e12)]
Interval = Annotated[float, Limits(ge=0.001, le=1e12)]
TwoNumbers = Annotated[list[float], Limits(min_length=2, max_length=2)]
# A later release may store further phases and events.
Phase = Annotated[Literal["before", "repair", "swapped", "restored"], Limits(str)]
TrialEvent = Annotated[Literal["failure", "activation", "restoration", "reversion"], Limits(str)]


class PhaseResult(TypedDict):
    """This is what one pair's trace probes showed in one phase, beside the prediction."""

    path: list[str] | None
    predicted_path: list[str] | None
    links: list[LinkName] | None
    predicted_links: list[LinkName] | None
    matches: bool | None
    delay_ms: Milliseconds | None
    predicted_delay_ms: Milliseconds | None
    stretch: float | None
    predicted_stretch: float | None
    stretch_intact: float | None
    sent: Count
    received: Count
    looped: Count
    reason: str | None
    reused: NotRequired[bool]
    way: NotRequired[list[LinkName] | None]
    predicted_way: NotRequired[list[LinkName]]
    predicted_loop: NotRequired[bool]
    ends_at: NotRequired[str | None]


class EventTotals(TypedDict):
    """Numbers of probes: of one stream, or of all streams across one kind of event."""

    sent: Count
    lost: Count
    duplicates: Count
    reordered: Count
    looped: Count | None


class StreamResult(EventTotals):
    """This is what one pair's fast stream showed across one event."""

    interval_ms: Interval
    received_after_event: Count
    recovered: bool
    longest_gap_ms: Milliseconds | None
    pacing_error_ms: Milliseconds
    event_at_ns: NotRequired[int]
    first_sent_ms: Milliseconds | None
    delays_ms: list[Milliseconds | None]
    paces: NotRequired[list[TwoNumbers]]
    held: NotRequired[Count]
    parts: NotRequired[OutageParts]


class PairOutage(TypedDict):
    """How long a failure or an event kept a pair out, or why that is not known."""

    cut_off: bool
    outage_ms: Milliseconds | None
    outage_reason: str | None
    outage_error_ms: NotRequired[Milliseconds | None]


class PairResult(PairOutage):
    """This is one of a trial's `flows`: a pair of hosts whose path crossed the failure."""

    source: str
    target: str
    in_flight_ms: Milliseconds
    phases: dict[Phase, PhaseResult]
    streams: dict[TrialEvent, StreamResult]
    further_streams: NotRequired[list[StreamResult]]
    restoration_outage_ms: NotRequired[Milliseconds | None]


class Quality(TypedDict):
    """This tells how well the testbed worked during a trial or a timeline."""

    capture_drops: Count
    late_probes: Count
    relay_drops: Count
    cpu_busy: float | None
    cpu_stolen: float | None
    clock_step_ms: float
    controller_alive: bool
    false_alarms: Count | None
    fault: str | None
    discarded_attempts: list[str]


class UpdateResult(TypedDict):
    """This is one change of routes by the controller, with its duration and its size."""

    failed: list[ElementName]
    started_ns: int
    rerouted_ms: Milliseconds
    finished_ms: Milliseconds
    routes_changed: Count
    rounds: Count
    rules_changed: Count
    turning_rules: NotRequired[Count]
    protection_rules: NotRequired[Count]
    protected_ms: NotRequired[Milliseconds | None]


class ValueResult(TypedDict):
    """This is the objective's value for one tree, on the measured paths and as planned."""

    root: str | None
    value: float | None
    planned_value: float
    matches: bool | None


class TrialResult(TypedDict):
    """This is one of a result's `failures`, and a line of the journal."""

    kind: str
    element: ElementName
    members: NotRequired[Annotated[list[ElementName], Limits(min_length=1)]]
    repeat: Count
    failed_at_ns: int
    restored_at_ns: int
    carrier_ms: Milliseconds | None
    heard_ms: Milliseconds | None
    updates: dict[TrialEvent, UpdateResult]
    values: list[ValueResult]
    flows: list[PairResult]
    quality: Quality
    traffic: NotRequired[dict[Phase, PhaseLoad]]
    control: NotRequired[Control]
    verdict: NotRequired[str]
    exceptions: NotRequired[list[str]]
    crash: NotRequired[str]


class TimelineEvent(TypedDict):
    """This is a failure or a restoration in a timeline, at the time when it took effect."""

    at_ms: Milliseconds
    action: str
    elements: list[ElementName]
    control: NotRequired[Control]


class TimelineUpdate(UpdateResult):
    """This is a change of routes in a timeline, with the time when it began."""

    at_ms: Milliseconds


class EventEffect(PairOutage):
    """This is what one event of a timeline did to one pair's stream."""

    lost: Count | None
    within_outage_of: NotRequired[Count | None]
    heal_ms: NotRequired[Milliseconds | None]
    heal_reason: NotRequired[str | None]


class PathChange(TypedDict):
    """This is the path that a stream took from some time on. It is null while probes were lost."""

    from_ms: Milliseconds
    path: list[str] | None
    links: list[LinkName] | None


class TimelinePair(TypedDict):
    """This is one of a timeline's `flows`. Its counts are null if the measurement was spoiled."""

    source: str
    target: str
    sent: Count | None
    lost: Count | None
    duplicates: Count | None
    reordered: Count | None
    looped: Count | None
    first_sent_ms: Milliseconds | None
    delays_ms: list[Milliseconds | None]
    paths: list[PathChange]
    held_up_ms: Milliseconds | None
    events: list[EventEffect]


class TransferResult(TypedDict):
    """This is what the receiver of one TCP transfer reported."""

    source: str
    target: str
    at_ms: Milliseconds
    bytes: Count | None
    mbit_per_s: list[float]
    reason: str | None


class TimelineStreams(TypedDict):
    """This is the part of a timeline's result that comes from the probes and the controller."""

    duration_ms: Milliseconds
    interval_ms: NotRequired[Interval]
    events: list[TimelineEvent]
    updates: list[TimelineUpdate]
    flows: list[TimelinePair]


class TimelineResult(TimelineStreams):
    """This is all that was measured while a timeline played."""

    tcp: list[TransferResult]
    quality: Quality
    exceptions: NotRequired[list[str]]
    crash: NotRequired[str]


class Percentiles(TypedDict):
    """These statistics describe `count` values. They are null if there is none."""

    count: Count
    median: float | None
    p95: float | None
    p99: float | None
    max: float | None


class OutageStatistics(Percentiles):
    """Statistics of all `pairs`, of which `count` were timed.

    One that falls among the pairs that were `never_repaired` is null.
    """

    median_ci95: TwoNumbers | None
    mean: NotRequired[float | None]
    pairs: NotRequired[Count]
    never_repaired: NotRequired[Count]
    is_sample: NotRequired[bool]


class UpdateStatistics(TypedDict):
    """These statistics describe the controller's work after one kind of event."""

    rerouted_ms: Percentiles
    finished_ms: Percentiles
    routes_changed: Percentiles
    rules_changed: Percentiles
    turning_rules: NotRequired[Percentiles]
    protection_rules: NotRequired[Percentiles]
    protected_ms: NotRequired[Percentiles]


class Summary(TypedDict):
    """A summary has the verdict, the totals and the statistics of a whole run."""

    passed: bool
    failures: Count
    flows: Count
    repaired: Count
    cut_off: Count
    coverage: Share | None
    within_50_ms: Share | None
    paths: Count
    path_mismatches: Count
    paths_unmeasured: Count
    values: Count
    value_mismatches: Count
    false_alarms: Count | None
    stretch: Percentiles
    predicted_stretch: Percentiles
    swapped_stretch: Percentiles
    delay_ms: Percentiles
    predicted_delay_ms: Percentiles
    overhead_per_hop_ms: Percentiles
    outage_ms: OutageStatistics
    in_flight_ms: Percentiles
    reaction_ms: OutageStatistics
    heard_ms: Percentiles
    events: dict[TrialEvent, EventTotals]
    updates: dict[TrialEvent, UpdateStatistics]
    traffic: NotRequired[dict[Phase, LoadSummary]]


class NodeEntry(TypedDict):
    """This is a node, with its host's address and its place on the map."""

    name: str
    ip: str | None
    position: TwoNumbers | None


class LinkEntry(TypedDict):
    """This is a link, with the numbers of the switch ports at its two ends."""

    link: LinkName
    weight: float
    delay_ms: Milliseconds
    ports: list[Count]


class TopologyEntry(TypedDict):
    """This is the whole network, so that a result can be read without the topology's file."""

    name: str
    estimated_delays: Count
    geographic: bool
    nodes: Annotated[list[NodeEntry], Limits(min_length=2)]
    links: Annotated[list[LinkEntry], Limits(min_length=1)]
    given_tree: list[LinkName] | None
    unprotectable: Unprotectable
    hosts: NotRequired[list[HostEntry]]


class BoundEntry(TypedDict):
    """This is a paper's bound on a count: `exactly`, `at most` or of the `order` of a formula."""

    relation: str
    formula: str
    value: Count


class Bounds(TypedDict):
    """These are the bounds on a cost. One is null where the paper claims nothing."""

    messages: BoundEntry | None
    data_items: BoundEntry | None


class Cost(TypedDict):
    """A cost is what a distributed protocol sent and how long it took. See `docs/protocols.md`."""

    messages: Count
    data_items: Count
    rounds: Count
    time_ms: Milliseconds
    bounds: Bounds


class CostByPhase(Cost):
    """This is a cost in all, and for each phase of the protocol."""

    phases: dict[str, Cost]


class ProtocolChoices(TypedDict):
    """These tell which protocol the agents ran, and over what kind of links."""

    paper: str
    algorithm: str
    transport: str
    delays: str
    seed: int | None


class ProtocolRecord(ProtocolChoices, CostByPhase):
    """This is a protocol's cost over all trees, and where its outcome is not the planner's."""

    differences: list[str]


class Precomputation(ProtocolRecord):
    """This is a result's `protocol`. `from_planner` lists what the agents did not compute."""

    from_planner: list[str]


class Planned(TypedDict, total=False):
    """This is what a run was asked to do. It has `failures` or `timeline`."""

    failures: list[ElementName]
    members: list[list[ElementName]]
    """If any of the failures is a set, these are the links and nodes of each."""
    timeline: list[list[float | ElementName]]
    """Each step is a time, an action, and then the elements."""


class RoutesEntry(TypedDict):
    """These are the links of a scheme's own routes to one destination, while nothing has failed."""

    root: str | None
    links: list[LinkName]


class Header(TypedDict):
    """A header is the part of a result that is known before the testbed starts."""

    format: int
    label: str | None
    command: list[str] | None
    seed: int | float | str | None
    settings: PlanChoices
    """This also holds the settings of the run, which `RunSettings.among` reads."""
    planned: Planned
    topology: TopologyEntry
    trees: Annotated[list[TreeEntry], Limits(min_length=1)]
    routes: NotRequired[Annotated[list[RoutesEntry], Limits(min_length=1)]]
    scheme: NotRequired[SchemeEntry]
    controller: NotRequired[ControllerEntry]
    demands: NotRequired[DemandsEntry]
    sets_sampled: NotRequired[bool]
    sample_prefers_short_paths: NotRequired[bool]
    """True if the run began in format 1, whose sample of pairs was drawn that way."""
    protocol: Precomputation | None
    warnings: list[str]


class Machine(TypedDict):
    """This describes the processor, and how many of its cores the run could use."""

    architecture: str
    cores: Count


class Environment(TypedDict):
    """This is the software and the machine that the testbed ran on."""

    versions: dict[str, str | None]
    machine: Machine
    datapath: str
    link_delay: str


class RuleCounts(TypedDict):
    """These count the flow entries and groups of all switches, and the deepest label stack."""

    flows: Count
    groups: Count
    label_depth: Count | None


class Calibration(TypedDict):
    """This is the delay that the testbed itself adds, measured on the intact network."""

    overhead_per_hop_ms: Percentiles
    link_excess_ms: Percentiles
    real_time_priority: bool
    switches_per_ms: NotRequired[float]
    traffic: NotRequired[Scaling]
    undelivered: NotRequired[list[LostPair]]
    storm: NotRequired[list[LinkName]]


class Start(Environment):
    """This describes one start of the testbed."""

    started: str
    rules: RuleCounts
    calibration: Calibration


class FirstStart(Header, Start):
    """This is the first line of a journal."""


class Resumption(Start):
    """This is a later start of the testbed: a line of the journal, and an entry of `resumed`."""

    format: int
    trials_before: Count
    reason: NotRequired[str]


class Result(FirstStart):
    """A result is the whole of `result.json`."""

    complete: bool
    resumed: list[Resumption]
    summary: Summary
    failures: list[TrialResult]
    timeline: TimelineResult | None


class ComparedRun(TypedDict):
    """This is one variant of a comparison, with the folder that holds its whole result."""

    folder: str
    label: str | None
    settings: PlanChoices
    rules: RuleCounts
    summary: Summary
    warnings: list[str]


class Comparison(TypedDict):
    """A comparison is the whole of `comparison.json`."""

    format: int
    passed: bool
    runs: list[ComparedRun]


def to_microsecond(ms: float) -> float:
    """Round a time in milliseconds to the precision at which results store it."""
    return round(ms, 3)
