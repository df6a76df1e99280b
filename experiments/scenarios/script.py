"""This module turns the steps that a scenario lists into a timeline that can be played."""

from collections.abc import Iterator

from swaplab.controller.planning.failures import Failure
from swaplab.controller.planning.next_hops import path_in
from swaplab.controller.planning.plan import Plan
from swaplab.controller.schemes import known_scheme
from swaplab.controller.schemes.predictor import Predictor
from swaplab.topologies.errors import InputError
from swaplab.topologies.model import Topology

from ..analysis.observer import Observer
from ..analysis.sampling import choose_for_timeline
from ..spec.endpoints import find_pair
from ..spec.settings import RunSettings
from ..spec.timeline import Event, Pair, Timeline, Transfer
from .schema import MAX_DURATION_MS, Change, Flap, Scenario, Tcp

MAX_PROBES = 120_000  # what the capture's buffers hold
MAX_PROBES_PER_SECOND = 10_000
MAX_EVENTS = 10_000
MAX_TRANSFERS = 20
_TAIL_MS = 1_000


def timeline_of(scenario: Scenario, plan: Plan, settings: RunSettings) -> Timeline:
    """Return the scenario's timeline, with its events in order and its pairs chosen."""
    events, transfers = [], []
    for number, step in enumerate(scenario.timeline, 1):
        try:
            if isinstance(step, Tcp):
                transfers.append(_transfer(plan, step))
            else:
                events += [(event, number) for event in _events(plan.topology, step)]
        except InputError as error:
            raise InputError(f"timeline step {number}: {error}") from None
        if len(events) > MAX_EVENTS or len(transfers) > MAX_TRANSFERS:
            raise InputError(
                f"a timeline holds at most {MAX_EVENTS:,} changes and {MAX_TRANSFERS} transfers"
            )
    ordered = _in_order(plan.topology, events)
    ends = [*(e.at_ms for e in ordered), *(t.at_ms + 1000 * t.seconds for t in transfers)]
    last_ms = max(ends, default=0)
    duration_ms = scenario.duration_ms
    if duration_ms is None:
        duration_ms = last_ms + settings.hold_down_ms + _TAIL_MS
    if not last_ms < duration_ms <= MAX_DURATION_MS:
        raise InputError(
            f"the timeline's last step is at {last_ms:g} ms; duration_ms must be later than that, "
            f"and at most {MAX_DURATION_MS:,}"
        )
    try:
        pairs = [_pair(plan, *ends) for ends in scenario.pairs]
    except InputError as error:
        raise InputError(f"pairs: {error}") from None
    pairs = list(dict.fromkeys(pairs)) or _sample(plan, ordered, settings)
    rate = len(pairs) * 1000 / settings.interval_ms
    if rate > MAX_PROBES_PER_SECOND or rate * duration_ms / 1000 > MAX_PROBES:
        raise InputError(
            f"the timeline would send {rate * duration_ms / 1000:,.0f} probes, {rate:,.0f} a "
            f"second, and the limits are {MAX_PROBES:,} and {MAX_PROBES_PER_SECOND:,}; probe fewer "
            "pairs, or raise interval_ms"
        )
    return Timeline(
        tuple(ordered),
        tuple(transfers),
        tuple(pairs),
        duration_ms,
        not (scenario.pairs or settings.is_predicted),
    )


def _events(topology: Topology, step: Change | Flap) -> Iterator[Event]:
    links = [Failure("link", link) for ends in step.links for link in topology.find_links(*ends)]
    nodes = [Failure("node", topology.find_node(name)) for name in step.nodes]
    elements = tuple(dict.fromkeys(links + nodes))
    if not elements and step.action != "restore":
        raise InputError(f"{step.action} needs links or nodes")
    if isinstance(step, Change):
        yield Event(step.at_ms, step.action, elements, ())
        return
    if min(step.down_ms, step.up_ms) < 1:
        raise InputError("down_ms and up_ms must be at least 1")
    for cycle in range(step.times):
        at_ms = step.at_ms + cycle * (step.down_ms + step.up_ms)
        yield Event(at_ms, "fail", elements, ())
        yield Event(at_ms + step.down_ms, "restore", elements, ())


def _in_order(topology: Topology, numbered: list[tuple[Event, int]]) -> list[Event]:
    """Sort the events by time. Steps of one kind at one time become one event."""
    events: list[Event] = []
    down: tuple[Failure, ...] = ()
    for event, number in sorted(numbered, key=lambda entry: entry[0].at_ms):
        fails, elements = event.action == "fail", event.elements or down
        wrong = next((element for element in elements if (element in down) == fails), None)
        if wrong or not elements:
            state = "already down" if fails else "not down"
            problem = f"{wrong.describe(topology)} is {state}" if wrong else "nothing is down"
            raise InputError(f"timeline step {number}: at {event.at_ms:g} ms {problem}")
        down = down + elements if fails else tuple(e for e in down if e not in elements)
        if events and events[-1][:2] == event[:2]:
            elements = events.pop().elements + elements
        events.append(event._replace(elements=elements, down=down))
    return events


def _transfer(plan: Plan, step: Tcp) -> Transfer:
    if plan.options.root is not None:
        raise InputError("with a root no reply finds its way back, so TCP fails; drop root")
    pair = _pair(plan, step.source, step.target)
    return Transfer(step.at_ms, pair, step.seconds, step.mbit_per_s)


def _pair(plan: Plan, source: str, target: str) -> Pair:
    pair = find_pair(plan.topology, source, target)
    if pair.source == pair.target and source != target:
        raise InputError(
            f"{source!r} and {target!r} are on one switch, so no link carries their packets"
        )
    if not path_in(plan.topology, plan.routing[pair.target], *pair.nodes):
        raise InputError(f"the plan has no path from {source!r} to {target!r}")
    return pair


def _sample(plan: Plan, events: list[Event], settings: RunSettings) -> list[Pair]:
    predictor = known_scheme(settings.scheme).predictor or Predictor
    routes = Observer(predictor(plan)).intact
    routes = {
        pair: own for pair, own in routes.items() if plan.routing[pair.target, pair.source] >= 0
    }
    return choose_for_timeline(plan.topology, routes.values(), events, settings)
