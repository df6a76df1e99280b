"""The parts of a result that tell what a controller did. `docs/results.md` defines the fields."""

from typing_extensions import TypedDict

from swaplab.controller.planning.limits import Count
from swaplab.controller.planning.plan import LinkName


class MessageCounts(TypedDict):
    """How many OpenFlow messages of each type crossed the control channel."""

    packet_in: Count
    packet_out: Count
    flow_mod: Count
    group_mod: Count
    port_status: Count


class Control(TypedDict):
    """What followed an event at the controller's end of the channel. Times count from the event."""

    port_status_ms: float | None
    first_rule_ms: float | None
    last_rule_ms: float | None
    messages: MessageCounts


class OutageParts(TypedDict):
    """Where an outage's time went."""

    under_way_ms: float
    detection_ms: float
    thinking_ms: float
    installing_ms: float


class LostPair(TypedDict):
    """A pair that is not delivered while nothing has failed, and what became of its last probe."""

    source: str
    target: str
    received: Count
    looped: Count
    way: list[LinkName]
    ends_at: str | None


class ControllerEntry(TypedDict):
    """A user's own controller."""

    command: str
    source_sha256: str | None


class HostEntry(TypedDict):
    """One of a script's own hosts."""

    name: str
    switch: str
    port: Count
    ip: str
    mac: str
