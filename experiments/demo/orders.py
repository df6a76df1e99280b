"""This module has the messages between the demo and its sandbox."""

from collections.abc import Sequence
from typing import NamedTuple

from swaplab.controller.app.events import Updated
from swaplab.controller.planning.failures import Failure
from swaplab.controller.planning.plan import LinkName

from ..spec.timeline import Pair


class Order(NamedTuple):
    """An order is the whole state that the user wants: a pair, failures, and two switches."""

    pair: Pair
    failures: tuple[Failure, ...] = ()
    held: bool = False
    traffic: bool = False


class Sample(NamedTuple):
    """A sample is what became of one probe. The measured values are None if it was lost."""

    sent_ns: int
    delay_ms: float | None
    links: list[LinkName] | None
    stretch: float | None
    way: Sequence[LinkName] = ()
    """The links that a lost probe was seen on, until it was dropped or entered its loop."""
    loop: Sequence[LinkName] = ()
    """One lap of that loop."""


class Change(NamedTuple):
    """A change is a set of links or nodes that failed or came back, and the outage it caused."""

    time_ns: int
    failed: list[Failure]
    restored: list[Failure]
    outage_ms: float | None
    reason: str | None
    """This says why there is no figure for the outage."""
    slowed_to_ms: float | None = None
    """This is the probes' interval, if the machine could not carry the one that is set."""


class Prediction(NamedTuple):
    """A prediction is the path that a probe should have taken, and whether it did."""

    links: list[LinkName] | None
    matches: bool


class Lane(NamedTuple):
    """The load that one direction of a link was offered, in Mbit/s and scaled back up."""

    link: LinkName
    full: float
    load: float
    margin: float
    """How far chance may have moved the count of its packets, either way."""
    overloaded: bool
    """Whether the load is over the capacity by more than chance explains."""


class FullestLink(NamedTuple):
    """The lane that was offered the highest share of its capacity, and what its queue did."""

    lane: Lane
    loss: float | None
    queueing_ms: float | None


class Load(NamedTuple):
    """What the background traffic has done since the network last changed."""

    scale: float
    seconds: float
    lanes: list[Lane]
    fullest: FullestLink | None
    """None while too few packets have passed to tell."""


class Observation(NamedTuple):
    """An observation is what the sandbox saw while it carried out one order."""

    order: Order
    samples: list[Sample]
    connected: bool
    change: Change | None
    updates: list[Updated]
    fault: str | None
    """This says what disturbed the measuring, if anything did."""
    prediction: Prediction | None = None
    """This is for the last sample. There is none while the network or its routes are changing."""
    load: Load | None = None
    loaded_delays: Sequence[tuple[int, float]] = ()
    """The times and the delays of the pair's background packets that have newly arrived."""
    traffic_error: str | None = None
    """This says why the traffic that was ordered cannot be sent."""
    troubles: Sequence[str] = ()
    """These say what has gone wrong under the user's own controller."""
