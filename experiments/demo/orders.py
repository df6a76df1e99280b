"""What the demo and its sandbox tell each other."""

from typing import NamedTuple

from swaplab.controller.app.events import Updated
from swaplab.controller.planning.failures import Failure

from ..analysis.results import LinkName
from ..spec.timeline import Pair


class Order(NamedTuple):
    """The whole state that the user wants."""

    pair: Pair
    failures: tuple[Failure, ...] = ()
    held: bool = False


class Sample(NamedTuple):
    """One probe. The measured values are None if it was lost."""

    sent_ns: int
    delay_ms: float | None
    links: list[LinkName] | None
    stretch: float | None
    looped: bool = False


class Change(NamedTuple):
    """What a fast stream saw while links or nodes failed or came back."""

    time_ns: int
    failed: list[Failure]
    restored: list[Failure]
    outage_ms: float | None
    reason: str | None
    """Why there is no figure."""


class Observation(NamedTuple):
    order: Order
    samples: list[Sample]
    connected: bool
    change: Change | None
    updates: list[Updated]
    fault: str | None
    """What disturbed the measuring."""
